"""What every load does, shown on the simplest kinds of file."""

import json

import pandas as pd
import pytest
from ingest.stored_rows import rows

import plotdb
from plotdb.errors import DataError, UsageError
from plotdb.ingest.censuses import census_ids, in_natural_order
from plotdb.ingest.loading import Load, LoadOptions
from plotdb.ingest.names import plot_ids, quadrat_ids, species_ids

SOUND = [{"quadrat": "A", "x": 0, "y": 0, "size": 5}, {"quadrat": "B", "x": 5, "y": 0, "size": 5}]
FAULTY = [*SOUND, {"quadrat": "C", "x": "ten", "y": 0, "size": 5}, {"quadrat": "", "x": 0, "y": 5, "size": 5}]
COUNTS = "SELECT rows_read, rows_stored, rows_refused FROM load"


@pytest.fixture
def job(write_csv):
    return Load("test", [write_csv(SOUND)], LoadOptions())


def test_only_a_load_that_succeeds_creates_the_database(cli, write_csv, tmp_path):
    sound, faulty = write_csv(SOUND, "sound.csv"), write_csv(FAULTY, "faulty.csv")
    cli("load", "quadrats", sound, faulty, code=1)
    columns = cli.json("load", "quadrats", sound, "--dry-run")["tables"]["columns"]
    assert {column["column"]: column["field"] for column in columns}["size"] == "width"
    assert not list(tmp_path.glob("*plotdb.sqlite*"))
    cli("load", "quadrats", sound)
    assert rows(plotdb.connect(), COUNTS) == [(2, 2, 0)]


def test_faults_of_every_stage_come_in_one_pass(db, write_csv, tmp_path):
    path = write_csv([*FAULTY, SOUND[0] | {"x": 50}])
    path.write_text(path.read_text() + "D,1\n")
    with pytest.raises(DataError, match="--skip-invalid"):
        plotdb.load_quadrats(db, path, faults="faults.csv")
    assert set(pd.read_csv(tmp_path / "faults.csv")["row"]) == {2, 4, 5, 6, 7}
    assert rows(db, "SELECT * FROM change") == []


def test_refused_rows_are_kept_with_their_reasons(any_db, write_csv):
    for _ in range(2):
        plotdb.load_quadrats(any_db, write_csv(FAULTY), skip_invalid=True, faults="faults.csv")
    assert rows(any_db, COUNTS) == [(4, 2, 2)]
    refused = rows(any_db, "SELECT source_row, reason, content FROM refused_row ORDER BY 1")
    assert [row[:2] for row in refused] == [(4, "x: not a number"), (5, "quadrat: no quadrat")]
    assert json.loads(refused[0][2])["x"] == "ten"


def test_a_file_with_no_sound_row_is_refused_whole(db, write_csv):
    with pytest.raises(DataError, match="2 faults"):
        plotdb.load_quadrats(db, write_csv(FAULTY[2:]), skip_invalid=True, faults="faults.csv")


def test_the_same_records_again_change_nothing(db, write_csv):
    plotdb.load_quadrats(db, write_csv(SOUND))
    assert "Already loaded, in change 1" in plotdb.load_quadrats(db, write_csv(SOUND)).notes[-1]
    assert "already holds" in plotdb.load_quadrats(db, write_csv(SOUND[::-1] * 2)).notes[-1]
    assert rows(db, "SELECT id FROM change") == [(1,)]


