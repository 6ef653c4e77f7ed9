"""Backing up: on request, and before anything that replaces tables."""

import os
import re
from datetime import UTC, datetime
from itertools import count
from pathlib import Path
from zipfile import is_zipfile

from sqlalchemy import Connection, inspect

from plotdb.errors import StoreError, UsageError
from plotdb.result import Draft, Result
from plotdb.store import versions
from plotdb.store.backups.archive import Manifest, opened, write_archive
from plotdb.store.database import Database, broken_link
from plotdb.store.drafts import drafting
from plotdb.store.engines import Access


def backup(db: Database, file: str | os.PathLike[str], *, replace: bool = False) -> Result:
    """Write one snapshot of the whole database, with its history, to a ZIP archive of CSV files.

    An existing file is kept, unless it is an archive and `replace` is set.
    """
    path = Path(file).expanduser()
    draft = Draft("backup", {"file": str(path), "replace": replace})
    with db.transaction(Access.READ) as conn:
        revision = versions.stored_revision(conn, db.name)
        if revision is None:
            raise versions.absent(db.name)
        manifest = _save(conn, revision, path, draft, replace)
    draft.table("tables", manifest.counts(), "Rows in the archive.")
    draft.note(f"Backed up {db.name} to {path}, and checked the archive.")
    return draft.result()


def back_up_first(
    db: Database,
    conn: Connection,
    revision: str,
    file: str | os.PathLike[str] | None,
    before: str,
    draft: Draft,
) -> None:
    """Back up under the caller's write lock, so that no change slips in between."""
    path = Path(file).expanduser() if file else _free_name(db, f"before-{before}")
    _save(conn, revision, path, draft, replace=False)
    draft.note(f"Backed up the database as it was to {path}.")


def _free_name(db: Database, occasion: str) -> Path:
    """Beside an SQLite file; in the working folder for a server."""
    place = db.path or Path(re.sub(r"\W", "_", db.name.rpartition("/")[2])).absolute()
    stem = f"{place.stem}-{occasion}-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    names = (place.with_name(f"{stem}{f'-{n}' * (n > 1)}.zip") for n in count(1))
    return next(name for name in names if not name.exists())


def _save(conn: Connection, revision: str, path: Path, draft: Draft, replace: bool) -> Manifest:
    if left_out := _additions(conn, revision):
        draft.warn(
            f"Added outside plotdb, and so not in the archive: {', '.join(left_out)}. Save these apart."
        )
    if broken := broken_link(conn):
        draft.warn(f"{broken}. `plotdb restore` will refuse this archive: mend that row, and back up again.")
    try:
        if path.exists() and not (replace and is_zipfile(path)):
            remedy = "Choose another name" + ", or overwrite it with --replace" * is_zipfile(path)
            raise UsageError(f"{path} exists already, and was left as it is. {remedy}.")
        with drafting(path, replace=replace) as part:
            write_archive(conn, revision, part)
            with opened(part) as archive:
                return archive.manifest
    except OSError as error:
        raise StoreError(
            f"The backup {path} cannot be written: {error.strerror}. Nothing was changed; "
            "check that its folder exists, is writable and has room."
        ) from None


def _additions(conn: Connection, revision: str) -> list[str]:
    """The tables, columns and views that a lab has added by hand."""
    schema, found = versions.schema_at(revision), inspect(conn)
    own = {table.name: table for table in schema.tables}
    added = [f"view {name}" for name in found.get_view_names() if name not in schema.views]
    for (_, name), columns in found.get_multi_columns().items():
        if name in own:
            added += [f"column {name}.{c['name']}" for c in columns if c["name"] not in own[name].c]
        elif name != "alembic_version":
            added.append(f"table {name}")
    return added
