"""A few simulated records in every table, with the values that are hardest to carry exactly."""

from datetime import date

from sqlalchemy import inspect

import plotdb
from plotdb.store import versions
from plotdb.store.bulk import read_frame, write_frame
from plotdb.store.engines import Access
from plotdb.store.schema import history, metadata

HARD_TEXT = [
    "",
    "NA",
    "NULL",
    r"\N",
    "\\.",
    " lead ",
    '=1+"a",b',
    "one\r\ntwo\n\\.\n\rthree",
    "\ufeffÅ 木 🌳",
    "1e5",
]
HARD_NUMBERS = [0.1 + 0.2, 1 / 3, 5e-324, 1e-7, 999999999999.9999, 7.6, 100000.0, 2.2250738585072014e-308]
SQUARE = "POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))"

_LOADED = {"load_id": 1, "source_row": 2}
_PLACE = {"quadrat_id": 1, "species_id": 1}
_DBH_CM = {(1, 1): 7.6, (2, 1): 30.0, (3, 1): 2.0, (1, 2): 8.1, (2, 2): None, (3, 2): 2.4}

ROWS = {
    "plot": [{"name": "north", "boundary_wkt": SQUARE}],
    "census": [
        {"plot_id": 1, "label": "1", "ordinal": 1, "start_date": "1999-12-31", "min_dbh_cm": 1.0},
        {"plot_id": 1, "label": "2", "ordinal": 2, "start_date": "2004-02-29", "min_dbh_cm": 1.0},
        {"plot_id": 1, "label": "3", "ordinal": 3, "surveyed_wkt": "POLYGON ((0 0, 5 0, 5 5, 0 5, 0 0))"},
    ],
    "quadrat": [{"plot_id": 1, "transect": "", "name": "0101", "geometry_wkt": SQUARE}],
    "quadrat_condition": [
        {"quadrat_id": 1, "name": f"note {i}", "value": t} for i, t in enumerate(HARD_TEXT)
    ],
    "event": [{"plot_id": 1, "name": "storm", "date": "2001-09-01"}],
    "species": [
        {"code": "acru", "name": "Acer rubrum", "family": ""},
        {"code": "NA", "name": None, "family": None},
    ],
    "species_synonym": [{"synonym": name, "species_id": 1} for name in ("maple", "Maple", "érable", "_z")],
    "tree": [{"plot_id": 1, "tag": tag, "species_id": 1} for tag in ("000922", "17", "-05599")],
    "former_tree_tag": [{"plot_id": 1, "tag": "100000", "tree_id": 1}],
    "stem": [{"tree_id": i, "tag": "", "x_m": 3.1 * i, "y_m": 1 / 3, "quadrat_id": 1} for i in (1, 2, 3)],
    "former_stem_tag": [{"tree_id": 1, "tag": "A", "stem_id": 1}],
    "measurement": [
        {"stem_id": stem, "census_id": census, "status": "alive" if dbh else "dead", "dbh_cm": dbh}
        | {"seedling": (None, True, False)[stem - 1], "date": ("2000-01-15", "2004-03-01")[census - 1]}
        | _LOADED
        for (stem, census), dbh in _DBH_CM.items()
    ],
    "accepted_finding": [{"plot_id": 1, "finding": "f1", "rule": "growth", "description": "Measured twice."}],
    "neighbour_set": [{"plot_id": 1, "radius_m": 5.0, "min_dbh_cm": 0.0}],
    "gap_survey": [{"census_id": 1, "coverage": "complete"}],
    "gap": [{"plot_id": 1, "name": "g1", "area_m2": 40.5, "seen_census_id": 1, "is_new": False}],
    "seedling_count": [_PLACE | {"census_id": c, "new_count": 3, "old_count": c - 1} for c in (1, 2)],
    "age_count": [_PLACE | {"age_from": i, "density": number} for i, number in enumerate(HARD_NUMBERS)],
    "aged_tree": [_PLACE | {"tag": "17", "age_years": 80.0}],
    "environment_history": [{"quadrat_id": 1, "factor": "light", "first_year": 1900, "favourableness": 0.5}],
    "refused_row": [{"load_id": 1, "source_row": 9, "reason": "no tag", "content": '{"dbh": "3"}'}],
}


def fill(db):
    """A load, a correction and a run."""
    with db.changing("load trees", "Simulated records", create=True) as change:
        counts = {"rows_read": 7, "rows_stored": 6, "rows_padding": 0, "rows_refused": 1}
        about = {"kind": "trees", "file_name": "simulated.csv", "sha256": "0" * 64, "settings": "{}"}
        change.insert(history.load, [about | counts])
        for name, rows in ROWS.items():
            change.insert(metadata.tables[name], rows)
    correct(db, 8.2)
    with db.transaction(Access.WRITE) as conn:
        made = conn.execute(history.change.select()).mappings().first()
        run = {
            "id": "0" * 32,
            "analysis": "summary",
            "options": "{}",
            "version": "0.1.0",
            "last_change_id": 2,
        }
        conn.execute(history.run.insert().values(**run, made_at=made["made_at"], made_by=made["made_by"]))
    return db


def census_rows(trees, census="1"):
    """A simulated census in the plain CSV layout."""
    when = {"census": census, "date": f"{2000 + 5 * int(census)}-07-01", "species": "acru", "status": "alive"}
    return [
        when | {"tag": f"t{i}", "x": i % 20, "y": i // 20, "dbh_cm": 5 + i % 37 + int(census)}
        for i in range(trees)
    ]


def correct(db, dbh_cm, reason="Misread tape"):
    plotdb.correct(db, plot="north", tag="000922", census="2", set={"dbh_cm": dbh_cm}, reason=reason)


def at_revision(db, revision, source):
    """Builds an older schema in `db`, with as much of `source`'s records as that can hold."""
    with source.reading() as today, db.transaction(Access.REBUILD, create=True) as conn:
        versions.migrate(conn, revision)
        for table in versions.schema_at(revision).tables:
            rows = read_frame(today, metadata.tables[table.name].select())
            write_frame(conn, table, rows.filter(table.c.keys()))
    return db


def contents(db, without=()):
    """Every row of every table, of any schema version, but for the tables and columns named."""
    with db.transaction(Access.READ) as conn:
        found = {}
        for name in set(inspect(conn).get_table_names()) - set(without):
            rows = conn.exec_driver_sql(f'SELECT * FROM "{name}"').mappings()
            rows = [{k: _alike(v) for k, v in sorted(row.items()) if k not in without} for row in rows]
            found[name] = sorted(rows, key=repr)
        return found


def _alike(value):
    """Dates and flags as SQLite holds them."""
    return value.isoformat() if isinstance(value, date) else int(value) if isinstance(value, bool) else value
