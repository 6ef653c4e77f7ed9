"""The database drivers' errors, in plain words."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError

from plotdb.errors import DataError, PlotdbError, StoreError
from plotdb.store.engines import Access

_BUSY = "is busy with another command. Nothing was changed; try again when that has finished."
_FULL = "has run out of disk space. Nothing was changed; free some space and try again."

# Keyed by the start of SQLite's error name or PostgreSQL's SQLSTATE.
_CAUSES = {
    "SQLITE_BUSY": _BUSY,
    "55P03": _BUSY,
    "40": _BUSY,
    "SQLITE_READONLY": "is read-only for you. Nothing was changed; get write access to it and its folder.",
    "25006": "is read-only. Nothing was changed; ask its administrator for one that takes changes.",
    "SQLITE_FULL": _FULL,
    "53100": _FULL,
    "SQLITE_NOTADB": "is not a database. Check --db; an archive is opened with `plotdb restore`.",
    "SQLITE_CORRUPT": "is damaged. Restore the latest backup with `plotdb restore FILE --db NEW_PATH`.",
    "SQLITE_CANTOPEN": "cannot be opened. Check the path, and your access to the file and its folder.",
    "SQLITE_IOERR": "could not be read or written. Nothing was changed; check the disk and its free space.",
    "SQLITE_INTERRUPT": "was interrupted. Nothing was changed.",
}

_DENIED = {
    Access.READ: ("is closed to you", "reader"),
    Access.REBUILD: ("can be restored or upgraded only by an admin", "admin"),
}


def error_code(error: BaseException) -> str:
    return getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""


@contextmanager
def plain_errors(database: str, access: Access, *, connected: bool = True) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = (error.orig if isinstance(error, DBAPIError) else None) or error
        if isinstance(cause, sqlite3.Error) or type(cause).__module__.startswith("psycopg"):
            raise _explain(f"The database {database}", cause, access, connected) from None
        raise


def _explain(subject: str, error: BaseException, access: Access, connected: bool) -> PlotdbError:
    code, said = error_code(error), " ".join(str(error).split()).rstrip(".")
    for prefix, cause in _CAUSES.items():
        if code.startswith(prefix):
            return StoreError(f"{subject} {cause}")
    if code == "42501":
        state, role = _DENIED.get(access, ("is read-only for you", "editor"))
        return StoreError(
            f"{subject} {state} ({said.partition(' LINE ')[0]}). Nothing was changed; "
            f"ask its admin for `plotdb grant YOUR_NAME {role}`."
        )
    if code.startswith(("SQLITE_CONSTRAINT", "22", "23")) or type(error).__name__ == "DataError":
        return DataError(f"{subject} refused a value, and nothing was changed: {said}")
    if not connected:
        return StoreError(
            f"{subject} cannot be reached: {said}. "
            "Check that the server is running, and the host, port, database, user and password."
        )
    if code.startswith(("08", "57P")) or (not code and type(error).__name__ == "OperationalError"):
        # If it broke during the commit, there is no telling from here which way it went.
        unknown = " The change was stored wholly or not at all: `plotdb history` tells which."
        outcome = "" if access is Access.READ else unknown
        return StoreError(f"{subject} lost its connection: {said}.{outcome} Check the server and try again.")
    return StoreError(f"{subject} reported an error, and nothing was changed: {said}")
