"""Runs the revisions in one transaction: plotdb's own, or a new one when Alembic is called directly."""

from alembic import context
from alembic.util import CommandError
from sqlalchemy import Connection

from plotdb.errors import PlotdbError
from plotdb.store import privileges, versions
from plotdb.store.database import Database
from plotdb.store.engines import Access
from plotdb.store.schema import metadata


def run(conn: Connection) -> None:
    context.configure(connection=conn, target_metadata=metadata, render_as_batch=True, transactional_ddl=True)
    context.run_migrations()
    privileges.renew(conn)


def run_directly() -> None:
    if context.is_offline_mode():
        raise CommandError("plotdb's migrations need a connection. Leave out --sql.")
    location = context.get_x_argument(as_dictionary=True).get("db")
    try:
        db = Database(location or context.config.get_main_option("sqlalchemy.url"))
        with db.transaction(Access.REBUILD, create=True) as conn:
            versions.stored_revision(conn, db.name)
            run(conn)
    except PlotdbError as error:
        raise CommandError(str(error)) from None


if given := context.config.attributes.get("connection"):
    run(given)
else:
    run_directly()
