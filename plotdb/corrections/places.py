"""The history's ids in the user's terms: plot, tag, stem, census and so on, even of rows since removed."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from sqlalchemy import Connection, Table, select

from plotdb.store.journal import Record, Step, removed_rows
from plotdb.store.schema import history, metadata

_LABELS = {"species": "code", "census": "label", "tree": "tag", "stem": "tag"}  # of other tables, their name
_OWNERS = ("stem", "tree", "quadrat", "census", "plot", "species")


class Places:
    """Names as they are today, or as they were when the row was removed."""

    def __init__(self, conn: Connection) -> None:
        self._conn = conn
        self._present = cache(self._read_present)
        self._removed = cache(self._read_removed)
        self._by_id = cache(lambda name, key: self._of_row(metadata.tables[name], self._row(name, key)))

    def of(self, step: Step) -> dict[str, str]:
        """The name of a step's row and of each thing that it belongs to, by table."""
        if "id" in step.key:
            return self._by_id(step.table.name, step.key["id"])
        return self._of_row(step.table, step.key if step.action == "edited" else step.old or step.new)

    def spell(self, table: Table, column: str, value: Any) -> str | None:
        """A value as text, with a name in place of an id."""
        if value is None:
            return None
        for link in table.c[column].foreign_keys:
            if (parent := link.column.table) not in history.TABLES:
                return self._by_id(parent.name, value).get(parent.name, str(value))
        return f"{value:.12g}" if isinstance(value, float) else str(value)

    def _of_row(self, table: Table, row: Record) -> dict[str, str]:
        found: dict[str, str] = {}
        for name in _OWNERS:
            if key := row.get(f"{name}_id"):
                found = self._by_id(name, key) | found
        if (label := _LABELS.get(table.name, "name")) in row:
            found[table.name] = row[label]
        return found

    def _row(self, name: str, key: int) -> Record:
        columns, rows = self._present(name)
        if key in rows:
            return dict(zip(columns, rows[key], strict=True))
        return self._removed(name).get(key, {})

    def _read_present(self, name: str) -> tuple[list[str], dict[int, Any]]:
        table = metadata.tables[name]
        wanted = ["id", _LABELS.get(name, "name"), *(f"{owner}_id" for owner in _OWNERS)]
        columns = [column for column in wanted if column in table.c]
        return columns, {row[0]: row for row in self._conn.execute(select(*(table.c[c] for c in columns)))}

    def _read_removed(self, name: str) -> dict[int, Record]:
        return {row["id"]: row for row in removed_rows(self._conn, metadata.tables[name])}


def path_to_plot(table: Table) -> Iterator[Table]:
    """The tables through which a row belongs to a plot, ending with `plot`; none for a species."""
    for name in _OWNERS[-2::-1]:
        if (link := table.c.get(f"{name}_id")) is not None and not link.nullable:
            yield metadata.tables[name]
            yield from path_to_plot(metadata.tables[name])
            return
