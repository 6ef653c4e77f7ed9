import numpy as np
import pytest

import plotdb
from plotdb.demo import shrubs

PUBLISHED = "spicebush-published.toml"
ONE_SEX = {"transitions": [[0, 0], [0.1, 0.8]], "stages": ["seed", "adult"], "fertility": {"adult": 3}}
FOREST = {"gap_rate": 0.01, "closure_years": 4}


@pytest.fixture(scope="module")
def thicket(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thicket")
    db = plotdb.connect(folder / "plotdb.sqlite", create=True)
    shrubs.load_thicket(db, folder, np.random.default_rng(3))
    return db


def test_the_published_study_needs_no_database(cli, tmp_path):
    tables = cli.json("run", PUBLISHED, "--out", "out")["tables"]
    rates = {0.0086: [1.0134, 1.0129, 1.0123, 1.0107], 0.0172: [1.0197, 1.0188, 1.0178, 1.0149]}
    expected = {(k, y): rate for k in rates for y, rate in zip((0, 0.2, 0.4, 1), rates[k], strict=True)}
    found = {(row["gap_rate"], row["dispersal"]): row["lambda"] for row in tables["scenarios"]}
    assert found == pytest.approx(expected, abs=5.1e-5)
    assert len(tables["scenarios"]) == len(tables["female_costs"]) == 8
    assert len(list((tmp_path / "out").rglob("*.png"))) == 6
    assert not (tmp_path / "plotdb.sqlite").exists()


def test_shares_and_elasticities_sum_to_one(db):
    states = plotdb.run(db, PUBLISHED).tables["distribution"]
    sums = states.groupby(["gap_rate", "dispersal", "female_cost"])[["share", "elasticity"]].sum()
    assert sums.to_numpy() == pytest.approx(1)
    assert (states.query("sex == 'male'")["elasticity"] == 0).all()


def test_one_printed_digit_decides_the_sex_ratio(db):
    printed = plotdb.run(db, PUBLISHED)
    males = np.array(printed.options["male_transitions"]["rows"])
    males[3, 3] = 0.7023
    mended = plotdb.run(db, PUBLISHED, male_transitions=males).tables["scenarios"]
    assert printed.tables["scenarios"]["sex_ratio"].agg(["min", "max"]).tolist() == pytest.approx(
        [0.85, 0.91], abs=0.005
    )
    assert mended["sex_ratio"].to_numpy() == pytest.approx(1, abs=1e-6)
    assert mended["lambda"].tolist() == pytest.approx(printed.tables["scenarios"]["lambda"].tolist())


def test_costs_by_stage_and_sex(db):
    result = plotdb.run(db, PUBLISHED, male_cost={"adults": 0.1, "large": 0.2})
    assert result.tables["costs"]["male_cost"][:5].tolist() == [0.2, 0.5, 0.5, 0.1, 0.2]
    closed = result.tables["matrices"].query("patch == 9 and female_cost == 1 and to_stage == 'large'")
    expected = [0.2668 * 0.3349, 0.9645 * 0.3349, 0.2977 * 0.9, 0.9827 * 0.8]
    assert closed["value"].tolist() == pytest.approx(expected)


def test_without_gaps_lambda_and_its_limits_are_those_of_closed_canopy(db):
    costs, variances = {"seed": 0.5, "adults": 0, "fruit": 0}, [[0, 0.01], [0.0001, 0.0004]]
    tables = plotdb.patches(
        db, **ONE_SEX, gap_rate=0, closure_years=3, cost=costs, variances=variances
    ).tables
    columns = ["lambda", "lambda_lower", "lambda_upper"]
    assert tables["scenarios"]["lambda"].to_numpy() == pytest.approx(0.05 * 3 + 0.8)
    assert tables["scenarios"][columns].iloc[0].tolist() == pytest.approx(
        tables["patch_types"][columns].iloc[-1].tolist()
    )


def test_the_whole_chain_recovers_the_simulated_truth(thicket):
    assert plotdb.gaps(thicket).tables["dynamics"]["gap_rate"][0] == pytest.approx(shrubs.GAP_RATE, rel=0.2)
    entries = plotdb.run(thicket, "stage-matrix.toml", bootstrap=300).tables["entries"]
    entries = entries.query("from_sex == to_sex == 'female'").set_index(["from_stage", "to_stage"])
    places = [("seed", "seedling"), ("seedling", "juvenile"), ("juvenile", "juvenile"), ("juvenile", "0-400")]
    for place, truth in zip(places, shrubs.IN_GAPS.values(), strict=False):
        error = entries.loc[place, "variance"] ** 0.5
        assert abs(entries.loc[place, "value"] - truth) < 3 * error < truth

    result = plotdb.run(thicket, "patches.toml", bootstrap=100)
    assert result.tables["costs"]["cost"].tolist() == pytest.approx(
        [0.2, 0.5, 0.5, 0.65, 0.65, 0.1], abs=0.07
    )
    scenarios = result.tables["scenarios"]
    assert (scenarios["lambda_lower"] < scenarios["lambda"]).all()
    assert scenarios.groupby("gap_rate")["lambda"].mean().is_monotonic_increasing


def test_a_published_matrix_takes_its_other_links_from_the_database(thicket):
    result = plotdb.patches(thicket, **ONE_SEX, size="volume", classes=[0], dispersal=0)
    assert result.tables["costs"]["source"].tolist() == ["assumed", "estimated", "estimated"]
    assert result.tables["scenarios"]["gap_rate"][0] == plotdb.gaps(thicket).tables["dynamics"]["gap_rate"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--cost adults=X --cost fruit=X"),
        ({"cost": {"tree": 0.5}}, "cannot be given for 'tree'"),
        ({"cost": {"adults": 1.5}}, "less than or equal to 1"),
        ({"male_cost": {"adults": 0.5}}, "two sexes"),
    ],
)
def test_mistakes_are_explained(db, options, message):
    with pytest.raises(plotdb.UsageError, match=message):
        plotdb.patches(db, **ONE_SEX, **FOREST, **options)
