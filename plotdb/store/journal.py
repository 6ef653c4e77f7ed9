"""Reading the history back: the steps that each change took, and which changes still stand."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import Connection, Table, func, select

from plotdb.store.schema import history, metadata

Record = dict[str, Any]

NEW_ROWS = "{}"
"""The `row_key` of a step that added rows. They carry the change's id, so only their number is noted."""

_VALUE = history.change_value.c
_LINES_AT_ONCE = 1_000


class Step(NamedTuple):
    """One thing that a change did to one table."""

    change_id: int
    table: Table
    action: str
    """added (many new rows, counted); or, of one row, edited, removed or inserted."""
    key: Record
    old: Record
    """The edited values, or the whole row."""
    new: Record
    """Likewise; of added rows, their number and range of ids."""
    reason: str | None

    @property
    def row(self) -> tuple[Any, ...]:
        """What tells this row from every other in the database."""
        return (self.table.name, *self.key.values())


def read_steps(conn: Connection, change_id: int, *, backwards: bool = False) -> Iterator[Step]:
    """A change's steps, with the values edited together in one row as one step."""
    lines = _lines(conn, change_id, backwards)
    for (name, key, edit, reason), group in groupby(
        lines, lambda line: (line.table_name, line.row_key, line.column_name is not None, line.reason)
    ):
        table = metadata.tables[name]
        if edit:
            in_order = sorted(group, key=lambda line: line.step)
            old: Record = {}
            for line in in_order:
                old.setdefault(line.column_name, json.loads(line.old_value))
            new = {line.column_name: json.loads(line.new_value) for line in in_order}
            yield Step(change_id, table, "edited", json.loads(key), old, new, reason)
            continue
        for line in group:
            if key == NEW_ROWS:
                yield Step(change_id, table, "added", {}, {}, json.loads(line.new_value), reason)
                continue
            names = table.primary_key.columns.keys()
            for row in _rows(line.old_value or line.new_value)[:: -1 if backwards else 1]:
                action, old, new = ("removed", row, {}) if line.old_value else ("inserted", {}, row)
                yield Step(change_id, table, action, {name: row[name] for name in names}, old, new, reason)


def removed_rows(conn: Connection, table: Table) -> Iterator[Record]:
    """Every row that a table has lost, in the order of their removal."""
    query = select(_VALUE.old_value).where(
        _VALUE.table_name == table.name, _VALUE.column_name.is_(None), _VALUE.old_value.is_not(None)
    )
    for text in conn.scalars(query.order_by(_VALUE.change_id, _VALUE.step)):
        yield from _rows(text)


def _rows(text: str) -> list[Record]:
    names, *rows = json.loads(text)
    return [dict(zip(names, row, strict=True)) for row in rows]


def _lines(conn: Connection, change_id: int, backwards: bool) -> Iterator[Any]:
    last = conn.scalar(select(func.max(_VALUE.step)).where(_VALUE.change_id == change_id)) or 0
    direction = -1 if backwards else 1
    for first in range(1, last + 1, _LINES_AT_ONCE)[::direction]:
        query = select(history.change_value).where(
            _VALUE.change_id == change_id, _VALUE.step.between(first, first + _LINES_AT_ONCE - 1)
        )
        yield from conn.execute(query.order_by(_VALUE.step)).all()[::direction]


def last_id_given(conn: Connection, table: Table) -> int:
    """The highest id that a table has ever had. Ids are not used twice, so history's keys stay true."""
    added = select(_VALUE.new_value).where(_VALUE.table_name == table.name, _VALUE.row_key == NEW_ROWS)
    latest = conn.scalar(added.order_by(_VALUE.change_id.desc(), _VALUE.step.desc()).limit(1))
    present = conn.scalar(select(func.max(table.c.id))) or 0
    return max(present, json.loads(latest)["last_id"] if latest else 0)


def chains(conn: Connection) -> dict[int, list[int]]:
    """For each change, its whole line: the original, the undo of that, the undo of the undo, and so on."""
    found: dict[int, list[int]] = {}
    change = history.change.c
    for key, undoes in conn.execute(select(change.id, change.undoes_id).order_by(change.id)):
        found[key] = found.get(undoes, [])
        found[key].append(key)
    return found


def undone(conn: Connection) -> dict[int, int]:
    """The changes that do not stand, each with the undo that has the last word on it."""
    return {key: line[-1] for key, line in chains(conn).items() if (len(line) - line.index(key)) % 2 == 0}


def corrected_values(conn: Connection) -> Iterator[Step]:
    """The edits of every correction that stands, the earliest first."""
    change, gone = history.change.c, undone(conn)
    made = conn.scalars(select(change.id).where(change.kind == "correct").order_by(change.id)).all()
    for key in (key for key in made if key not in gone):
        yield from (step for step in read_steps(conn, key) if step.action == "edited")


def standing_since(conn: Connection, change_id: int) -> list[int]:
    """The later changes that have left a mark: all but those that cancel each other."""
    return [
        key
        for key, line in chains(conn).items()
        if key == line[-1] and sum(other > change_id for other in line) % 2
    ]