def test_a_corrected_file_is_shown_and_applied_only_with_replace(any_db, write_csv):
    first = write_csv([{"quadrat": "A", "light": 1}], "first.csv")
    second = write_csv([{"quadrat": "A", "light": 2}], "second.csv")
    plotdb.load_quadrats(any_db, first)
    with pytest.raises(DataError, match=r"(?s)second.csv, row 2, quadrat A.*1 -> 2.*--replace"):
        plotdb.load_quadrats(any_db, second)
    changes = plotdb.load_quadrats(any_db, second, dry_run=True).tables["changes"]
    assert changes[["stored", "new"]].to_numpy().tolist() == [["1", "2"]]
    assert rows(any_db, "SELECT value FROM quadrat_condition") == [("1",)]
    plotdb.load_quadrats(any_db, second, replace=True)
    plotdb.load_quadrats(any_db, first)
    assert rows(any_db, "SELECT value FROM quadrat_condition") == [("2",)]
    assert rows(any_db, "SELECT old_value, new_value FROM change_value WHERE column_name IS NOT NULL") == [
        ('"1"', '"2"')
    ]


def test_plots_are_never_merged_or_guessed(db, write_csv):
    several = write_csv([{"plot": "north", "quadrat": "A"}, {"plot": "south", "quadrat": "A"}], "both.csv")
    with pytest.raises(UsageError, match="name 2 plots"):
        plotdb.load_quadrats(db, several, plot="north")
    plotdb.load_quadrats(db, several)
    with pytest.raises(UsageError, match="north, south"):
        plotdb.load_quadrats(db, write_csv(SOUND))


def test_species_resolve_by_code_synonym_name_and_case(db, write_csv, job):
    plotdb.load_species(db, write_csv([{"code": "acru", "name": "Acer rubrum", "synonyms": "old"}]))
    with job.writing(db):
        names = pd.Series(["acru", "old", "Acer rubrum", "ACRU", "litu", "Litu", "litu", None])
        assert species_ids(job, names).fillna(0).tolist() == [1, 1, 1, 1, 2, 2, 2, 0]
    assert rows(db, "SELECT code FROM species ORDER BY id") == [("acru",), ("litu",)]
    assert "ACRU, Litu" in job.result().warnings[0]


def test_a_quadrat_is_found_without_its_transect(db, write_csv, job):
    plotdb.load_quadrats(db, write_csv([{"transect": 1, "quadrat": "A"}]))
    with job.writing(db):
        found = quadrat_ids(job, pd.Series([1, 1, 1]), pd.Series(["B", "A", None]))
    assert found.fillna(0).tolist() == [2, 1, 0]


@pytest.mark.parametrize("labels", [["1", "2", "10"], ["89", "04", "18"], ["c2", "c10"], ["10", "11", "12"]])
def test_labels_in_natural_order(labels):
    assert in_natural_order(sorted(labels)) == labels


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 2, 1)])
def test_dates_order_censuses_however_they_arrive(db, job, order):
    labels, dates = pd.Series(["wet", "dry", "late"]), pd.Series(pd.to_datetime(["2001", "2002", "2003"]))
    with job.writing(db):
        plots = plot_ids(job, pd.Series(["north"] * 3))
        for at in order:
            census_ids(job, plots[[at]], labels[[at]], dates[[at]])
    assert rows(db, "SELECT label FROM census ORDER BY ordinal") == [("wet",), ("dry",), ("late",)]
    assert rows(db, "SELECT * FROM change_value WHERE column_name IS NOT NULL") == []


def test_an_order_guessed_from_labels_is_stated_and_yields_to_dates(db, job):
    plots, labels = pd.Series([1, 1]), pd.Series(["before", "after"])
    with job.writing(db):
        plot_ids(job, pd.Series(["north"]))
        census_ids(job, plots, labels)
        census_ids(job, plots, labels, pd.Series(pd.to_datetime(["2001", "2002"])))
    assert "their order: after, before" in job.result().warnings[0]
    assert rows(db, "SELECT label FROM census ORDER BY ordinal") == [("before",), ("after",)]


def test_the_list_of_faults_never_overwrites_a_field_file(db, write_csv):
    path = write_csv(FAULTY)
    before = path.read_bytes()
    with pytest.raises(DataError, match="a file of your own"):
        plotdb.load_quadrats(db, path, faults=path)
    assert path.read_bytes() == before
