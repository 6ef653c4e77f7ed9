"""A lab's database, and the ways into it: read one snapshot, or make one recorded change."""

import os
import sqlite3
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import URL, Connection

from plotdb.errors import StoreError
from plotdb.store import derived, versions
from plotdb.store.changes import Change
from plotdb.store.engines import WAIT_SECONDS, describe, make_engine, resolve_url, sqlite_path
from plotdb.store.failures import plain_errors


class Database:
    """Where the records are. It holds no open connection, so there is nothing to close."""

    def __init__(self, location: str | os.PathLike[str] | None = None) -> None:
        self._url = resolve_url(location)
        self.name = describe(self._url)

    def __repr__(self) -> str:
        return f"Database({self.name!r})"

    def create(self) -> bool:
        """Build the schema if the database is empty, and say whether it was."""
        with self.transaction(write=True, create=True) as conn:
            return self._prepare(conn, create=True)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent, read-only snapshot."""
        with self.transaction(write=False) as conn:
            versions.require_current(conn, self.name)
            yield conn

    @contextmanager
    def changing(
        self, kind: str, reason: str, *, create: bool = False, undoes: int | None = None
    ) -> Iterator[Change]:
        """One change, stored wholly or not at all. One that writes nothing leaves no trace."""
        with self.transaction(write=True, create=create) as conn:
            self._prepare(conn, create)
            derived.clear(conn)
            change = Change(conn, kind, reason, undoes)
            yield change
            if change.kept:
                derived.rebuild(conn)
                change.update_statistics()
            else:
                conn.rollback()

    @contextmanager
    def transaction(
        self, *, write: bool, create: bool = False, wait_seconds: float = WAIT_SECONDS
    ) -> Iterator[Connection]:
        """A transaction with no check of the schema, committed at the end unless rolled back."""
        with plain_errors(self.name), self._location(create) as url:
            engine = make_engine(url, write=write, wait_seconds=wait_seconds)
            with engine.connect() as conn:
                conn.begin()
                yield conn
                conn.commit()

    def _prepare(self, conn: Connection, create: bool) -> bool:
        new = create and versions.stored_revision(conn, self.name) is None
        if new:
            versions.migrate(conn)
        versions.require_current(conn, self.name)
        return new

    @contextmanager
    def _location(self, create: bool) -> Iterator[URL]:
        path = sqlite_path(self._url)
        if path is None or path.exists():
            yield self._url
        elif create:
            with _new_file(path) as draft:
                yield self._url.set(database=str(draft))
        else:
            raise versions.absent(self.name)


@contextmanager
def _new_file(path: Path) -> Iterator[Path]:
    """Build under another name, so that a first load that fails leaves no database behind."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    try:
        draft.touch()
    except OSError as error:
        raise StoreError(
            f"The database {path} cannot be created: {error.strerror}. "
            "Check that its folder exists and is writable."
        ) from None
    try:
        yield draft
        if draft.stat().st_size:
            with closing(sqlite3.connect(draft)) as conn:
                conn.execute("PRAGMA journal_mode = WAL")  # lets analyses read while a load writes
            _publish(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _publish(draft: Path, path: Path) -> None:
    try:
        path.hardlink_to(draft)  # unlike a rename, never replaces a file
    except OSError:
        if path.exists():
            raise StoreError(
                f"Another command created {path} at the same moment. Nothing was changed; run this one again."
            ) from None
        draft.rename(path)  # a file system without hard links


def connect(location: str | os.PathLike[str] | None = None, *, create: bool = False) -> Database:
    """Open the database at a path or URL; by default PLOTDB_URL, else ./plotdb.sqlite.

    With `create`, start an empty one if there is none.
    """
    db = Database(location)
    if create:
        db.create()
    with db.reading():
        return db
