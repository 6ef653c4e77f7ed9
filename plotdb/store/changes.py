"""Every write goes through a Change, which keeps what is needed to show it and to undo it."""

import getpass
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, Date, Table, and_, bindparam, func, select

from plotdb.errors import UsageError
from plotdb.store.bulk import plain_values, write_frame
from plotdb.store.journal import NEW_ROWS, Record, last_id_given
from plotdb.store.schema import history

Rows: TypeAlias = pd.DataFrame | Sequence[Mapping[str, Any]]
_Line = tuple[str, str | None, str | None, str | None]  # row_key, column_name, old_value, new_value

_KEYS_AT_ONCE = 5_000
_ROWS_AT_ONCE = 50_000
_ROWS_A_LINE = 200

_as_json = json.JSONEncoder(default=date.isoformat).encode


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def current_user(conn: Connection) -> str:
    """The database user on a server; the login name on a laptop."""
    if conn.dialect.name == "postgresql":
        return str(conn.exec_driver_sql("SELECT session_user").scalar())
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


class Change:
    """One load, correction or undo. New rows carry its id; its steps go, in order, to `change_value`."""

    def __init__(self, conn: Connection, kind: str, reason: str, undoes: int | None = None) -> None:
        if not reason.strip():
            raise UsageError("Every change needs a reason. Give one with --reason.")
        self.conn = conn
        self.id = (conn.scalar(select(func.max(history.change.c.id))) or 0) + 1
        self.step_reason: str | None = None
        """Why the next steps are taken, where they have a reason of their own."""
        self._steps = 0
        self._rows_written = 0
        self._last_ids: dict[Table, int] = {}
        self._discarded = False
        record = {"kind": kind, "made_at": now(), "made_by": current_user(conn), "reason": reason}
        conn.execute(history.change.insert().values(id=self.id, undoes_id=undoes, **record))

    @property
    def kept(self) -> bool:
        return self._rows_written > 0 and not self._discarded

    def discard(self) -> None:
        """Roll everything back at the end, as a dry run does."""
        self._discarded = True

    def insert(self, table: Table, rows: Rows) -> NDArray[np.int64]:
        """Add rows and return their ids, if any. `id` and `change_id` are filled in."""
        frame, ids = pd.DataFrame(rows), np.empty(0, np.int64)
        if not len(frame):
            return ids
        added = {"rows": len(frame)}
        if "id" in table.c:
            last = self._last_ids.get(table) or last_id_given(self.conn, table)
            ids = frame["id"].to_numpy(np.int64) if "id" in frame else last + 1 + np.arange(len(frame))
            frame = frame.assign(id=ids)
            self._last_ids[table] = max(last, int(ids.max()))
            added |= {"first_id": int(ids.min()), "last_id": self._last_ids[table]}
        if "change_id" in table.c:
            frame = frame.assign(change_id=self.id)
        write_frame(self.conn, table, frame)
        line: _Line = (NEW_ROWS, None, None, _as_json(added))
        self._record(table, [line] if table not in history.TABLES else [], len(frame))
        return ids

    def update(self, table: Table, rows: Rows) -> int:
        """Set the given columns of rows named by their primary key. Returns how many rows differed."""
        lines: list[_Line] = []
        edited = []
        for key, old, new in self._paired(table, rows):
            differing = [name for name in new if new[name] != old[name]]
            lines += [(_as_json(key), name, _as_json(old[name]), _as_json(new[name])) for name in differing]
            if differing:
                edited.append(_key_parameters(key) | _column_values(table, new, skip=key))
        if edited:
            self.conn.execute(table.update().where(_matches_key(table)), edited)
        self._record(table, lines, len(edited))
        return len(edited)

    def delete(self, table: Table, keys: Rows) -> None:
        """Remove rows named by their primary key, keeping each whole in the history."""
        found = [(key, old) for key, old, _ in self._paired(table, keys)]
        if found:
            parameters = [_key_parameters(key) for key, _ in found]
            self.conn.execute(table.delete().where(_matches_key(table)), parameters)
        self._record_rows(table, table.c.keys(), [old.values() for _, old in found], removed=True)

    def delete_where(self, table: Table, condition: ColumnElement[bool]) -> None:
        """Remove the rows that meet a condition, keeping each whole in the history."""
        query = select(table).where(condition).execution_options(yield_per=_ROWS_AT_ONCE)
        for part in self.conn.execute(query).partitions(_ROWS_AT_ONCE):
            self._record_rows(table, table.c.keys(), part, removed=True)
        self.conn.execute(table.delete().where(condition))

    def insert_whole(self, table: Table, rows: Sequence[Record]) -> None:
        """Add rows just as given, with their `id` and `change_id`, keeping each whole in the history."""
        names = table.c.keys()
        values = [tuple(map(row.get, names)) for row in rows]
        write_frame(self.conn, table, pd.DataFrame(values, columns=names))
        self._record_rows(table, names, values, removed=False)

    def _paired(self, table: Table, rows: Rows) -> Iterator[tuple[Record, Record, Record]]:
        """Each given row's key, the row as stored, and the row as given."""
        frame = pd.DataFrame(rows)
        names = table.primary_key.columns.keys()
        for first in range(0, len(frame), _KEYS_AT_ONCE):
            chunk = frame.iloc[first : first + _KEYS_AT_ONCE]
            columns = [plain_values(table, chunk[name]) for name in chunk]
            given = [dict(zip(chunk.columns, values, strict=True)) for values in zip(*columns, strict=True)]
            for row, old in zip(given, stored_rows(self.conn, table, given), strict=True):
                yield {name: old[name] for name in names}, old, row

    def _record_rows(self, table: Table, names: list[str], rows: Sequence[Any], *, removed: bool) -> None:
        """Whole rows go many to a line, which makes undoing a load about as quick as the load."""
        lines: list[_Line] = []
        for first in range(0, len(rows), _ROWS_A_LINE):
            part = rows[first : first + _ROWS_A_LINE]
            count, whole = _as_json({"rows": len(part)}), _as_json([names, *map(tuple, part)])
            lines.append((count, None, whole, None) if removed else (count, None, None, whole))
        self._record(table, lines, len(rows))

    def _record(self, table: Table, lines: Sequence[_Line], rows: int) -> None:
        self._rows_written += rows
        if lines:
            shared = {"change_id": self.id, "table_name": table.name, "reason": self.step_reason}
            numbered = [
                shared
                | {"step": step, "row_key": key, "column_name": name, "old_value": old, "new_value": new}
                for step, (key, name, old, new) in enumerate(lines, self._steps + 1)
            ]
            self.conn.execute(history.change_value.insert(), numbered)
            self._steps += len(lines)


def stored_rows(conn: Connection, table: Table, keys: Sequence[Mapping[str, Any]]) -> Iterator[Record]:
    """The row for each primary key, with dates as text; empty where there is none."""
    names = table.primary_key.columns.keys()
    for first in range(0, len(keys), _KEYS_AT_ONCE):
        chunk = keys[first : first + _KEYS_AT_ONCE]
        query = select(table).where(*(table.c[name].in_({key[name] for key in chunk}) for name in names))
        found = {tuple(row[name] for name in names): row for row in conn.execute(query).mappings()}
        for key in chunk:
            row: Mapping[Any, Any] = found.get(tuple(key[name] for name in names), {})
            yield {
                name: value.isoformat() if isinstance(value, date) else value for name, value in row.items()
            }


def _matches_key(table: Table) -> Any:
    return and_(*(column == bindparam(f"key_{column.name}") for column in table.primary_key))


def _key_parameters(key: Record) -> Record:
    return {f"key_{name}": value for name, value in key.items()}


def _column_values(table: Table, row: Record, skip: Record) -> Record:
    return {
        name: date.fromisoformat(value) if value and isinstance(table.c[name].type, Date) else value
        for name, value in row.items()
        if name not in skip
    }
