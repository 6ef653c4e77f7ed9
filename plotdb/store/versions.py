"""Which schema version a database has, and bringing it up to date."""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from sqlalchemy import Connection, MetaData, Table, create_engine, inspect

from plotdb.catalogue import bundled
from plotdb.errors import StoreError
from plotdb.store.schema import REVISIONS, VIEWS, metadata
from plotdb.version import __version__

if TYPE_CHECKING:
    from alembic.config import Config


class Schema(NamedTuple):
    tables: list[Table]  # each after those that it refers to
    views: list[str]


def stored_revision(conn: Connection, database: str) -> str | None:
    """The database's revision, or None if it is empty. One that plotdb must not touch is refused."""
    tables = inspect(conn).get_table_names()
    revision = None
    if "alembic_version" in tables:
        revision = conn.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
    foreign = sorted(set(tables) - {"alembic_version", "spatial_ref_sys"})
    # Other programs use Alembic too, so its table alone proves nothing.
    if foreign and (revision is None or not {"change", "plot"} <= set(tables)):
        raise StoreError(
            f"{database} is not a plotdb database: it holds other tables, such as {foreign[0]}. "
            "It was left untouched; give plotdb a database of its own with --db."
        )
    if revision is not None and revision not in REVISIONS:
        raise StoreError(
            f"The database {database} has schema version {revision}, newer than plotdb {__version__} knows "
            f"({REVISIONS[-1]}). It was left untouched; install a newer plotdb."
        )
    return revision


def require_current(conn: Connection, database: str) -> None:
    revision = stored_revision(conn, database)
    if revision is None:
        raise absent(database)
    if revision != REVISIONS[-1]:
        raise StoreError(
            f"The database {database} has the older schema version {revision}; "
            f"run plotdb upgrade to bring it to {REVISIONS[-1]}."
        )


def absent(database: str) -> StoreError:
    return StoreError(
        f"There is no plotdb database at {database}. Name yours with --db or PLOTDB_URL, "
        "or start one with `plotdb load trees FILE` or `plotdb init`."
    )


def alembic_config() -> "Config":
    from alembic.config import Config

    config = Config()
    config.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
    return config


def migrate(conn: Connection, revision: str = "head") -> None:
    """Apply the migrations inside the caller's transaction."""
    from alembic import command

    config = alembic_config()
    config.attributes["connection"] = conn
    command.upgrade(config, revision)


@cache
def schema_at(revision: str) -> Schema:
    """The tables and views of any revision, as the migrations build them."""
    if revision == REVISIONS[-1]:
        return Schema(metadata.sorted_tables, list(VIEWS))
    engine, built = create_engine("sqlite://"), MetaData()
    with engine.begin() as conn:
        migrate(conn, revision)
        built.reflect(conn, only=lambda name, _: name != "alembic_version")
        views = inspect(conn).get_view_names()
    engine.dispose()
    return Schema(built.sorted_tables, views)
