import numpy as np
import pandas as pd
import pytest

import plotdb


def history(tag, *states, **always):
    """One plant's rows from 2000 on. A state is a stage, a status, a dict of cells, or None for no row."""
    rows = []
    for year, state in enumerate(states, 2000):
        if isinstance(state, str):
            state = {"status": state} if state in ("dead", "missing") else {"stage": state}
        if state is not None:
            rows.append({"tag": tag, "census": year, "status": "alive", **always, **state})
    return rows


def adult(stage, fruits=""):
    return {"stage": stage, "fruits": fruits}


DIOECIOUS = [
    *history("s1", "seedling", "juvenile"),
    *history("s2", "seedling", "dead"),
    *history("s3", "seedling", "missing"),
    *history("j1", "juvenile", adult("small", 0), sex="F"),
    *history("j2", "juvenile", "small", sex="M"),
    *history("j3", "juvenile", "juvenile"),
    *history("j4", "juvenile", "dead"),
    *history("f1", adult("small", 10), adult("small", 8), sex="F"),
    *history("f2", adult("small", 10), adult("large", 30), sex="F"),
    *history("f3", adult("large", 40), adult("large", 50), sex="F"),
    *history("f4", adult("large", 40), "dead", sex="F"),
    *history("m1", "small", "large", sex="M"),
    *history("m2", "large", "dead", sex="M"),
    *history("m3", "large", "small", sex="M"),
    *(row for n in range(5) for row in history(f"n{n}", None, "seedling")),
    *history("overlooked", None, "juvenile"),
]


@pytest.fixture
def load(db, write_csv):
    return lambda rows: plotdb.load_plants(db, [write_csv(rows)], plot="p", species="libe")


