import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from size_matrix.simulated_stand import dbh_at, increment, mortality

import plotdb
from plotdb.methods import classes
from plotdb.store.schema import counting

CLASSES = [2, 6, 16, 30]
QUICK = {"species": "beech", "classes": CLASSES, "growth": "linear", "mortality_degree": 1, "bootstrap": 0}


def census_sheets():
    """Four censuses at unequal intervals. Growth doubles after the second; two rare species stand by."""
    rng = np.random.default_rng(3)
    dbh, sheets = dbh_at(rng.random(400)), []
    for label, year, speed in [("a", 2000, 0), ("b", 2006, 1), ("c", 2008, 2 / 3), ("d", 2012, 4 / 3)]:
        if speed:
            dbh = dbh + speed * increment(dbh) * rng.gamma(8, 1 / 8, len(dbh))
            dbh = np.append(
                np.where(rng.random(len(dbh)) < mortality(dbh), np.nan, dbh), [2.2] * int(15 * speed)
            )
        layer = np.where(dbh > 15 + np.arange(len(dbh)) % 20, "Overstory", "understory")
        beech = pd.DataFrame(
            {"tag": np.arange(len(dbh)) + 1, "species": "beech", "dbh_cm": dbh.round(1), "layer": layer}
        )
        rare = pd.DataFrame({"tag": [901, 902, 903], "species": ["yew", "yew", "box"], "dbh_cm": [20, 35, 1]})
        sheets.append(pd.concat([beech, rare]).assign(census=label, date=f"{year}-07-01"))
    sheet = pd.concat(sheets, ignore_index=True)
    return sheet.assign(status=np.where(sheet["dbh_cm"].isna(), "dead", "alive"))


SHEET = census_sheets()
WIDE = SHEET.query("species == 'beech'").pivot(index="tag", columns="census", values="dbh_cm")


def load(db, sheet, folder):
    sheet.to_csv(folder / "trees.csv", index=False)
    plotdb.load_trees(db, folder / "trees.csv", plot="wood")
    return db


