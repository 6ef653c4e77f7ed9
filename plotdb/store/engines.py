"""From a path or URL to an engine that behaves the same on SQLite and PostgreSQL."""

import os
import re
import sqlite3
from enum import Enum, auto
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, NullPool, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError

from plotdb.errors import UsageError
from plotdb.store.sqlite_files import is_frozen, is_writable

DEFAULT_PATH = "plotdb.sqlite"
WAIT_SECONDS = 30.0  # how long a command queues behind another

_WRITE_LOCK, _SCHEMA_LOCK = 0x706C6F74, 0x706C6F75  # PostgreSQL advisory locks
_MEANT_FOR_A_SERVER = re.compile(r"password\s*=|^postgres(ql)?[:+]|^[^/\\]+:[^/\\]*@", re.IGNORECASE)
_SERVER_DEFAULTS = {"connect_timeout": "10", "keepalives_idle": "60", "application_name": "plotdb"}


class Access(Enum):
    READ = auto()
    """One snapshot, which the database keeps from writing."""
    NOTE = auto()
    """A write that can clash with no change, and that gives up rather than wait."""
    WRITE = auto()
    """Holds the one write lock."""
    REBUILD = auto()
    """Holds the write lock, and may replace tables."""


def resolve_url(location: str | os.PathLike[str] | None) -> URL:
    """The given path or URL, else PLOTDB_URL, else ./plotdb.sqlite."""
    given = os.fspath(location or os.environ.get("PLOTDB_URL") or DEFAULT_PATH)
    if "://" not in given and not _MEANT_FOR_A_SERVER.search(given):
        return URL.create("sqlite", database=str(Path(given).expanduser().absolute()))
    # The text may hold a password, so neither it nor the parser's message is repeated.
    remedy = "Give a file path, or postgresql://USER@HOST:PORT/DATABASE; in a password, write @ as %40."
    try:
        url = make_url(given)
    except (ArgumentError, ValueError):
        raise UsageError(f"The database URL cannot be read. {remedy}") from None
    backend = url.get_backend_name()
    if backend == "sqlite" and url.database and url.database != ":memory:":
        return resolve_url(url.database)
    if backend not in ("postgresql", "postgres"):
        raise UsageError(
            f"plotdb keeps its data in an SQLite file or in PostgreSQL, not in {backend}://. {remedy}"
        )
    # With an @ left over, the parser has taken the rest of a password for a host or a name.
    if given.count("@") > 1 + (url.username or "").count("@") or re.search("[@=]", url.database or ""):
        raise UsageError(f"The database URL cannot be read. {remedy}")
    return url.set(drivername="postgresql+psycopg")


def sqlite_path(url: URL) -> Path | None:
    return Path(url.database) if url.drivername == "sqlite" and url.database else None


def describe(url: URL) -> str:
    """The database's name for messages, with no password."""
    if path := sqlite_path(url):
        return str(path)
    return str(URL.create("postgresql", url.username, None, url.host, url.port, url.database))


def make_engine(url: URL, access: Access) -> Engine:
    wait_seconds = 0 if access is Access.NOTE else WAIT_SECONDS
    path = sqlite_path(url)
    if path is None:
        return _postgresql_engine(url, access, wait_seconds)
    engine = create_engine(url, creator=lambda: _open_sqlite(path, access, wait_seconds), poolclass=NullPool)
    begin = "BEGIN" if access is Access.READ else "BEGIN IMMEDIATE"
    event.listen(engine, "begin", lambda conn: conn.exec_driver_sql(begin))
    return engine


def _open_sqlite(path: Path, access: Access, wait_seconds: float) -> sqlite3.Connection:
    # No mode creates the file. Transactions are begun by hand, so that they cover DDL and reads too.
    mode = "rw" if is_writable(path) else "ro&immutable=1" if is_frozen(path) else "ro"
    conn = sqlite3.connect(
        f"{path.as_uri()}?mode={mode}", uri=True, timeout=wait_seconds, isolation_level=None
    )
    # SQLite alters a table by copying it, so a rebuild checks its foreign keys at the end.
    conn.execute(f"PRAGMA foreign_keys = {access is not Access.REBUILD}")
    conn.execute("PRAGMA cache_size = -131072")
    conn.execute(f"PRAGMA query_only = {access is Access.READ}")
    return conn


def _postgresql_engine(url: URL, access: Access, wait_seconds: float) -> Engine:
    arguments: dict[str, Any] = {
        key: value for key, value in _SERVER_DEFAULTS.items() if key not in url.query
    }
    engine = create_engine(url, poolclass=NullPool, connect_args=arguments | {"client_encoding": "utf8"})
    statements = [
        f"SET lock_timeout = {max(1, round(wait_seconds * 1000))}",
        "SET jit = off",  # compiling the views' many small subqueries takes longer than running them
        "SET extra_float_digits = 3",  # whatever the server's setting, numbers come back exactly
        "SET tcp_keepalives_idle = 60",  # a laptop that vanishes must not keep the write lock for hours
    ]
    if access is Access.READ:
        # A table replaced after a snapshot was taken looks empty in it, so first wait out any rebuild.
        statements += [f"SELECT pg_advisory_lock_shared({_SCHEMA_LOCK})", "COMMIT"]
        statements += ["BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY"]
    else:
        # Whatever the server's default, a change must see the one that it queued behind.
        statements.insert(0, "SET TRANSACTION ISOLATION LEVEL READ COMMITTED")
    if access in (Access.WRITE, Access.REBUILD):
        statements.append(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
    if access is Access.REBUILD:
        statements.append(f"SELECT pg_advisory_xact_lock({_SCHEMA_LOCK})")

    @event.listens_for(engine, "begin")
    def begin(conn: Connection) -> None:
        conn.exec_driver_sql("; ".join(statements))

    return engine
