import numpy as np
import pandas as pd
import pytest
from stands import load, rows

import plotdb
from plotdb.queries import plots
from plotdb.queries.fates import fates


def fates_between(db, first, last, min_dbh, **options):
    with db.reading() as conn:
        censuses = plots.censuses(conn, plots.find_plot(conn, None))
        (interval,) = plots.intervals(conn, [(censuses[first - 1], censuses[last - 1])])
        return fates(conn, interval, min_dbh, **options).set_index("tag")


def histories(db, view):
    found = plotdb.sql(db, f"SELECT tag, status FROM {view} ORDER BY census_order")
    return found.groupby("tag")["status"].agg(" ".join).to_dict()


def test_a_stem_with_no_row_or_a_missing_one(any_db):
    load(
        any_db,
        rows("stays-dead", "10 D - -"),
        rows("lost", "10 - - -"),
        rows("overlooked", "10 - M 12"),
        rows("lost-then-dead", "10 M D -"),
        rows("revived", "10 D - 12"),
        rows("late", "- - 10 11"),
    )
    assert histories(any_db, "stem_census") == {
        "stays-dead": "alive dead dead dead",
        "lost": "alive missing missing missing",
        "overlooked": "alive alive alive alive",
        "lost-then-dead": "alive missing dead dead",
        "revived": "alive dead dead alive",
        "late": "alive alive",
    }
    censuses = plotdb.summary(any_db).tables["censuses"]
    assert censuses["live_stems"].tolist() == [5, 0, 1, 3]
    assert censuses["presumed_alive"].tolist() == [0, 1, 1, 0]


def test_forestgeo_stem_codes_give_the_tree_its_status(any_db, write_csv):
    pairs = {"1": "PP", "2": "DG", "3": "MM", "4": "AG", "5": "DM"}
    table = [
        {
            "treeID": tag,
            "stemID": f"{tag}{k}",
            "tag": tag,
            "StemTag": k,
            "sp": "litu",
            "quadrat": "0101",
            "gx": 1,
            "gy": 1,
        }
        | {
            "CensusID": 1,
            "dbh": 100 * (status == "A"),
            "hom": 1.3,
            "DFstatus": "alive",
            "date": 18000,
            "status": status,
        }
        for tag, codes in pairs.items()
        for k, status in enumerate(codes, start=1)
    ]
    plotdb.load_trees(any_db, write_csv(table), plot="p")
    assert histories(any_db, "tree_census") == {"2": "dead", "3": "missing", "4": "alive", "5": "missing"}


def test_the_largest_live_stem_speaks_for_the_tree_and_ties_go_to_the_lowest_tag(any_db):
    load(
        any_db,
        rows("t", "20 20 D", stem="10", x=1),
        rows("t", "20 19 A", stem="2", x=2),
        rows("t", "5 6 7", stem="1", x=3),
    )
    tree = plotdb.sql(
        any_db, "SELECT main_stem, dbh_cm, x, live_stems FROM tree_census ORDER BY census_order"
    )
    assert tree.to_numpy().tolist() == [["2", 20, 2, 3], ["10", 20, 1, 3], ["1", 7, 3, 2]]


def test_each_fate(any_db):
    expected = {
        "7.6 7.6": "survived",
        "10 A": "survived",
        "10 7.5": "shrank",
        "10 D": "died",
        "10 M": "missing",
        "10 -": "missing",
        "7.5 7.6": "recruited",
        "- 30": "recruited",
        "D 10": "recruited",
        "A 10": None,
        "M 10": None,
        "5 D": None,
    }
    load(any_db, *(rows(history, history) for history in expected))
    wanted = {history: fate for history, fate in expected.items() if fate}
    assert fates_between(any_db, 1, 2, 7.6)["fate"].to_dict() == wanted
    plotdb.plot(any_db, min_dbh={"1": 7.6})
    assert (
        dict(plotdb.sql(any_db, "SELECT tag, fate FROM tree_fate WHERE fate IS NOT NULL").to_numpy())
        == wanted
    )


def test_ground_surveyed_once_yields_neither_recruits_nor_deaths(any_db):
    sides = [
        rows(f"{name}{x}", history, x=x)
        for name, history in (("old", "10 D"), ("new", "- 10"))
        for x in (50, 51)
    ]
    load(any_db, *sides)
    for census in "12":
        plotdb.plot(any_db, surveyed={"1": "none", "2": "none", census: "0,0,50,100"})
        found = fates_between(any_db, 1, 2, 1)["fate"].to_dict()
        assert found == {"old50": "died", "new50": "recruited", "old51": "missing"}


def test_an_interval_takes_the_live_stems_dates_else_the_censuses(any_db):
    dates = {
        "a": ["2000-01-01", "2001-01-01"],
        "b": ["2000-01-03", "2001-01-05"],
        "c": ["2000-01-02", "2001-12-31"],
    }
    load(any_db, *(rows(tag, "10 D" if tag == "c" else "10 11", date=days) for tag, days in dates.items()))
    assert plotdb.rates(any_db).tables["rates"]["years"].item() == pytest.approx(367 / 365.25)

    load(any_db, rows("a", "10 10", date=[None, None]), plot="undated")
    undated = plotdb.rates(any_db, plot="undated")
    assert undated.tables["rates"][["years", "mortality", "growth_cm"]].isna().all(axis=None)
    assert any("--date" in warning for warning in undated.warnings)
    plotdb.plot(any_db, "undated", date={"1": "2000-07-01", "2": "2004-06-01/2004-07-31"})
    assert plotdb.rates(any_db, plot="undated").tables["rates"]["years"].item() == pytest.approx(4)


def stem_state(history, k):
    """The written rules, one stem at a time: (status, dbh), or None before its first row."""
    before = [seen for seen in history[: k + 1] if seen != "-"]
    if not before:
        return None
    if before[-1] == "D":
        return "dead", None
    if history[k] not in "M-":
        return "alive", None if history[k] == "A" else float(history[k])
    return "alive" if any(seen not in "DM-" for seen in history[k + 1 :]) else "missing", None


def fate_by_hand(stems, first, last, min_dbh):
    def state(k):
        known = list(filter(None, (stem_state(history, k) for history in stems)))
        status = next((s for s in ("alive", "missing", "dead") if s in dict(known)), None)
        return status, max((dbh for _, dbh in known if dbh), default=None)

    (status0, dbh0), (status1, dbh1) = state(first - 1), state(last - 1)
    if dbh0 and dbh0 >= min_dbh:
        alive = "shrank" if dbh1 and dbh1 < min_dbh else "survived"
        return {"dead": "died", "missing": "missing", "alive": alive}[status1]
    return "recruited" if dbh1 and dbh1 >= min_dbh and (status0, dbh0) != ("alive", None) else None


def test_random_histories_follow_the_written_rules(any_db):
    rng = np.random.default_rng(5)
    trees = {
        f"t{k}": rng.choice(["4", "10", "12.5", "A", "D", "M", "-"], (rng.integers(1, 4), 4)).tolist()
        for k in range(400)
    }
    load(
        any_db,
        *(rows(tag, " ".join(h), stem=n) for tag, stems in trees.items() for n, h in enumerate(stems, 1)),
    )
    for first, last in (1, 2), (2, 3), (1, 4), (3, 4):
        by_hand = pd.Series(
            {tag: fate_by_hand(stems, first, last, 10) for tag, stems in trees.items()}
        ).dropna()
        assert by_hand.nunique() == 5
        assert fates_between(any_db, first, last, 10)["fate"].to_dict() == by_hand.to_dict()