@pytest.fixture(scope="module")
def wood(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wood")
    db = load(plotdb.connect(folder / "wood.sqlite", create=True), SHEET, folder)
    plotdb.plot(db, "wood", event={"storm": "2007-01-01", "frost": "2001-01-01"})
    return db


def test_beech_at_scbi_matches_r(scbi, shared, cli):
    command = """size-matrix --species fagr --min-dbh 2 --classes 2,4,6,11,16,28,40,52,64 --growth linear
        --mortality-degree 2 --reproductive-dbh 16 --no-trim --bootstrap 1000"""
    found = cli.json(*command.split(), "--db", scbi.path)
    expected = pd.read_csv(shared / "expected/size-matrix-fagr.csv")
    periods = pd.DataFrame(found["tables"]["periods"])[expected.columns].astype(float)
    limits = ["lambda_lower", "lambda_upper"]
    assert_allclose(periods.drop(columns=limits), expected.drop(columns=limits), rtol=1e-5)
    assert_allclose(periods[limits], expected[limits], atol=0.01)


def test_every_scbi_species_has_a_result_or_a_reason(scbi):
    species = plotdb.size_matrix(scbi, all_species=True, min_trees=500, bootstrap=0).tables["species"]
    assert len(species) == 73
    assert ((species["periods_estimated"] == 2) == species["reason"].isna()).all()
    assert ((species["periods_estimated"] == 2) == (species["trees"] >= 500)).all()


def test_sql_and_the_methods_agree_on_where_a_size_class_begins():
    assert classes.DBH_TOLERANCE_CM == counting.DBH_TOLERANCE_CM


def test_frequencies_are_the_counts_in_the_field_sheets(wood):
    found = plotdb.size_matrix(
        wood, **QUICK, method="frequencies", period={"first": "a:b"}, reproductive_dbh=16
    )
    start, end = (pd.cut(WIDE[census], [*CLASSES, np.inf], right=False, labels=False) for census in "ab")
    expected = (pd.crosstab(end, start) / start.value_counts()).to_numpy(copy=True)
    expected[0, 2:] += 15 / (WIDE["a"] >= 16).sum()
    assert_allclose(found.tables["entries"]["value"], expected.ravel())


def test_recruitment_and_growth_are_compared_over_unequal_intervals(wood):
    tables = plotdb.size_matrix(wood, **QUICK).tables
    assert tables["periods"]["period"].tolist() == ["a-b", "b-c", "c-d"]
    recruitment = stats.chisquare([15, 10, 20], 45 * np.array([2191, 731, 1461]) / 4383)
    assert_allclose(tables["recruitment_test"].loc[0, ["chi_square", "p"]].astype(float), recruitment)
    small = WIDE[WIDE["a"] < 6].dropna(subset="c")
    paired = stats.ttest_rel((small["c"] - small["b"]) / 731, (small["b"] - small["a"]) / 2191)
    assert_allclose(tables["growth_tests"].loc[0, ["trees", "t", "p"]].astype(float), [len(small), *paired])
    assert tables["size_distributions"]["n"].tolist() == WIDE.count().tolist()


def test_an_event_divides_the_periods_and_starts_the_experiments(wood, cli, tmp_path):
    command = """size-matrix --species beech --event storm --classes auto --growth linear
        --growth open=plateau --mortality-degree closed=2 --mortality-degree 1 --bootstrap 200
        --every 12,48 --out out"""
    found = cli.json(*command.split(), "--db", wood.path)
    closed, opened = found["tables"]["periods"]
    assert [(row["from_census"], row["to_census"]) for row in (closed, opened)] == [("a", "b"), ("b", "d")]
    assert (closed["growth_form"], opened["growth_form"]) == ("linear", "plateau")
    assert (closed["mortality_2"] is None, opened["mortality_2"] is None) == (False, True)
    assert closed["overstory_1"] > 0
    assert closed["reproductive_dbh_cm"] is None
    assert [row["closed_periods"] for row in found["tables"]["regimes"]] == [1, 7]
    (difference,) = found["tables"]["differences"]
    assert difference["annual_difference"] == pytest.approx(opened["lambda_annual"] - closed["lambda_annual"])
    assert (difference["p"] < 0.05) == (
        difference["annual_difference_lower"] * difference["annual_difference_upper"] > 0
    )
    assert len(found["tables"]["hypotheses"]) == 4
    assert len(list((tmp_path / "out").glob("*.png"))) == 8
    again = plotdb.size_matrix(wood, **found["options"] | {"jobs": 2})
    assert again.tables["periods"]["lambda_lower"].tolist() == [
        closed["lambda_lower"],
        opened["lambda_lower"],
    ]


def test_neither_the_engine_nor_the_order_of_rows_changes_the_limits(wood, any_db, tmp_path):
    options = QUICK | {"bootstrap": 40, "period": {"all": "a:d"}}
    shuffled = plotdb.size_matrix(load(any_db, SHEET.sample(frac=1, random_state=1), tmp_path), **options)
    pd.testing.assert_frame_equal(
        shuffled.tables["periods"], plotdb.size_matrix(wood, **options).tables["periods"]
    )


def test_every_species_has_a_result_or_a_reason(wood):
    found = plotdb.size_matrix(wood, all_species=True, min_trees=2, bootstrap=0)
    species = found.tables["species"].set_index("species")
    assert species["periods_estimated"].to_dict() == {"beech": 3, "box": 0, "yew": 0}
    assert pd.isna(species.loc["beech", "reason"])
    assert "fewer than 2 trees" in species.loc["box", "reason"]
    assert "too few" in species.loc["yew", "reason"]


def test_a_species_with_no_model_has_null_figures_and_the_same_columns(wood, cli):
    usual = plotdb.size_matrix(wood, **QUICK).tables["periods"].columns.tolist()
    for options, reason in [
        ("box", "no tree of 2 cm"),
        ("yew --classes 2,30", "no tree died"),
        ("yew --classes 2,30 --method frequencies", "no tree died"),
    ]:
        done = cli(
            "size-matrix", "--db", wood.path, "--species", *options.split(), "--format=json", "--out=out"
        )
        rows = json.loads(done.stdout)["tables"]["periods"]
        assert [(list(row), row["lambda"], row["lambda_lower"]) for row in rows] == [(usual, None, None)] * 3
        assert reason in done.stderr


def test_slips_missing_trees_and_absent_records_are_handled_openly(db, tmp_path):
    sheet = SHEET.query("census <= 'b'").drop(columns=["layer", "date"])
    slip, lost = WIDE[(WIDE["a"] > 20) & WIDE["b"].notna()].index[:2]
    sheet.loc[(sheet["tag"] == slip) & (sheet["census"] == "b"), "dbh_cm"] = 2.5
    sheet = sheet[(sheet["tag"] != lost) | (sheet["census"] == "a")]
    found = plotdb.size_matrix(load(db, sheet, tmp_path), **QUICK)
    untrimmed = plotdb.size_matrix(db, **QUICK, trim=False)
    (row,) = found.tables["periods"].to_dict("records")
    assert row["n"] == 399
    sound = WIDE.drop([slip, lost]).dropna(subset=["a", "b"])
    assert_allclose([row["growth_b"], row["growth_a"]], np.polyfit(sound["a"], sound["b"] - sound["a"], 1))
    assert untrimmed.tables["periods"].loc[0, "growth_a"] != pytest.approx(row["growth_a"], rel=0.01)
    assert found.tables["growth_trees"].loc[0, "excluded_shrinkage"] == 1
    assert np.isfinite(row["lambda"])
    assert np.isnan(row["lambda_annual"])
    for expected in ("went missing", "is unknown", "assumed to reproduce"):
        assert any(expected in warning for warning in found.warnings)


def test_a_minimum_dbh_taken_from_the_data_is_announced(db, tmp_path):
    load(db, SHEET.query("census <= 'b' and not dbh_cm < 5"), tmp_path)
    found = plotdb.size_matrix(db, species="beech", bootstrap=0)
    assert found.tables["classes"].loc[0, "lower_dbh_cm"] == 5
    assert any("Trees count from 5 cm" in warning for warning in found.warnings)


def test_recruitment_allows_for_the_ground_surveyed_in_a_plot_with_no_boundary(db, tmp_path):
    sheet = SHEET.query("census <= 'c'")
    load(db, sheet.assign(x=sheet["tag"] % 11 * 10, y=sheet["tag"] % 13 * 10), tmp_path)
    plotdb.plot(db, "wood", surveyed={"a": "0,0,50,120"})
    expected = plotdb.size_matrix(db, **QUICK).tables["recruitment"]["expected"]
    assert expected[0] / expected[1] == pytest.approx(2191 / 2 / 731)


def test_failed_replicates_are_counted_and_explained(wood):
    sparse = [2, 16, WIDE["a"].max()]
    options = QUICK | {"classes": sparse, "bootstrap": 200, "period": {"p": "a:b"}, "method": "frequencies"}
    found = plotdb.size_matrix(wood, **options)
    failed = found.tables["periods"].loc[0, "failed_replicates"]
    assert failed == pytest.approx(200 / np.e, abs=20)
    assert any(f"{failed} of 200 replicates failed" in text and "no trees" in text for text in found.warnings)


@pytest.mark.parametrize(
    ("options", "code", "message"),
    [
        ("", 2, "--all-species"),
        ("--species beech --period x=b:a", 2, "earlier census"),
        ("--species beech --period x=a-b", 2, "NAME=FROM:TO"),
        ("--species beech --growth wet=linear", 2, "no period 'wet'"),
        ("--species beech --growth cubic", 2, "'linear', 'plateau' or 'aic'"),
        ("--species beech --mortality-degree 7", 2, "--mortality-degree"),
        ("--species beech --classes 5,10 --min-dbh 2", 2, "must be --min-dbh"),
        ("--species beech --size-group small", 2, "ranges of dbh"),
        ("--species beech --event fire", 2, "frost, storm"),
        ("--species beech --event frost", 1, "two censuses before it"),
    ],
)
def test_mistakes_get_a_remedy(wood, cli, options, code, message):
    assert message in cli("size-matrix", "--db", wood.path, *options.split(), code=code).stderr