@pytest.fixture(scope="module")
def dioecious(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dioecious")
    pd.DataFrame(DIOECIOUS).to_csv(folder / "plants.csv", index=False)
    db = plotdb.connect(folder / "plotdb.sqlite", create=True)
    plotdb.load_plants(db, [folder / "plants.csv"], plot="p", species="libe")
    return db


def as_matrix(result, period="pooled", column="value"):
    values = result.tables["entries"].query("period == @period")[column].to_numpy()
    return values.reshape(int(len(values) ** 0.5), -1)


def test_a_two_sex_matrix_worked_by_hand(any_db, write_csv):
    plotdb.load_plants(any_db, [write_csv(DIOECIOUS)], plot="p", species="libe")
    result = plotdb.stage_matrix(any_db, primary_sex_ratio=3, seeds_per_fruit=2, bootstrap=0)
    young = np.zeros((5, 5))
    young[1, 0], young[2, 1], young[2:4, 2] = 5 / 200, 1 / 2, [1 / 4, 2 / 4]
    females, males, seeds = young.copy(), young.copy(), np.zeros((5, 5))
    females[3:, 3:], males[3:, 3:] = [[0.5, 0], [0.5, 0.5]], [[0, 0.5], [1, 0]]
    seeds[0] = np.array([0, 0, 0, 8, 80]) @ females
    expected = np.block([[females + seeds / 4, np.zeros((5, 5))], [3 * seeds / 4, males]])
    assert as_matrix(result) == pytest.approx(expected)

    roots, vectors = np.linalg.eig(expected)
    stable = np.abs(vectors[:, roots.real.argmax()])
    period = result.tables["periods"].iloc[0]
    assert period["lambda"] == pytest.approx(roots.real.max())
    assert period["sex_ratio"] == pytest.approx(stable[8:].sum() / stable[3:5].sum())
    assert period[["followed", "missing", "recruits"]].tolist() == [13, 1, 5]
    assert period["lambda_if_missing_died"] < period["lambda"]
    assert "seedling, juvenile, small, large" in result.notes[0]
    assert any("1 case(s) a new plant was not a seedling" in warning for warning in result.warnings)


def test_one_sex_pools_the_males_as_barren(dioecious):
    stages = plotdb.stage_matrix(dioecious, sexes=1, bootstrap=0).tables["stages"].set_index("stage")
    assert stages.loc["large", ["followed", "survival", "seeds"]].tolist() == pytest.approx([4, 0.5, 80 / 3])


def test_ramets_sum_as_cones(db, load):
    cone = {"basal_diameter_cm": 2, "height_m": 1.5, "fruits": 3}  # 157 cm3
    rows = (
        history("a", cone, cone, stem=1) + history("a", None, cone, stem=2) + history("b", cone, cone, stem=1)
    )
    rows += history("c", cone, cone, stem=1) + history("c", cone, cone | {"height_m": ""}, stem=2)
    load(rows)
    result = plotdb.stage_matrix(db, classes=[0, 300], bootstrap=0)
    assert as_matrix(result)[1:, 1:] == pytest.approx(np.array([[0.5, 0], [0.5, 1]]))
    assert result.tables["stages"]["seeds"].tolist() == [0, 3, 6]


def test_missing_plants_follow_the_rules_of_counting(db, load):
    small, large = {"leaves": 1, "fruits": 1}, {"leaves": 9, "fruits": 4}
    load(
        history("found again", small, "missing", large)
        + history("lost", small, "missing", "dead")
        + history("died", small, "dead")
        + history("shrank", large, {"leaves": 0}, small)
        + history("grew", small, large, large)
    )
    result = plotdb.stage_matrix(db, size="leaves", classes=[1, 5], by_year=True, bootstrap=0)
    assert as_matrix(result, "2000-2001")[1:, 1:] == pytest.approx(np.array([[1 / 3, 0], [1 / 3, 0]]))
    periods = result.tables["periods"].set_index("period")
    assert periods["followed"].tolist() == [5, 4, 1]
    assert periods["recruits"].tolist() == [1, 0, 1]
    assert np.isnan(periods.loc["2001-2002", "lambda"])
    assert any("2001-2002 has no lambda" in warning and "1-5" in warning for warning in result.warnings)


def test_a_last_census_at_which_all_died_counts(db, load):
    load(
        history("a", adult("x", 2), adult("x", 2), "dead")
        + history("b", adult("x", 2), adult("x", 2), "dead")
    )
    assert plotdb.stage_matrix(db, bootstrap=0).tables["stages"]["survival"][1] == 0.5


def test_an_interval_of_another_length_is_not_pooled(db, load):
    plant = adult("x", 2)
    load(
        history("a", plant, plant, plant, None, None, "dead")
        + history("b", plant, plant, plant, None, None, plant)
    )
    result = plotdb.stage_matrix(db, bootstrap=0)
    assert result.tables["stages"]["survival"][1] == 1
    assert "2002 to 2005 are left out" in result.warnings[0]


def test_costs_from_columns_of_the_plants(db, load):
    rows = []
    for light, alive, total in ((150, 18, 24), (30, 44, 116)):
        for n in range(total):
            rows += history(f"s{light}-{n}", "seedling", "adult" if n < alive else "dead", lux=light)
    for site, growth, crop in (("gap", 30, 20), ("understorey", 10, 15)):
        for n, noise in enumerate([1, -1, -1, 1]):
            before, after = (
                {"size": 10 * n, "fruits": crop + n + noise},
                {"size": 10 * n + growth + noise, "fruits": 0},
            )
            rows += history(f"{site}{n}", before, after, stage="adult", site=site)
    load(rows)
    result = plotdb.stage_matrix(db, size="size", canopy="site", light="lux", bootstrap=0)
    costs = result.tables["costs"].set_index("stage")
    assert costs["cost"].to_dict() == pytest.approx(
        {"seedling": 0.4943, "adults": 2 / 3, "fruit": 5 / 21.5}, abs=5e-5
    )
    assert costs.loc["seedling", "statistic"] == pytest.approx(11.07, abs=0.005)


def test_with_no_fruits_the_last_stage_breeds(db, load):
    load(
        history("a", "young", "old")
        + history("b", "old", "old")
        + history("c", "old", "dead")
        + history("new", None, "young")
    )
    result = plotdb.stage_matrix(db, stages="young,old", bootstrap=0)
    assert as_matrix(result) == pytest.approx(np.array([[0, 1, 0.5], [0.5, 0, 0], [0, 1, 0.5]]))
    assert "only the last stage, old," in result.warnings[0]


def test_a_stage_called_dead_is_refused(db, load):
    rows = history("a", adult("x", 2), adult("x", 2)) + history("b", adult("x", 2), adult("Dead"))
    load(rows)
    with pytest.raises(plotdb.DataError, match="'Dead' are stored as alive"):
        plotdb.stage_matrix(db)


def test_doubtful_readings_of_the_records_are_named(db, load):
    plants = [row for tag in "abc" for row in history(tag, adult("x"), adult("x"))]
    load([*history("d", adult("x", 0), adult("x", 8)), *history("new", None, "x"), *plants])
    warnings = " ".join(plotdb.stage_matrix(db, bootstrap=0).warnings)
    assert "7 empty ones were read as not counted" in warnings
    assert "all 1 new plants count as offspring" in warnings


@pytest.mark.parametrize(
    ("options", "mothers"), [({}, 1), ({"sexes": 2}, 1 / 2), ({"primary_sex_ratio": 3}, 1 / 4)]
)
def test_only_female_seeds_of_a_published_matrix_are_mothers(options, mothers):
    result = plotdb.stage_matrix(transitions=[[0, 0], [0.1, 0.8]], fertility={"2": 4}, **options)
    assert result.tables["periods"]["lambda"][0] == pytest.approx(0.1 * 4 * mothers + 0.8)
    assert any("add --sexes 2" in note for note in result.notes) == (mothers == 1)


def test_published_numbers_need_no_database(cli, tmp_path):
    (tmp_path / "t.csv").write_text("stage,seed,adult\nseed,0,0\nadult,0.1,0.8\n")
    (tmp_path / "v.csv").write_text("stage,seed,adult\nseed,0,0\nadult,0,0.0001\n")
    flags = ["--transitions", "t.csv", "--variances", "v.csv", "--fertility", "adult=2"]
    tables = cli.json("stage-matrix", *flags, "--survivors", "juvenile=17/25,32/95", "--out", "out")["tables"]
    period = tables["periods"][0]
    assert period["lambda"] == pytest.approx(1.0)  # the matrix has rank 1: 0.1 x 2 + 0.8
    assert period["lambda_upper"] == pytest.approx(1 + 1.96 * 0.8 * 0.01)
    assert tables["costs"][0]["statistic"] == pytest.approx(9.65, abs=0.005)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stages": "seedling,small"}, "lacks: juvenile, large"),
        ({"size": "girth"}, "no recorded size 'girth'"),
        ({"classes": [0, 5]}, "no sizes to cut"),
        ({"first_adult": "big"}, "no tagged stage"),
        ({"habitat": "gap"}, "load gaps"),
        ({"light": "lux"}, "have a column 'lux'"),
        ({"young": "counted"}, "twice"),
        ({"sexes": 1, "primary_sex_ratio": 2}, "needs two sexes"),
        ({"fertility": {"large": 3}}, "go with --transitions"),
        ({"survivors": {"seedling": "5/4,1/2"}}, "survivors over totals"),
        ({"transitions": [[0, 30], [0.1, 0.8]], "fertility": {"2": 3}}, "leave reproduction out"),
        ({"transitions": [[0, 0], [0.1, 0.8]], "fertility": {"big": 3}}, "stage 'big'"),
    ],
)
def test_mistakes_are_explained(dioecious, options, message):
    with pytest.raises(plotdb.PlotdbError, match=message):
        plotdb.stage_matrix(dioecious, **options)


