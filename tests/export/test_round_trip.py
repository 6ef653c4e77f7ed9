"""Export, then load, gives the same data."""

import shlex
import shutil
from datetime import date, timedelta

import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from ingest.stored_rows import rows

import plotdb

STEMS = """
SELECT p.name, c.label, CAST(c.start_date AS TEXT), t.tag, s.tag, sp.code, s.x_m, s.y_m, m.status, m.dbh_cm,
       m.codes, CAST(m.date AS TEXT)
FROM measurement m JOIN stem s ON s.id = m.stem_id JOIN tree t ON t.id = s.tree_id
JOIN plot p ON p.id = t.plot_id JOIN census c ON c.id = m.census_id
LEFT JOIN species sp ON sp.id = t.species_id"""
EXTRAS = STEMS.replace("m.codes,", "m.codes, m.extra,")

AWKWARD = ["000922", "-05599", "100000", "1e5", "=1+1", "{=A1}", "@x", "'=y", "a,b", 'say "x"', "ñ木", "1.50"]
texts = st.sampled_from(AWKWARD) | st.text("=+-@'\",; ab1é", min_size=1, max_size=5).map(str.strip).filter(
    bool
)
hundredths = st.integers(1, 10**8).map(lambda n: n / 100)
visits = st.fixed_dictionaries(
    {
        "status": st.sampled_from(["alive", "dead", "missing"]),
        "dbh_cm": st.none() | hundredths,
        "codes": st.none() | texts,
        "note": st.none() | texts,
        "date": st.none() | st.dates(date(1959, 12, 1), date(1960, 1, 31)),
    }
)


@st.composite
def censuses(draw):
    rows = []
    for tag in draw(st.lists(texts, min_size=1, max_size=3, unique=True)):
        tree = {"tag": tag, "species": draw(st.sampled_from(["acru", "=sp", None]))}
        for stem in draw(st.sampled_from([[None], ["1", "02"]])):
            place = {"stem": stem, "x": -draw(hundredths), "y": draw(hundredths)}
            rows += [
                tree | place | {"census": label} | draw(visits) for label in "12"[draw(st.integers(0, 1)) :]
            ]
    for row in rows:
        if row["date"] and row["census"] == "2":
            row["date"] += timedelta(days=20_000)
    return pd.DataFrame(rows)


@pytest.fixture(scope="module")
def empty(tmp_path_factory):
    """Copying a database is much quicker than making one."""
    return plotdb.connect(tmp_path_factory.mktemp("empty") / "empty.sqlite", create=True).path


def load_back(cli, exported, location):
    for file, command in exported.tables["files"][["file", "load_with"]].to_numpy():
        cli(*[file if word == "FILE" else word for word in shlex.split(command)[1:]], "--db", location)
    return plotdb.connect(location)


@pytest.mark.parametrize("format", ["csv", "xlsx", "parquet", "forestgeo"])
@settings(
    max_examples=3, phases=[Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(records=censuses())
def test_any_census(cli, empty, tmp_path_factory, format, records):
    folder = tmp_path_factory.mktemp("trip")
    records.to_parquet(folder / "field.parquet")
    db = plotdb.connect(shutil.copy(empty, folder / "first.sqlite"))
    plotdb.load_trees(db, folder / "field.parquet", plot="north ridge")
    exported = plotdb.export(db, folder / "out", format=format, records="trees")
    query = STEMS if format == "forestgeo" else EXTRAS
    assert len(rows(db, query)) == len(records)
    copy = load_back(cli, exported, shutil.copy(empty, folder / "second.sqlite"))
    assert rows(copy, query) == rows(db, query)


def test_every_kind_of_record(cli, any_db, write_csv, tmp_path):
    def load(kind, rows, **options):
        getattr(plotdb, f"load_{kind}")(any_db, write_csv(rows), **options)

    where = {"plot": "north", "transect": "1", "quadrat": "01"}
    load("species", [{"code": "acru", "name": "Acer rubrum", "synonyms": "old; older", "Genus2": "=x"}])
    load("quadrats", [where | {"x": 0, "y": 0, "size": 20, "soil": "loam"}])
    plants = [
        {"tag": tag, "census": census, "species": "old", "quadrat": "01", "sex": "f", "height_m": 0.5}
        | {
            "stage": "sapling",
            "fruits": 3,
            "seedling": "yes",
            "status": "alive",
            "x": 1,
            "y": 2,
            "Genus": "Acer",
        }
        for tag, census in (("1", "wet"), ("1", "dry"))
    ]
    load("plants", plants, date={"wet": "2001-05-01", "dry": "2003"}, column={"species": "species"})
    counts = [where | {"year": year, "new": 3, "old": 0, "size": "big"} for year in (1993, 1994)]
    load("seedlings", counts, species="acru")
    load("gaps", [{"gap": "g1", "wkt": "POLYGON ((0 0, 9 0, 0 9, 0 0))", "cause": "wind"}], census="2005")
    load("gaps", [{"gap": "g2", "length": 9, "width": 4}], census="2007", coverage="additions")
    load("ages", [where | {"age_class": span, "density": 2.5} for span in ("0-30", "30+")], species="acru")
    load("ages", [where | {"tag": "7", "age": 41, "core": "a"}], species="acru")
    load("ages", [where | {"period": "1901-1930", "light": 0.4}])

    first = plotdb.export(any_db, tmp_path / "first")
    copy = load_back(cli, first, tmp_path / "copy.sqlite")
    plotdb.export(copy, tmp_path / "second")

    written = {path.name: path.read_text() for path in (tmp_path / "first").iterdir()}
    assert len(written) == 9
    assert {path.name: path.read_text() for path in (tmp_path / "second").iterdir()} == written
    for query in (
        EXTRAS,
        "SELECT height_m, stage, fruits, seedling FROM measurement",
        "SELECT label, CAST(end_date AS TEXT), RANK() OVER (ORDER BY ordinal) FROM census",
        "SELECT transect, name, geometry_wkt FROM quadrat",
        "SELECT name, value FROM quadrat_condition",
        "SELECT code, name, extra FROM species",
        "SELECT synonym FROM species_synonym",
        "SELECT new_count, old_count FROM seedling_count",
        "SELECT geometry_wkt, length_m, coverage FROM gap JOIN gap_survey ON census_id = seen_census_id",
        "SELECT age_from, age_to, density FROM age_count",
        "SELECT tag, age_years FROM aged_tree",
        "SELECT factor, first_year, last_year, favourableness FROM environment_history",
    ):
        assert rows(copy, query) == rows(any_db, query), query
