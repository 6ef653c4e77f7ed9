import shlex

import numpy as np
import pandas as pd
import pytest
import stands
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

import plotdb
from plotdb.demo.simulation import CROWDING_LOG_HAZARD, CROWDING_RADIUS_M, simulate_forest
from plotdb.errors import DataError, UsageError
from plotdb.report.figures.style import pictures
from plotdb.studies import survival

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:plotdb")

MODEL = ["radius", "competition", "neighbours", "measure"]
TERMS = ["disturbance", "crowding", "basal_area"]


def load(folder, stems, boundary):
    stems.to_csv(folder / "stems.csv", index=False)
    db = plotdb.connect(folder / "plotdb.sqlite", create=True)
    plotdb.load_trees(db, folder / "stems.csv", plot="my plot")
    plotdb.plot(db, "my plot", boundary=boundary)
    return db


def warning(result, words):
    (found,) = [text for text in result.warnings if words in text]
    return found


@pytest.fixture(scope="module")
def stems():
    return pd.concat(simulate_forest(np.random.default_rng(3), width_m=200, height_m=200, trees=4000))


@pytest.fixture(scope="module")
def forest(stems, tmp_path_factory):
    return load(tmp_path_factory.mktemp("forest"), stems, "0,0,200,200")


@pytest.fixture(scope="module")
def maples(forest):
    return plotdb.survival(forest, species="maple", max_radius=16)


def by_brute_force(stems, radius, competition, neighbours, measure):
    """The maples' rows, from the field sheets and a full table of distances."""
    rows = []
    for census in (1, 2):
        start = stems[(stems["census"] == str(census)) & (stems["dbh_cm"] >= 7.6)]
        end = stems[stems["census"] == str(census + 1)].set_index("tag")
        died = (end.loc[start["tag"], "status"] == "dead").to_numpy()
        x, y, dbh = start[["x", "y", "dbh_cm"]].to_numpy().T
        maple = (start["species"] == "maple").to_numpy()
        area = np.pi * (dbh / 200) ** 2
        weight = area if measure == "basal_area" else np.ones(len(area))
        for i in np.flatnonzero(maple & (np.minimum(x, y) >= 16) & (np.maximum(x, y) <= 184)):
            near = np.hypot(x - x[i], y - y[i]) <= radius + 1e-6
            near[i] = False
            rivals = (
                near
                & ~died
                & ((dbh > dbh[i]) | (competition == "symmetric"))
                & (maple | (neighbours == "all"))
            )
            rows.append(
                (
                    census,
                    died[i],
                    weight[near & died & (dbh >= 41)].sum(),
                    weight[rivals].sum(),
                    area[i],
                    dbh[i],
                )
            )
    return pd.DataFrame(rows, columns=["interval", "died", *TERMS, "dbh"])


def test_scbi_matches_r(scbi, shared):
    expected = pd.read_csv(shared / "expected/survival-cagl.csv").set_index(MODEL)
    models = plotdb.survival(scbi, species="cagl").tables["models"].set_index(MODEL)
    assert len(models) == len(expected) == 224
    pd.testing.assert_frame_equal(models.loc[expected.index, expected.columns], expected, rtol=1e-4, atol=0)
    assert models.index[0] == expected["log_likelihood"].idxmax()


@pytest.mark.parametrize(
    "model",
    [
        (16, "asymmetric", "all", "density"),
        (5, "asymmetric", "conspecific", "basal_area"),
        (9, "symmetric", "all", "basal_area"),
        (12, "symmetric", "conspecific", "density"),
    ],
)
def test_a_model_matches_brute_force_and_statsmodels(stems, maples, model):
    rows = by_brute_force(stems, *model)
    oracle = PHReg(np.ones(len(rows)), rows[TERMS], rows["died"], strata=rows["interval"], ties="efron").fit()
    found = maples.tables["models"].set_index(MODEL).loc[model]
    assert (found["n"], found["deaths"]) == (len(rows), rows["died"].sum())
    assert found["aic"] == pytest.approx(6 - 2 * oracle.llf)
    assert found[TERMS].tolist() == pytest.approx(oracle.params, rel=1e-6)
    limits = found[["hr_crowding_lower", "hr_crowding_upper"]].tolist()
    assert limits == pytest.approx(np.exp(oracle.conf_int()[1]), rel=1e-6)


