import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from stands import assert_matches, load, rows

import plotdb
from plotdb.demo.simulation import SPECIES, simulate_forest
from plotdb.methods.rates import turnover_rate


def test_scbi_censuses(any_scbi, shared):
    assert_matches(plotdb.summary(any_scbi).tables["censuses"], shared / "expected/censuses.csv", ["census"])


def test_scbi_fates(any_scbi, shared):
    found = pd.concat(
        plotdb.rates(any_scbi, from_census=first, to_census=last, min_dbh=min_dbh).tables["fates"]
        for first, last in ((1, 2), (2, 3), (1, 3))
        for min_dbh in (1, 7.6)
    )
    found["min_dbh"] = found["min_dbh"].map("{:g}".format)
    # Tree 52009 is alive at census 2 with a dbh of 0. The reference takes that for a size and has it shrink;
    # by the rules 0 is no measurement, so it survived.
    tree = plotdb.sql(any_scbi, "SELECT status, dbh_cm FROM stem_census WHERE tag = '52009' AND census = '2'")
    assert (tree["status"].item(), tree["dbh_cm"].isna().item()) == ("alive", True)
    keys = ["fate", "from_census", "to_census", "min_dbh"]
    expected = pd.read_csv(shared / "expected/fates.csv", dtype=dict.fromkeys(keys, str), index_col=keys)
    expected = expected.sort_index()
    assert expected.loc[("shrank", "1", "2", "1"), "trees"] == 1
    expected.loc[("survived", "1", "2", "1"), "trees"] += 1
    expected = expected.drop(("shrank", "1", "2", "1"))
    pd.testing.assert_frame_equal(found.set_index(keys).sort_index(), expected, check_like=True)


def test_scbi_stem_rates_equal_fgeo(any_scbi, shared):
    found = plotdb.rates(any_scbi, unit="stem", by="species", min_dbh=1).tables["rates"]
    assert_matches(found, shared / "expected/rates-stems.csv", ["species", "from_census", "to_census"])


def test_classes_group_by_size_and_an_unnamed_group_is_explained(db):
    load(db, rows(1, "12 13"), rows(2, "25 26"))
    result = plotdb.rates(db, by="quadrat", classes=[10, 20])
    assert result.tables["rates"]["size_class"].tolist() == ["10-20", "20+"]
    assert any("with no quadrat" in warning for warning in result.warnings)


def test_plants_with_no_dbh_have_every_rate_but_growth(db, cli):
    load(db, rows(1, "A A A"), rows(2, "A D D"), rows(3, "A A D"))
    found = cli.json("rates", "--out", "out")
    assert found["tables"]["rates"][0]["mortality"] == pytest.approx(math.log(3 / 2) / 4)
    assert [warning[:27] for warning in found["warnings"]] == ["With no dbh, growth is null"]


def test_rates_by_hand(db):
    histories = ["10 11", "10 13", "10 A", "10 9.9", "10 D", "10 M", "- 10", "9 10"]
    result = plotdb.rates(load(db, *(rows(k, history) for k, history in enumerate(histories))), min_dbh=10)
    row = result.tables["rates"].iloc[0]
    assert row[["n_start", "survivors", "shrank", "deaths", "recruits", "missing"]].tolist() == [
        5,
        4,
        1,
        1,
        2,
        1,
    ]
    assert row["mortality"] == pytest.approx(math.log(5 / 4) / 4)
    assert row["mortality_annual"] == pytest.approx(1 - (4 / 5) ** 0.25)
    assert row["recruitment"] == pytest.approx(math.log(6 / 4) / 4)
    assert row["recruitment_upper"] == pytest.approx(-math.log(1 - stats.beta.ppf(0.975, 3, 5)) / 4)
    limits = stats.ttest_1samp([1 / 4, 3 / 4, -0.1 / 4], 0).confidence_interval()
    assert row[["growth_cm_lower", "growth_cm_upper"]].tolist() == pytest.approx(limits)
    assert any("1 tree(s)" in warning and "missing" in warning for warning in result.warnings)


