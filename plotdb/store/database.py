"""A lab's database, and the ways into it: read one snapshot, or make one recorded change."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path

from sqlalchemy import URL, Connection

from plotdb.errors import DataError, StoreError
from plotdb.store import derived, engines, sqlite_files, statistics, versions
from plotdb.store.changes import Change
from plotdb.store.engines import Access
from plotdb.store.failures import plain_errors


class Database:
    """Where the records are. It holds no open connection, so there is nothing to close."""

    def __init__(self, location: str | os.PathLike[str] | None = None) -> None:
        self._url = engines.resolve_url(location)
        self.name = engines.describe(self._url)

    def __repr__(self) -> str:
        return f"Database({self.name!r})"

    @property
    def path(self) -> Path | None:
        """The SQLite file; None for a database on a server."""
        return engines.sqlite_path(self._url)

    def create(self) -> bool:
        """Build the schema if the database is empty, and say whether it was."""
        with self.transaction(Access.WRITE, create=True) as conn:
            return self._prepare(conn, create=True)

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One consistent, read-only snapshot."""
        with self.transaction(Access.READ) as conn:
            versions.require_current(conn, self.name)
            yield conn

    @contextmanager
    def changing(
        self, kind: str, reason: str, *, create: bool = False, undoes: int | None = None
    ) -> Iterator[Change]:
        """One change, stored wholly or not at all. One that writes nothing leaves no trace."""
        with self.transaction(Access.WRITE, create=create) as conn:
            self._prepare(conn, create)
            change = Change(conn, kind, reason, undoes)
            derived.clear(conn)
            yield change
            if change.kept:
                derived.rebuild(conn)
                statistics.refresh(conn)
            else:
                conn.rollback()

    @contextmanager
    def transaction(self, access: Access, *, create: bool = False) -> Iterator[Connection]:
        """A transaction with no check of the schema, committed at the end unless it only reads."""
        with plain_errors(self.name, access), self._location(create) as url:
            with plain_errors(self.name, access, connected=False):
                conn = engines.make_engine(url, access).connect()
            with conn:
                conn.begin()
                yield conn
                if access is Access.REBUILD and (broken := broken_link(conn)):
                    raise DataError(
                        f"{broken}. Nothing was changed; mend that row, or use an earlier backup."
                    )
                if access is not Access.READ:
                    conn.commit()

    def _prepare(self, conn: Connection, create: bool) -> bool:
        new = create and versions.stored_revision(conn, self.name) is None
        if new:
            versions.migrate(conn)
        versions.require_current(conn, self.name)
        return new

    @contextmanager
    def _location(self, create: bool) -> Iterator[URL]:
        path = self.path
        if path is None:
            yield self._url
            return
        with self._file(path, create) as file:
            yield self._url.set(database=str(file or path))

    def _file(self, path: Path, create: bool) -> AbstractContextManager[Path | None]:
        try:
            exists = path.exists()
        except OSError as error:
            raise StoreError(
                f"The database {path} cannot be opened: {error.strerror}. Check your access to its folder."
            ) from None
        if exists and sqlite_files.is_frozen(path):
            return sqlite_files.unchanged(path)
        if create:
            return sqlite_files.creating(path, engines.WAIT_SECONDS)
        if not exists:
            raise versions.absent(self.name)
        return nullcontext()


def broken_link(conn: Connection) -> str | None:
    """Describes a row that refers to none, as other programs can leave in SQLite."""
    if conn.dialect.name == "sqlite" and (row := conn.exec_driver_sql("PRAGMA foreign_key_check").first()):
        return (
            f"After an edit outside plotdb, a row of {row.table} refers to a {row.parent} that does not exist"
        )
    return None


def connect(location: str | os.PathLike[str] | None = None, *, create: bool = False) -> Database:
    """Open the database at a path or URL; by default PLOTDB_URL, else ./plotdb.sqlite.

    With `create`, start an empty one if there is none.
    """
    db = Database(location)
    if create:
        db.create()
    with db.reading():
        return db