def test_heliconia_agrees_with_a_direct_count(db, shared, tmp_path):
    survey = pd.read_csv(shared / "data/heliconia/HDP_survey.csv").query("plot_id == 'FF-1'")
    survey.to_csv(tmp_path / "survey.csv", index=False)
    plotdb.load_plants(db, [tmp_path / "survey.csv"], column={"seedling": "recorded_sdlg", "fruits": "infl"})
    result = plotdb.stage_matrix(db, size="shts", classes=[0, 3], bootstrap=200)

    survey["stage"] = np.select([survey.recorded_sdlg, survey.shts < 3, survey.shts >= 3], [1, 2, 3], np.nan)
    stage, status = (
        survey.pivot(index="plant_id", columns="year", values=v) for v in ("stage", "census_status")
    )
    moves = np.zeros((5, 4))
    for year in stage.columns[:-1]:
        lives = (status.loc[:, year + 1 :] == "measured").any(axis=1)
        end = (
            stage[year + 1].fillna(stage[year].clip(lower=2)).where(lives).mask(status[year + 1] == "dead", 4)
        )
        known = stage[year].notna() & end.notna()
        np.add.at(moves, (end[known].astype(int), stage[year][known].astype(int)), 1)
    assert as_matrix(result)[1:, 1:] == pytest.approx((moves[:, 1:] / moves[:, 1:].sum(axis=0))[1:4])
    period = result.tables["periods"].iloc[0]
    assert period["recruits"] == survey.query("year > 1998").recorded_sdlg.sum()
    assert period["bootstrap_lower"] < period["lambda"] < period["bootstrap_upper"]
