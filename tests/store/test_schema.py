"""The migrations build the models, and the database itself refuses what is impossible."""

import re

import pytest
from alembic.script import ScriptDirectory
from lab.records import contents, fill
from sqlalchemy import inspect

import plotdb
from plotdb.store import versions
from plotdb.store.engines import Access
from plotdb.store.schema import REVISIONS, VIEWS, metadata


def structure(conn):
    """All that the engine says of its tables and views, in no particular order."""
    found, described = inspect(conn), set()
    for name in set(found.get_table_names()) - {"alembic_version"}:
        parts = [
            *found.get_columns(name),
            found.get_pk_constraint(name),
            *found.get_foreign_keys(name),
            *found.get_unique_constraints(name),
            *found.get_check_constraints(name),
            found.get_table_options(name),
        ]
        described |= {f"{name}: {part}" for part in parts}
    indexes = {
        "sqlite": "SELECT sql FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL",
        "postgresql": "SELECT indexdef FROM pg_indexes "
        "WHERE schemaname = 'public' AND tablename <> 'alembic_version'",
    }
    described |= set(conn.exec_driver_sql(indexes[conn.dialect.name]).scalars())
    described |= {f"{name}: {found.get_view_definition(name)}" for name in found.get_view_names()}
    return {re.sub(r"\s+", " ", part) for part in described}


def test_the_migrations_build_the_models_and_views(url):
    db = plotdb.Database(url)
    with db.transaction(Access.WRITE, create=True) as conn:
        metadata.create_all(conn)
        for name, query in VIEWS.items():
            conn.exec_driver_sql(f"CREATE VIEW {name} AS {query}")
        modelled = structure(conn)
        conn.rollback()
    db.create()
    with db.reading() as conn:
        assert structure(conn) == modelled


def test_the_listed_revisions_are_the_migrations():
    scripts = ScriptDirectory.from_config(versions.alembic_config()).walk_revisions()
    assert tuple(script.revision for script in scripts)[::-1] == REVISIONS


IMPOSSIBLE = [
    "UPDATE measurement SET status = 'zombie'",
    "UPDATE measurement SET status = NULL",
    "UPDATE measurement SET dbh_cm = 0",
    "UPDATE measurement SET dbh_cm = -1",
    "UPDATE measurement SET dbh_cm = 'NaN'",
    "UPDATE measurement SET dbh_cm = 'large'",
    "UPDATE measurement SET census_id = 1",
    "UPDATE measurement SET stem_id = 99 WHERE stem_id = 1",
    "UPDATE tree SET tag = '17'",
    "UPDATE tree SET tag = '' WHERE id = 1",
    "UPDATE tree SET species_id = 99",
    "UPDATE stem SET x_m = NULL",
    "UPDATE stem SET tree_id = 1",
    "UPDATE census SET label = '1'",
    "UPDATE census SET end_date = '1900-01-01'",
    "UPDATE quadrat_condition SET name = 'light'",
    "UPDATE seedling_count SET new_count = -1",
    "UPDATE neighbour SET distance_m = -1",
    "UPDATE load SET rows_stored = rows_stored - 1",
    "UPDATE change SET reason = ''",
    "DELETE FROM stem",
    "DELETE FROM species",
    "DELETE FROM change",
]


def test_constraints_live_in_the_database(any_db):
    before = contents(fill(any_db))
    for statement in IMPOSSIBLE:
        with (
            pytest.raises(plotdb.DataError, match="refused a value"),
            any_db.transaction(Access.WRITE) as conn,
        ):
            conn.exec_driver_sql(statement)
    assert contents(any_db) == before
