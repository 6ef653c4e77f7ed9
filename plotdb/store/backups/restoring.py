"""Filling a database from an archive of this or any earlier version."""

import os
from pathlib import Path

from sqlalchemy import Connection, exists, select

from plotdb.errors import StoreError
from plotdb.result import Draft, Result
from plotdb.store import statistics, versions
from plotdb.store.backups.archive import opened
from plotdb.store.backups.saving import back_up_first
from plotdb.store.bulk import write_frame
from plotdb.store.database import Database
from plotdb.store.engines import Access
from plotdb.store.schema import REVISIONS


def restore(
    db: Database,
    file: str | os.PathLike[str],
    *,
    replace: bool = False,
    backup: str | os.PathLike[str] | None = None,
) -> Result:
    """Fill a new or empty database from an archive, wholly or not at all.

    One that holds records is refused, unless `replace` is set; then it is first backed up, to `backup`.

        plotdb.restore(plotdb.Database("copy.sqlite"), "backup.zip")
    """
    path = Path(file).expanduser()
    draft = Draft("restore", {"file": str(path), "replace": replace})
    with opened(path) as archive, db.transaction(Access.REBUILD, create=True) as conn:
        if revision := versions.stored_revision(conn, db.name):
            if _holds_records(conn, revision):
                if not replace:
                    raise StoreError(
                        f"The database {db.name} holds records already, and was left as it is. "
                        "Restore to a new one with --db, or overwrite it with --replace."
                    )
                back_up_first(db, conn, revision, backup, "restore", draft)
            _drop(conn, revision)
        made = archive.manifest
        versions.migrate(conn, made.schema_version)
        for table in versions.schema_at(made.schema_version).tables:
            for frame in archive.frames(table):
                write_frame(conn, table, frame)
        if made.schema_version != REVISIONS[-1]:
            versions.migrate(conn)
            draft.note(f"Upgraded the records from schema version {made.schema_version} to {REVISIONS[-1]}.")
        statistics.refresh(conn)
    draft.table("tables", made.counts(), "Rows restored.")
    draft.note(f"Restored to {db.name} the backup that {made.made_by} made at {made.made_at}.")
    return draft.result()


def _holds_records(conn: Connection, revision: str) -> bool:
    return any(conn.scalar(select(exists(table.select()))) for table in versions.schema_at(revision).tables)


def _drop(conn: Connection, revision: str) -> None:
    """Only plotdb's own tables and views. PostgreSQL refuses if a lab's own view stands on one."""
    schema, quote = versions.schema_at(revision), conn.dialect.identifier_preparer.quote
    # SQLite drops one at a time; PostgreSQL must be given together those that depend on each other.
    for kind, names in (
        ("VIEW", schema.views),
        ("TABLE", [*(t.name for t in schema.tables), "alembic_version"]),
    ):
        for group in [[name] for name in names] if conn.dialect.name == "sqlite" else [names]:
            if group:
                conn.exec_driver_sql(f"DROP {kind} IF EXISTS {', '.join(map(quote, group))}")
