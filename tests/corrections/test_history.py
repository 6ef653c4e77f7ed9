"""History tells who, when, why, old and new, in the user's terms."""

import hashlib
from datetime import UTC, datetime, timedelta

import pytest
from checks.planting import plant
from stands import load, rows

import plotdb


def two_plots(db):
    load(db, rows("a", "10 110"), rows("b", "5 6", species="elm"), boundary=None)
    plant(db, rows("a", "7"), plot="other")
    plotdb.correct(db, plot="test", tag="a", census=2, set={"dbh_cm": 11}, reason="In mm")
    plotdb.correct(db, plot="test", tag="a", set={"tag": "c", "species": "elm"}, reason="Seen again")
    plotdb.correct(db, plot="test", tag="b", remove=True, reason="A liana")
    return db


def changes(db, **options):
    return plotdb.history(db, **options).tables["changes"]["change"].tolist()


def test_a_trees_history_is_found_by_any_tag_that_it_has_had(any_db):
    db = two_plots(any_db)
    for tag in "ac":
        tables = plotdb.history(db, plot="test", tag=tag).tables
        assert tables["changes"]["change"].tolist() == [4, 3, 1]
        assert tables["values"][["field", "old", "new", "reason"]].to_numpy().tolist() == [
            ["tag", "a", "c", "Seen again"],
            ["species", "oak", "elm", "Seen again"],
            ["dbh_cm", "110", "11", "In mm"],
        ]
    assert tables["sources"][["file", "row"]].to_numpy().tolist() == [["stand.csv", 2], ["stand.csv", 3]]
    assert tables["values"]["made_by"].str.len().all()
    assert datetime.now(UTC) - datetime.fromisoformat(tables["values"]["made_at"][0]) < timedelta(days=1)
    assert changes(db, plot="other") == [2]


def test_removed_records_and_undone_plots_stay_in_the_history(db):
    plotdb.undo(two_plots(db), 2, reason="Wrong file")
    assert changes(db, tag="b") == [5, 1]
    assert "dbh_cm=6" in plotdb.history(db, tag="b").tables["values"]["old"][1]
    assert changes(db, plot="other") == [6, 2]
    tables = plotdb.history(db).tables
    assert tables["changes"].set_index("change")["undone_by"].dropna().to_dict() == {2: 6}
    assert 6 not in tables["values"]["change"].tolist()
    assert set(plotdb.history(db, change=6).tables["values"]["plot"]) == {"other"}
    with pytest.raises(plotdb.UsageError, match="nothing about tag zz"):
        plotdb.history(db, tag="zz")


def test_loads_refused_rows_and_runs_are_listed(db, cli, write_csv):
    file = write_csv([*rows("a", "10"), rows("b", "10")[0] | {"dbh_cm": "big"}])
    plotdb.load_trees(db, file, plot="test", skip_invalid=True)
    plotdb.summary(db)
    tables = cli.json("history")["tables"]
    (loaded,), (refused,), (run,) = tables["loads"], tables["refused_rows"], tables["runs"]
    assert (loaded["sha256"], loaded["rows_stored"]) == (hashlib.sha256(file.read_bytes()).hexdigest(), 1)
    assert (refused["row"], refused["reason"]) == (3, "dbh_cm: not a number")
    assert (run["analysis"], run["last_change"]) == ("summary", 1)


def test_an_empty_database_has_an_empty_history(db, cli):
    assert not any(cli.json("history")["tables"].values())
