import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from stands import assert_matches, load, rows

import plotdb
from plotdb.demo.simulation import simulate_forest
from plotdb.methods.subpopulations import balanced_cut, bootstrap_growth_rates


@pytest.fixture(scope="module")
def sheets():
    """A simulated forest in which some trees go missing or unmeasured."""
    rng = np.random.default_rng(4)
    table = pd.concat(simulate_forest(rng, trees=4000, width_m=200, height_m=200), ignore_index=True)
    table.loc[rng.random(len(table)) < 0.02, "dbh_cm"] = np.nan
    return table[rng.random(len(table)) > 0.02]


def loaded(db, table):
    table.to_csv("forest.csv", index=False)
    plotdb.load_trees(db, "forest.csv", plot="forest")
    return db


@pytest.fixture
def forest(db, sheets):
    return loaded(db, sheets)


def test_scbi_hickory(any_scbi, shared):
    tables = plotdb.subpopulations(any_scbi, species="cagl", from_census=1, to_census=3).tables
    assert_matches(tables["subpopulations"], shared / "expected/subpopulations-cagl.csv", ["subpopulation"])
    assert_matches(tables["trees"], shared / "expected/subpopulations-cagl-trees.csv", ["tag"])
    assert (len(tables["subpopulations"]), len(tables["trees"])) == (4, 967)


@pytest.mark.parametrize("species", ["maple", "beech"])
def test_the_sql_example_equals_python(any_db, sheets, species):
    plotdb.neighbours(loaded(any_db, sheets), radius=12, min_dbh=7.6)
    in_sql = plotdb.sql(
        any_db, "subpopulations.sql", plot="forest", species=species, **{"from": "1", "to": "3"}
    )
    in_python = plotdb.subpopulations(any_db, species=species).tables["trees"]
    assert set(in_sql["fate"]) >= {"survived", "died", "missing", "recruited"}
    pd.testing.assert_frame_equal(in_sql, in_python[in_sql.columns], check_dtype=False)


def test_shuffled_rows_change_nothing(forest, sheets, tmp_path):
    shuffled = loaded(
        plotdb.connect(tmp_path / "other.sqlite", create=True), sheets.sample(frac=1, random_state=1)
    )
    for analysis in plotdb.summary, plotdb.rates, plotdb.subpopulations:
        first, second = (analysis(db, species="maple").tables for db in (forest, shuffled))
        for name in first:
            pd.testing.assert_frame_equal(first[name], second[name], check_exact=True)


def test_which_neighbours_count(db):
    load(
        db,
        rows("target", "20 25", species="maple"),
        rows("target", "15 D", stem="2", species="maple"),
        rows("recruit", "- 22", species="maple", x=51),
        rows("edge", "20 21", species="maple", x=11.9),
        rows("canopy-at-12-m", "41 D", species="elm", x=62),
        rows("not-canopy", "40.9 D"),
        rows("too-far", "60 D", x=37.9),
        rows("larger", "20.1 21"),
        rows("same-size", "20 30"),
        rows("shrank", "30 5"),
        rows("lost", "50 M"),
    )

    def trees(**options):
        return plotdb.subpopulations(db, species="maple", **options).tables["trees"].set_index("tag")

    assert trees()[["dead_canopy", "persistent"]].T.to_dict("list") == {"recruit": [1, 2], "target": [1, 1]}
    assert trees(competition="symmetric").loc["target", "persistent"] == 2
    assert trees(neighbours="conspecific")["persistent"].tolist() == [1, 0]
    assert trees(measure="basal_area").loc["target", "persistent"] == pytest.approx(np.pi * 0.1005**2)
    assert trees(dead_species="elm")["beside_named_dead"].all()
    assert not trees(dead_species="oak")["beside_named_dead"].any()


def test_small_groups_are_pooled_and_the_named_group_overlaps(forest):
    result = plotdb.subpopulations(forest, species="maple", min_trees=10_000, dead_species="elm")
    groups = result.tables["subpopulations"].set_index("subpopulation")["n_start"]
    assert groups.index.tolist() == ["disturbed", "undisturbed", "beside-dead-elm"]
    assert 0 < groups["beside-dead-elm"] < groups["disturbed"]
    assert set(result.tables["comparisons"]["source"]) == {"subpopulation", "size_class"}