def test_each_growth_rule_counts_what_it_leaves_out(db):
    load(
        db,
        rows("at-the-limit", "10 40", hom=[1.3, 1.365]),
        rows("fast", "10 40.1"),
        rows("shrunk", "10 9.39"),
        rows("barely-shrunk", "10 9.4"),
        rows("moved", "10 11", hom=[1.3, 1.4]),
        rows("forked", "10 D"),
        rows("forked", "5 6", stem="2"),
    )
    counts = [
        "growth_n",
        "excluded_too_fast",
        "excluded_shrinkage",
        "excluded_hom_changed",
        "excluded_stem_changed",
    ]
    assert plotdb.rates(db).tables["rates"].loc[0, counts].tolist() == [2, 1, 1, 1, 1]
    assert plotdb.rates(db, trim=False).tables["rates"].loc[0, counts].tolist() == [5, 0, 0, 0, 1]


def test_what_cannot_be_estimated_is_null_and_named(db, cli):
    load(
        db,
        rows(1, "10 D", species="doomed"),
        rows(2, "10 11", species="hale"),
        rows(3, "- 10", species="new"),
    )
    result = cli.json("rates", "--by", "species")
    doomed, hale, new = result["tables"]["rates"]
    assert (doomed["mortality"], new["mortality"], new["recruitment"]) == (None, None, None)
    assert hale["mortality"] == hale["mortality_lower"] == 0 < hale["mortality_upper"]
    assert all(any(name in warning for warning in result["warnings"]) for name in ("doomed", "hale", "new"))
    nobody = cli.json("rates", "--min-dbh", "500", "--out", "nobody")
    assert (nobody["tables"]["rates"][0]["n_start"], nobody["tables"]["rates"][0]["mortality"]) == (0, None)
    assert cli.json("rates", "--min-dbh", "500", "--by", "size-class")["tables"]["rates"] == []


def test_groups_by_size_class_and_quadrat(db):
    load(db, *(rows(dbh, f"{dbh} 30", quadrat=[q, q]) for dbh, q in ((9.9, "01"), (10, "01"), (25, "02"))))
    table = plotdb.rates(db, by=["quadrat", "size-class"], min_dbh=1, classes=[1, 10]).tables["rates"]
    assert table[["quadrat", "size_class", "n_start"]].to_numpy().tolist() == [
        ["01", "1-10", 1],
        ["01", "10+", 1],
        ["02", "10+", 1],
    ]


def test_a_lowered_minimum_or_an_enlarged_plot_is_pointed_out(db):
    old = [rows(k, "10 11", x=k / 4) for k in range(120)]
    load(db, *old, *(rows(f"small{k}", "- 2", x=10) for k in range(30)), plot="lowered")
    load(db, *old, *(rows(f"far{k}", "- 20", x=90) for k in range(30)), plot="enlarged")
    assert any("Try --min-dbh 10" in warning for warning in plotdb.rates(db, plot="lowered").warnings)
    assert any("--surveyed 1=" in warning for warning in plotdb.rates(db, plot="enlarged").warnings)
    assert not any(
        "artefacts" in warning for warning in plotdb.rates(db, plot="lowered", min_dbh=10).warnings
    )


def test_mortality_limits_cover_the_truth_about_95_times_in_100():
    deaths = np.random.default_rng(2).binomial(400, 1 - math.exp(-0.03 * 5), 4000)
    rate = turnover_rate(deaths, 400 - deaths, 5)
    assert 0.93 < ((rate.lower < 0.03) & (rate.upper > 0.03)).mean() < 0.97


def test_a_simulated_forest_gives_back_its_rates(db):
    pd.concat(simulate_forest(np.random.default_rng(3), trees=20_000, years=(2005, 2011))).to_csv(
        "f.csv", index=False
    )
    plotdb.load_trees(db, "f.csv", plot="simulated")
    found = plotdb.rates(db, by="species").tables["rates"].set_index("species")
    for species in ("oak", "elm"):
        assert found.loc[species, "mortality"] == pytest.approx(SPECIES.loc[species, "mortality"], rel=0.15)
        assert found.loc[species, "growth_cm"] == pytest.approx(SPECIES.loc[species, "growth_cm"], rel=0.03)
