"""Counts made from tagged plants, against histories worked by hand."""

import pytest

import plotdb
from plotdb.errors import DataError
from plotdb.queries import plots
from plotdb.queries import seedlings as queries

STATUS = {"N": "alive", "a": "alive", "d": "dead", "?": "missing"}


@pytest.fixture
def load(write_csv):
    def load_histories(db, histories, census=lambda at: {"census": 2001 + at}):
        """One letter a census: N is a new seedling, and a space no record."""
        rows = [
            {
                "tag": f"{quadrat}{number}",
                "quadrat": quadrat,
                "status": STATUS[letter],
                "seedling": letter == "N",
            }
            | census(at)
            for quadrat, plants in histories.items()
            for number, history in enumerate(plants)
            for at, letter in enumerate(history)
            if letter != " "
        ]
        plotdb.load_plants(db, write_csv(rows), plot="p", species="heac")

    return load_histories


def counts(db):
    with db.reading() as conn:
        steps, _ = queries.paired_plants(conn, plots.censuses(conn, plots.find_plot(conn, "p")), "heac")
    return {
        (s.quadrat, s.from_census): (s.new_start, s.old_start, s.new_end, s.old_end)
        for s in steps[steps["annual"]].itertuples()
    }


def test_counts_follow_the_rules_of_counting(any_db, load):
    load(
        any_db,
        {
            "plain": ["aaa", "Nad", "Nd ", " Na", "  a"],
            "lost": ["aaa", "a??", "a?a", "NNa"],
            "emptied": ["ad "],
            "late": ["  N"],
            "skipped": ["a a", "N a"],
        },
    )
    assert counts(any_db) == {
        ("plain", "2001"): (2, 1, 1, 2),
        ("plain", "2002"): (1, 2, 0, 3),  # one old plant was overlooked as a seedling
        ("lost", "2001"): (1, 2, 0, 3),  # never found again: left out; found later: survived
        ("lost", "2002"): (0, 2, 0, 2),  # unseen at the start: left out; flagged twice: old
        ("emptied", "2001"): (0, 1, 0, 0),
        ("emptied", "2002"): (0, 0, 0, 0),
        ("late", "2001"): (0, 0, 0, 0),
        ("late", "2002"): (0, 0, 1, 0),
    }


def test_the_plants_own_dates_decide_what_is_a_year(any_db, load):
    dates = ["2001-03-01", "2003-03-01", "2004-02-01"]
    load(any_db, {"q": ["aaa", "Naa"]}, lambda at: {"census": at + 1, "date": dates[at]})
    assert list(counts(any_db)) == [("q", "2")]


def test_the_analysis_sets_the_known_fates_beside_its_estimates(db, load):
    load(db, {f"q{k}-": ["aaa", "aad", "Naa", "Nd", "Nd", " Na", "a??"] for k in range(10)})
    result = plotdb.seedlings(db, chains=2, draws=50, warmup=50)
    overall = result.tables["years"].query("year == 'all'")
    assert overall["seedlings"].tolist() == [40, 50]
    assert overall["known"].tolist() == [2 / 4, 4 / 5]
    assert any(warning.startswith("10 plant(s) went missing") for warning in result.warnings)


def test_plants_need_quadrats_and_a_seedling_flag(db, write_csv):
    rows = [{"tag": 1, "census": year, "status": "alive", "seedling": year == 2001} for year in (2001, 2002)]
    plotdb.load_plants(db, write_csv(rows), plot="unplaced")
    plotdb.load_plants(
        db, write_csv([row | {"seedling": False} for row in rows], "adults.csv"), plot="adults"
    )
    with pytest.raises(DataError, match="--column quadrat=HEADER"):
        plotdb.seedlings(db, plot="unplaced")
    with pytest.raises(DataError, match="--column seedling=HEADER"):
        plotdb.seedlings(db, plot="adults")
