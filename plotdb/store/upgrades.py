"""Bringing an older database up to date."""

import os

from plotdb.result import Draft, Result
from plotdb.store import versions
from plotdb.store.backups.saving import back_up_first
from plotdb.store.database import Database
from plotdb.store.engines import Access
from plotdb.store.schema import REVISIONS


def upgrade(db: Database, *, backup: str | os.PathLike[str] | None = None) -> Result:
    """Back up a database, to `backup` or beside it, and bring it to the latest schema, wholly or not at all.

    `connect` refuses an older database, so name it thus:

        plotdb.upgrade(plotdb.Database("plotdb.sqlite"))
    """
    draft = Draft("upgrade", {})
    with db.transaction(Access.READ) as conn:
        revision = versions.stored_revision(conn, db.name)
    if revision != REVISIONS[-1]:
        with db.transaction(Access.REBUILD) as conn:
            revision = versions.stored_revision(conn, db.name)  # another upgrade may have come first
            if revision is None:
                raise versions.absent(db.name)
            if revision != REVISIONS[-1]:
                back_up_first(db, conn, revision, backup, "upgrade", draft)
                versions.migrate(conn)
    if revision == REVISIONS[-1]:
        draft.note(
            f"The database {db.name} is up to date, at schema version {revision}; nothing was changed."
        )
    else:
        draft.note(f"Upgraded {db.name} from schema version {revision} to {REVISIONS[-1]}.")
    return draft.result()
