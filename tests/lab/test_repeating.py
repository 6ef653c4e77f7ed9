import json
import tomllib

import pytest
from lab.records import census_rows, contents, correct, fill

import plotdb
from plotdb.store.engines import Access

SAME = "The data and the figures are the same as in the recorded run."


@pytest.fixture
def recorded(db, tmp_path, monkeypatch):
    """A result saved in out/, without its figures, which are slow to draw."""
    monkeypatch.setattr("plotdb.report.folder.pictures", lambda result: [])
    result = plotdb.rates(fill(db), plot="north", min_dbh=2, seed=7, trim=False)
    plotdb.save(result, "out")
    return result


def test_the_report_and_the_log_record_the_run(recorded, db, tmp_path):
    record = tomllib.loads((tmp_path / "out/run.toml").read_text("utf-8"))
    assert (record["analysis"], record["seed"], record["trim"], record["unit"]) == ("rates", 7, False, "tree")
    assert (record["record"]["version"], record["record"]["last_change"]) == (plotdb.__version__, 2)
    assert record["record"]["history_checksum"] in (tmp_path / "out/report.html").read_text("utf-8")
    (logged,) = (row for row in contents(db)["run"] if row["analysis"] == "rates")
    assert (json.loads(logged["options"]), logged["last_change_id"]) == (recorded.options, 2)


@pytest.mark.parametrize("named", ["out", "out/run.toml", "out/report.html"])
def test_a_repeat_prints_the_same(named, recorded, cli):
    first = cli("rates", "--min-dbh=2", "--plot=north", "--seed=7", "--no-trim", "--format=json")
    again = cli("run", named, "--format=json")
    assert again.stdout == first.stdout
    assert SAME in again.stderr


def test_the_changes_since_are_named(recorded, db, write_csv):
    correct(db, 9.0, "Second look")
    plotdb.load_trees(db, write_csv(census_rows(3), "south.csv"), plot="south")
    said = "\n".join(plotdb.run(db, "out").warnings)
    for words in (
        "data have changed",
        "change 3, correct",
        "Second look",
        "change 4, load trees",
        "south.csv",
    ):
        assert words in said
    assert "Misread" not in said
    assert "The figures differ from those recorded, in: rates." in said

    plotdb.undo(db, 3, reason="Right after all")
    again = plotdb.run(db, "out")
    assert "change 3" not in "\n".join(again.warnings)
    assert again.notes[-1] == "The figures are the same as in the recorded run."


def test_a_repeat_that_fails_names_the_changes_too(db, write_csv, recorded):
    plotdb.load_trees(db, write_csv(census_rows(3)), plot="south")
    plotdb.save(plotdb.summary(db, plot="south"), "south")
    plotdb.undo(db, 3, reason="Wrong file")
    with pytest.raises(plotdb.PlotdbError, match=r"(?s)south.*change 4, undo.*Wrong file"):
        plotdb.run(db, "south")


def test_a_restored_copy_is_the_same_data_but_another_history_is_not(recorded, db):
    plotdb.backup(db, "a.zip")
    plotdb.restore(copy := plotdb.Database("copy.sqlite"), "a.zip")
    assert plotdb.run(copy, "out").notes[-1] == SAME
    correct(db, 9.0, "One way")
    plotdb.save(plotdb.summary(db), "later")
    assert "lacks the history" in plotdb.run(copy, "later").warnings[0]
    correct(copy, 9.5, "Another way")
    assert "lacks the history" in plotdb.run(copy, "later").warnings[0]


def test_an_edit_outside_plotdb_shows_in_the_figures(recorded, db):
    with db.transaction(Access.WRITE) as conn:
        conn.exec_driver_sql("UPDATE measurement SET dbh_cm = 8.2001 WHERE dbh_cm = 8.2")
    assert "edited outside plotdb" in plotdb.run(db, "out").warnings[-1]


def test_other_options_or_another_version_are_pointed_out(recorded, db, tmp_path):
    assert "options differ" in plotdb.run(db, "out", min_dbh=5).notes[-1]
    assert plotdb.run(db, "out", jobs=2).notes[-1] == SAME
    file = tmp_path / "out/run.toml"
    file.write_text(file.read_text().replace(f'version = "{plotdb.__version__}"', 'version = "0.0.1"'))
    assert "made by plotdb 0.0.1" in plotdb.run(db, file).warnings[0]
    file.write_text(file.read_text().replace("last_change = 2", 'last_change = "two"'))
    with pytest.raises(plotdb.UsageError, match="not as plotdb wrote it"):
        plotdb.run(db, file)


def test_an_input_file_is_watched_and_needs_no_database(tmp_path, monkeypatch):
    monkeypatch.setattr("plotdb.report.folder.pictures", lambda result: [])
    (file := tmp_path / "a.csv").write_text("class,a,b\na,0.5,2\nb,0.1,0.8\n")
    plotdb.save(plotdb.matrix(file), "out")
    assert plotdb.run(None, "out").notes[-1] == SAME
    file.write_text(file.read_text().replace("2", "3"))
    assert "a.csv has changed" in plotdb.run(None, "out").warnings[0]
    assert not list(tmp_path.glob("*.sqlite"))


def test_a_study_file_of_that_name_is_not_overwritten(recorded, tmp_path):
    (file := tmp_path / "run.toml").write_text('analysis = "rates"')
    with pytest.raises(plotdb.UsageError, match="file of your own"):
        plotdb.save(recorded, tmp_path)
    assert file.read_text() == 'analysis = "rates"'


@pytest.mark.parametrize(
    "text",
    [
        'analysis = "..cli.demo"',
        "analysis = \"rates\"\nmin_dbh = \"open('ran', 'w') and 1\"",
        'analysis = "rates"\nplot = "north\'; DELETE FROM measurement; --"',
        "analysis = \"rates\"\nby = \"__import__('os').mkdir('ran')\"",
        'analysis = "rates"\nout = "ran"',
    ],
)
def test_a_study_file_is_data(text, db, cli, tmp_path):
    before = contents(fill(db))
    (tmp_path / "study.toml").write_text(text)
    cli("run", "study.toml", code=2)
    assert not (tmp_path / "ran").exists()
    assert contents(db) == before
