"""From a path or URL to an engine that behaves the same on SQLite and PostgreSQL."""

import os
import sqlite3
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from plotdb.errors import UsageError

DEFAULT_PATH = "plotdb.sqlite"
WAIT_SECONDS = 60.0  # how long a change queues behind another
_WRITE_LOCK = 0x706C6F74


def resolve_url(location: str | os.PathLike[str] | None) -> URL:
    """The given path or URL, else PLOTDB_URL, else ./plotdb.sqlite."""
    given = os.fspath(location or os.environ.get("PLOTDB_URL") or DEFAULT_PATH)
    if "://" not in given:
        return URL.create("sqlite", database=str(Path(given).expanduser().absolute()))
    remedy = "Give a file path, or postgresql://USER@HOST:PORT/DATABASE."
    try:
        url = make_url(given)
    except (ArgumentError, ValueError):
        # The text may hold a password, so neither it nor the parser's message is repeated.
        raise UsageError(f"The database URL cannot be read. {remedy}") from None
    backend = url.get_backend_name()
    if backend in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return resolve_url(url.database)
    raise UsageError(
        f"plotdb keeps its data in an SQLite file or in PostgreSQL, not in {backend}://. {remedy}"
    )


def sqlite_path(url: URL) -> Path | None:
    return Path(url.database) if url.drivername == "sqlite" and url.database else None


def describe(url: URL) -> str:
    """The database's name for messages, with no password."""
    if path := sqlite_path(url):
        return str(path)
    return str(URL.create("postgresql", url.username, None, url.host, url.port, url.database))


def make_engine(url: URL, *, write: bool, wait_seconds: float = WAIT_SECONDS) -> Engine:
    """An engine whose transactions either hold the one write lock or read one snapshot."""
    path = sqlite_path(url)
    if path is None:
        return _postgresql_engine(url, write, wait_seconds)
    engine = create_engine(url, creator=lambda: _open_sqlite(path, write, wait_seconds), poolclass=NullPool)
    event.listen(engine, "begin", lambda conn: conn.exec_driver_sql("BEGIN IMMEDIATE" if write else "BEGIN"))
    return engine


def _open_sqlite(path: Path, write: bool, wait_seconds: float) -> sqlite3.Connection:
    # mode=rw never creates the file. Transactions are begun by hand, so that they cover DDL and reads too.
    conn = sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, timeout=wait_seconds, isolation_level=None)
    conn.execute("PRAGMA foreign_keys = ON")
    conn.execute("PRAGMA cache_size = -131072")
    conn.execute(f"PRAGMA query_only = {not write}")
    return conn


def _postgresql_engine(url: URL, write: bool, wait_seconds: float) -> Engine:
    arguments: dict[str, Any] = {} if "connect_timeout" in url.query else {"connect_timeout": 10}
    engine = create_engine(url, poolclass=NullPool, connect_args=arguments)

    @event.listens_for(engine, "begin")
    def begin(conn: Connection) -> None:
        if not write:
            conn.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        # Compiling the views' many small subqueries takes longer than running them.
        conn.exec_driver_sql("SET LOCAL jit = off")
        conn.exec_driver_sql(f"SET LOCAL lock_timeout = {max(1, round(wait_seconds * 1000))}")
        if write:
            conn.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")

    return engine
