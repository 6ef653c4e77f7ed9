"""The database drivers' errors, in plain words."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError

from plotdb.errors import DataError, PlotdbError, StoreError

_BUSY = "is busy with another change. Nothing was changed; try again when that has finished."
_READ_ONLY = "is read-only for you. Nothing was changed; ask for write access to it."
_FULL = "has run out of disk space. Nothing was changed; free some space and try again."

# Keyed by the start of SQLite's error name or PostgreSQL's SQLSTATE.
_CAUSES = {
    "SQLITE_BUSY": _BUSY,
    "55P03": _BUSY,
    "SQLITE_READONLY": _READ_ONLY,
    "25006": _READ_ONLY,
    "42501": _READ_ONLY,
    "SQLITE_FULL": _FULL,
    "53100": _FULL,
    "SQLITE_NOTADB": "is not a database. Check --db.",
    "SQLITE_CORRUPT": "is damaged. Restore the latest backup with `plotdb restore`.",
    "SQLITE_CANTOPEN": "cannot be opened. Check the path, and your access to the file and its folder.",
    "SQLITE_IOERR": "could not be read or written. Nothing was changed; check the disk and its free space.",
}


def error_code(error: BaseException) -> str:
    return getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None) or ""


@contextmanager
def plain_errors(database: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        if isinstance(cause, sqlite3.Error) or type(cause).__module__.startswith("psycopg"):
            raise _explain(database, cause or error) from None
        raise


def _explain(database: str, error: BaseException) -> PlotdbError:
    code, said = error_code(error), " ".join(str(error).split())
    for prefix, cause in _CAUSES.items():
        if code.startswith(prefix):
            return StoreError(f"The database {database} {cause}")
    if code.startswith(("SQLITE_CONSTRAINT", "22", "23")):
        return DataError(f"The database {database} refused a value, and nothing was changed: {said}")
    if not code or code.startswith(("08", "57P")):
        return StoreError(
            f"The database {database} cannot be reached: {said}. "
            "Check that the server is running, and the host, port, user and password."
        )
    return StoreError(f"The database {database} reported an error, and nothing was changed: {said}")