def test_cloglog_matches_statsmodels_and_its_test_against_size_alone(stems, forest):
    result = plotdb.survival(
        forest, species="maple", model="cloglog", min_radius=10, max_radius=16, radius_step=6
    )
    best = result.tables["models"].iloc[0]
    rows = by_brute_force(stems, *best[MODEL]).assign(one=1)
    family = families.Binomial(families.links.CLogLog())
    full, size_alone = (
        GLM(rows["died"], rows[[*terms, "one", "interval"]], family).fit(tol=1e-12)
        for terms in (TERMS, TERMS[2:])
    )
    effects, (suggestion,) = result.tables["effects"], result.tables["suggestion"].to_dict("records")
    assert effects["coefficient"].tolist() == pytest.approx(full.params[TERMS].tolist(), rel=1e-5)
    assert effects["p"].tolist() == pytest.approx(full.pvalues[TERMS].tolist(), rel=1e-3, abs=0)
    assert (best["aic"], suggestion["aic_gain"]) == pytest.approx((full.aic, size_alone.aic - full.aic))
    assert np.log(suggestion["p_adjusted"] / 16) == pytest.approx(size_alone.llf - full.llf)


def test_the_true_neighbourhood_is_suggested(maples):
    best = maples.tables["models"].iloc[0]
    assert best[MODEL].tolist() == [CROWDING_RADIUS_M, "asymmetric", "all", "density"]
    assert abs(best["crowding"] - CROWDING_LOG_HAZARD) < 2 * best["se_crowding"]
    assert maples.tables["models"]["aic"].is_monotonic_increasing
    assert not any("may be chance" in text for text in maples.warnings)
    assert [picture.name for picture in pictures(maples)] == ["radius", "curves"]


def test_the_suggested_command_runs(forest, maples, cli):
    command = shlex.split(maples.notes[0].partition("plotdb ")[2])
    options = cli.json(*command, "--bootstrap", 0, "--db", forest.path)["options"]
    assert [options[name] for name in MODEL] == maples.tables["suggestion"].loc[0, MODEL].tolist()


def test_a_species_that_ignores_its_neighbours_gets_no_firm_suggestion(forest):
    result = plotdb.survival(forest, species="oak", max_radius=16)
    assert warning(result, "may be chance")
    close = (result.tables["models"]["delta_aic"] <= 2).sum()
    assert warning(result, "cannot tell").startswith(f"{close} models")


def test_a_radius_at_the_limit_is_questioned(forest):
    assert warning(plotdb.survival(forest, species="maple", max_radius=8), "Raise --max-radius")


def test_curves_multiply_each_intervals_survival(stems, forest, maples):
    rows = by_brute_force(stems, *maples.tables["suggestion"].loc[0, MODEL])
    curves = plotdb.survival(forest, species="maple", min_radius=16, max_radius=16, by="size").tables[
        "curves"
    ]
    small = 1 - rows[rows["dbh"] < 19.9].groupby("interval")["died"].mean()
    assert curves.loc[curves["group"] == "7.6-19.9 cm", "survival"].tolist() == pytest.approx(
        small.cumprod().tolist()
    )
    assert curves["years"][:2].tolist() == pytest.approx([6, 12], abs=0.01)
    groups = maples.tables["curves"].groupby("group")["at_risk"].sum()
    assert groups[["disturbed-high", "disturbed-low"]].sum() == (rows["disturbance"] > 0).sum()
    last = maples.tables["curves"].groupby("group")["survival"].last()
    assert last["undisturbed-high"] < last["undisturbed-low"]


def test_sums_that_overflow_to_a_file_give_the_same_models(forest, maples, monkeypatch):
    monkeypatch.setattr(survival, "_BYTES_IN_MEMORY", 1)
    spooled = plotdb.survival(forest, species="maple", max_radius=16)
    pd.testing.assert_frame_equal(spooled.tables["models"], maples.tables["models"])


