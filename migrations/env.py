"""Runs the revisions in one transaction: plotdb's own, or a new one when Alembic is called directly."""

from alembic import context
from sqlalchemy import Connection

from plotdb.store.database import Database
from plotdb.store.schema import metadata


def run(conn: Connection) -> None:
    context.configure(connection=conn, target_metadata=metadata, render_as_batch=True, transactional_ddl=True)
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    run(given)
else:
    location = context.get_x_argument(as_dictionary=True).get("db")
    db = Database(location or context.config.get_main_option("sqlalchemy.url"))
    with db.transaction(write=True, create=True) as opened:
        run(opened)
