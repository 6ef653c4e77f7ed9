"""The state of the data that an analysis read, and the log of analyses."""

import hashlib
import json
import uuid
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, select

from plotdb.errors import PlotdbError
from plotdb.result import Result
from plotdb.store.changes import current_user, now
from plotdb.store.database import Database
from plotdb.store.engines import Access
from plotdb.store.schema import history

_CHANGE, _LOAD = history.change.c, history.load.c


def changes(conn: Connection) -> list[Any]:
    """Every change, oldest first. Later versions must keep these columns, for old checksums to hold."""
    columns = select(_CHANGE.id, _CHANGE.kind, _CHANGE.made_at, _CHANGE.made_by, _CHANGE.reason)
    return list(conn.execute(columns.order_by(_CHANGE.id)))


def history_checksum(conn: Connection, last_change: int) -> str:
    """Of the history up to a change. A restore keeps it; another database has another."""
    files = select(_LOAD.sha256).where(_LOAD.change_id <= last_change).order_by(_LOAD.id)
    made = [list(change) for change in changes(conn) if change.id <= last_change]
    return hashlib.sha256(json.dumps([made, list(conn.scalars(files))]).encode()).hexdigest()[:16]


def data_state(conn: Connection) -> dict[str, Any]:
    last = max((change.id for change in changes(conn)), default=0)
    return {"last_change": last, "history_checksum": history_checksum(conn, last)}


def log_run(db: Database, result: Result) -> None:
    """Add the run to the log if that can be done at once. No analysis waits or fails for it."""
    with suppress(PlotdbError), db.transaction(Access.NOTE) as conn:
        row = history.run.insert().values(
            id=uuid.uuid4().hex,
            analysis=result.analysis,
            options=json.dumps(result.options),
            version=result.provenance["version"],
            made_at=now(),
            made_by=current_user(conn),
            last_change_id=result.provenance["last_change"] or None,
        )
        conn.execute(row)
