"""Small census files written as text, and what the database makes of them."""

import textwrap
from pathlib import Path

import plotdb

_STEMS = "plot, census, tag, stem, species, quadrat, x, y, status, recorded_status, dbh_cm, hom_m, date"


def write(text, name="census.csv"):
    path = Path(name)
    path.write_text(textwrap.dedent(text).lstrip(), encoding="utf-8")
    return path


def load(db, text, name="census.csv", **options):
    return plotdb.load_trees(db, write(text, name), **options)


def rows(db, query):
    with db.reading() as conn:
        return [tuple(row) for row in conn.exec_driver_sql(query)]


def stems(db, columns="tag, stem, census, status, dbh_cm"):
    """Columns of the stem_census view, in order of tags and censuses."""
    return rows(db, f"SELECT {columns} FROM stem_census ORDER BY plot, tag, stem, census_order")


def everything(db):
    """All that analyses see."""
    return stems(db, _STEMS), rows(db, "SELECT tag, sex FROM tree ORDER BY tag")


def fates(db):
    return dict(
        rows(db, "SELECT tag, fate FROM tree_fate WHERE consecutive AND fate IS NOT NULL ORDER BY to_census")
    )


def warned(result, text):
    return any(text in warning for warning in result.warnings)


def accounts(result):
    """Each file's rows stored, padding and refused."""
    return result.tables["files"][["rows_stored", "rows_padding", "rows_refused"]].to_numpy().tolist()
