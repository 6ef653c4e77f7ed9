"""Every write goes through a Change, which keeps what is needed to show it and to undo it."""

import getpass
import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sqlalchemy import Connection, Date, Table, and_, bindparam, func, select

from plotdb.errors import UsageError
from plotdb.store.bulk import plain_values, write_frame
from plotdb.store.schema import history

Rows = pd.DataFrame | Sequence[Mapping[str, Any]]
Record = dict[str, Any]

_KEYS_AT_ONCE = 5_000
_ROWS_WORTH_ANALYSING = 1_000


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
    """One load, correction or undo. New rows carry its id; old values go to `change_value`."""

    def __init__(self, conn: Connection, kind: str, reason: str, undoes: int | None = None) -> None:
        if not reason.strip():
            raise UsageError("Every change needs a reason. Give one with --reason.")
        self.conn = conn
        self.id = self._next_id(history.change)
        self._steps = 0
        self._written: dict[Table, int] = {}
        self._discarded = False
        record = {"kind": kind, "made_at": now(), "made_by": current_user(conn), "reason": reason}
        conn.execute(history.change.insert().values(id=self.id, undoes_id=undoes, **record))

    @property
    def kept(self) -> bool:
        return any(self._written.values()) and not self._discarded

    def discard(self) -> None:
        """Roll everything back at the end, as a dry run does."""
        self._discarded = True

    def insert(self, table: Table, rows: Rows) -> NDArray[np.int64]:
        """Add rows and return their ids, if any. `id` and `change_id` are filled in if absent."""
        frame = pd.DataFrame(rows)
        if "id" in table.c and "id" not in frame:
            frame = frame.assign(id=self._next_id(table) + np.arange(len(frame)))
        if "change_id" in table.c and "change_id" not in frame:
            frame = frame.assign(change_id=self.id)
        write_frame(self.conn, table, frame)
        self._count(table, len(frame))
        return frame["id"].to_numpy(np.int64) if "id" in frame else np.empty(0, np.int64)

    def update(self, table: Table, rows: Rows) -> int:
        """Set the given columns of rows named by their primary key. Returns how many rows differed."""
        steps, edited = [], []
        for key, old, new in self._stored(table, rows):
            differing = [name for name in new if new[name] != old[name]]
            steps += [(key, name, json.dumps(old[name]), json.dumps(new[name])) for name in differing]
            if differing:
                edited.append(_key_parameters(key) | _column_values(table, new, skip=key))
        if edited:
            self.conn.execute(table.update().where(_matches_key(table)), edited)
        self._record(table, steps)
        return len(edited)

    def delete(self, table: Table, keys: Rows) -> None:
        """Remove rows named by their primary key, keeping each whole in the history."""
        found = [(key, old) for key, old, _ in self._stored(table, keys)]
        if found:
            parameters = [_key_parameters(key) for key, _ in found]
            self.conn.execute(table.delete().where(_matches_key(table)), parameters)
        self._record(table, [(key, None, json.dumps(old), None) for key, old in found])

    def update_statistics(self) -> None:
        """Without fresh statistics, PostgreSQL plans the first queries after a load badly."""
        if self.conn.dialect.name == "postgresql" and sum(self._written.values()) >= _ROWS_WORTH_ANALYSING:
            for table in self._written:
                self.conn.exec_driver_sql(f'ANALYZE "{table.name}"')

    def _next_id(self, table: Table) -> int:
        return (self.conn.scalar(select(func.max(table.c.id))) or 0) + 1

    def _count(self, table: Table, rows: int) -> None:
        self._written[table] = self._written.get(table, 0) + rows

    def _stored(self, table: Table, rows: Rows) -> Iterator[tuple[Record, Record, Record]]:
        """Each given row's key, the row as stored, and the row as given."""
        frame = pd.DataFrame(rows)
        names = table.primary_key.columns.keys()
        for first in range(0, len(frame), _KEYS_AT_ONCE):
            chunk = frame.iloc[first : first + _KEYS_AT_ONCE]
            columns = [plain_values(table, chunk[name]) for name in chunk]
            given = [dict(zip(chunk.columns, values, strict=True)) for values in zip(*columns, strict=True)]
            query = select(table).where(*(table.c[name].in_({row[name] for row in given}) for name in names))
            stored = {tuple(row[name] for name in names): row for row in self.conn.execute(query).mappings()}
            for row in given:
                key = {name: row[name] for name in names}
                old = stored[tuple(key.values())]
                yield key, {k: v.isoformat() if isinstance(v, date) else v for k, v in old.items()}, row

    def _record(self, table: Table, steps: Sequence[tuple[Record, str | None, str, str | None]]) -> None:
        frame = pd.DataFrame(list(steps), columns=["row_key", "column_name", "old_value", "new_value"])
        frame = frame.assign(
            row_key=frame["row_key"].map(json.dumps),
            change_id=self.id,
            step=self._steps + 1 + np.arange(len(frame)),
            table_name=table.name,
        )
        write_frame(self.conn, history.change_value, frame)
        self._steps += len(frame)
        self._count(table, len(frame))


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