def test_a_constant_covariate_is_named_and_the_rest_are_fitted(forest):
    result = plotdb.survival(forest, species="maple", canopy_dbh=1000, min_radius=9, max_radius=11)
    models = result.tables["models"]
    assert "In 24 of 24 models" in warning(result, "disturbance is constant")
    assert models[["disturbance", "se_disturbance", "hr_disturbance"]].isna().all(axis=None)
    assert models["crowding"].notna().all()
    assert set(models["problem"]) == {"constant disturbance"}
    assert "--canopy-dbh 1000" in result.notes[0]
    assert len(list(pictures(result))) == 2


@pytest.fixture
def orchard(tmp_path):
    """Ash on a 10 m grid, of which every third dies; pine, of which none does; and one fallen oak."""
    grid = np.mgrid[5:100:10, 5:100:10].reshape(2, -1).T
    ash = pd.DataFrame(grid, columns=["x", "y"]).assign(species="ash", dbh_cm=10 + np.arange(100) % 7)
    ash["dies"] = (ash.index % 3 == 0) & (ash.index != 45)
    pine = ash[::4].assign(species="pine", x=ash["x"] + 2, dbh_cm=20, dies=False)
    others = pd.DataFrame({"x": [45, None], "y": [56, None], "species": "oak", "dbh_cm": 60, "dies": True})
    trees = pd.concat([ash, pine, others], ignore_index=True).reset_index(names="tag")
    dies = trees.pop("dies")
    later = trees.assign(census=2, status=np.where(dies, "dead", "alive"), dbh_cm=trees["dbh_cm"].mask(dies))
    return load(tmp_path, pd.concat([trees.assign(census=1, status="alive"), later]), "0,0,100,100")


@pytest.mark.parametrize("model", ["cox", "cloglog"])
def test_separation_is_named_and_leaves_the_other_terms(orchard, model):
    result = plotdb.survival(orchard, species="ash", max_radius=4, model=model)
    models = result.tables["models"].set_index("neighbours")
    assert "In 16 of 16 models" in warning(result, "separation by disturbance")
    assert "neighbours = conspecific" in warning(result, "crowding is constant")
    assert models["hr_disturbance"].isna().all()
    assert models.loc["all", ["rank", "crowding"]].notna().all(axis=None)
    assert models.loc["conspecific", "rank"].isna().all()
    assert "1 tree(s)" in warning(result, "no position")


def test_a_species_with_no_deaths_gets_nulls_not_zeros(orchard, cli):
    result = cli.json("survival", "--species", "pine", "--max-radius", 4, "--out", "results")
    assert any("pine have no deaths" in text for text in result["warnings"])
    assert {(row["deaths"], row["aic"], row["crowding"]) for row in result["tables"]["models"]} == {
        (0, None, None)
    }
    assert result["tables"]["suggestion"] == []


def test_a_group_with_no_deaths_is_named(orchard):
    result = plotdb.survival(orchard, max_radius=4, by="species")
    assert "oak (no survivors), pine (no deaths)" in warning(result, "has no limits")
    curves = result.tables["curves"].set_index("group")
    assert curves["survival"].to_dict() == pytest.approx({"ash": 0.67, "oak": 0, "pine": 1})
    assert curves["survival_lower"].isna().tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"max_radius": 60}, DataError, "Lower --max-radius"),
        ({"species": "ash", "min_dbh": 30}, DataError, "Lower --min-dbh"),
        ({"max_radius": 2}, UsageError, "--min-radius"),
        ({"radius_step": 0.001}, UsageError, "raise --radius-step"),
    ],
)
def test_impossible_settings_name_their_remedy(orchard, options, error, words):
    with pytest.raises(error, match=words):
        plotdb.survival(orchard, **options)


def test_shrinking_is_no_death_and_the_missing_and_unmeasured_leave_the_rows(db):
    histories = ["10 11 12", "10 D -", "10 7 7", "10 M M", "10 A 12", "5 8 D"]
    stands.load(db, *(stands.rows(tag, history, x=40.0 + tag) for tag, history in enumerate(histories)))
    result = plotdb.survival(db, min_radius=2, max_radius=2, by="species")
    assert result.tables["curves"][["at_risk", "deaths"]].to_numpy().tolist() == [[4, 1], [2, 1]]
    assert warning(result, "not measured at census 2").startswith("1 live stem")