def test_recruitment_is_the_papers_formula_and_the_matrix_returns_lambda(forest):
    tables = plotdb.subpopulations(forest, species="maple", min_trees=10_000).tables
    groups = tables["subpopulations"].set_index("subpopulation")
    for name, a in groups.iterrows():
        rate = a["lambda"]
        printed = -(a.a11 - rate) * (a.a22 - rate) * (a.a33 - rate) / (a.a21 * a.a32 - a.a31 * (a.a22 - rate))
        assert a["recruitment_lower"] < a["recruitment"] == pytest.approx(printed)
        own = {
            table: frame[frame["subpopulation"] == name]
            for table, frame in tables.items()
            if "subpopulation" in frame
        }
        assert own["matrices"]["lambda"].item() == pytest.approx(rate)
        assert own["elasticities"]["elasticity"].sum() == pytest.approx(1)
        matrix, start = (
            own["elasticities"]["entry"].to_numpy().reshape(3, 3),
            own["classes"]["n_start"].to_numpy(),
        )
        assert own["projection"]["trees"].iloc[2] == pytest.approx((matrix @ matrix @ start).sum())
        test = stats.chisquare(start, start.sum() * own["distributions"]["stable"])
        assert own["matrices"][["chi_square", "p"]].iloc[0].tolist() == pytest.approx(list(test))


def test_the_mortality_comparison_equals_a_log_linear_model_of_the_table(forest):
    tables = plotdb.subpopulations(forest, species="maple", min_trees=1).tables
    cells = tables["classes"].query("n_start > 0")
    cells[["disturbance", "crowding"]] = cells["subpopulation"].str.split("-", expand=True)
    cells = cells.assign(cell=cells.index.astype(str))
    counts = pd.concat(
        [cells.assign(died=1, n=cells.deaths), cells.assign(died=0, n=cells.n_start - cells.deaths)]
    )

    def deviance(sources):
        formula = "n ~ cell + died + " + " + ".join(f"died:{source}" for source in sources)
        return smf.glm(formula, counts, family=sm.families.Poisson()).fit().deviance

    found = tables["comparisons"].query("component == 'mortality'").set_index("source")["chi_square"]
    assert len(found) == 3
    for source in found.index:
        assert found[source] == pytest.approx(
            deviance(found.index.drop(source)) - deviance(found.index), abs=1e-5
        )


def test_the_multinomial_bootstrap_equals_drawing_trees():
    rng = np.random.default_rng(6)
    drawn = rng.choice(np.repeat([0, 1, 2], [110, 9, 30]), (5000, 149))
    by_trees = (drawn != 1).sum(axis=1) / (drawn != 2).sum(axis=1)
    assert stats.ks_2samp(bootstrap_growth_rates(110, 9, 30, 5000, rng), by_trees).pvalue > 0.01


@given(st.lists(st.tuples(st.integers(0, 12), st.booleans()), min_size=1, max_size=40))
def test_the_cut_is_the_lowest_best_integer(trees):
    levels = [
        group for level in (True, False) if (group := [n for n, disturbed in trees if disturbed == level])
    ]
    imbalance = [round(sum(abs(np.mean(np.array(g) > cut) - 0.5) for g in levels), 9) for cut in range(13)]
    assert balanced_cut(*zip(*trees, strict=True)) == imbalance.index(min(imbalance))


def test_seeds_repeat(forest):
    limits = [
        plotdb.subpopulations(forest, species="maple", seed=seed)
        .tables["subpopulations"]["lambda_lower"]
        .tolist()
        for seed in (1, 1, 2)
    ]
    assert limits[0] == limits[1] != limits[2]


def test_a_lone_tree_gives_nulls_with_reasons_and_a_report(db, cli, tmp_path):
    load(db, rows("a", "10 11"))
    result = cli.json("subpopulations", "--species", "oak", "--out", "out")
    (group,) = result["tables"]["subpopulations"]
    assert (group["lambda"], group["lambda_lower"], group["recruitment"]) == (1, None, None)
    assert any("no tree started in size class 2 or 3" in warning for warning in result["warnings"])
    assert (tmp_path / "out/subpopulation-map.png").exists()


def test_refusals(db, cli):
    load(db, rows("a", "10 11", x=1), plot="mapped")
    load(db, rows("a", "10 11", x=None, y=None), plot="unmapped", boundary=None)
    run = ["subpopulations", "--species", "oak", "--plot"]
    assert "smaller --radius" in cli(*run, "mapped", code=1).stderr
    assert "needs a map" in cli(*run, "unmapped", code=1).stderr
    assert "rising order" in cli(*run, "mapped", "--classes", "20,10", code=2).stderr
    assert cli.json("rates", "--plot", "unmapped")["tables"]["rates"][0]["n_start"] == 1


def test_quadrat_corners_taken_for_positions_are_pointed_out(db, sheets):
    corners = sheets.assign(x=sheets["x"] // 20 * 20, y=sheets["y"] // 20 * 20)
    assert any(
        "quadrat corners" in w for w in plotdb.subpopulations(loaded(db, corners), species="oak").warnings
    )
