import json

import numpy as np
import pandas as pd
import pytest

import plotdb
from plotdb.catalogue import bundled
from plotdb.demo import ages as demo
from plotdb.errors import DataError, UsageError
from plotdb.report.figures.style import pictures

TABLE_1 = bundled("analyses") / "age-structure-table-1.csv"
# Table 2 of "Estimating Demographic Rates of Long-Lived Trees" (1990), and the same to one more figure.
PRINTED = [504.5, 0.46, 0.99, 0.26, 1.51, 0.50, 1.39, 0.42, 0.82]
ESTIMATES = [504.52, 0.457, 0.985, 0.261, 1.509, 0.499, 1.387, 0.425, 0.820]
T_VALUES = [46.2, 5.4, 1.9, 13.8, 9.1, 1.7, 29.8, 1.3, 0.8]


@pytest.fixture
def table_1():
    """As two long tables: densities, and favourableness."""
    cells = pd.read_csv(TABLE_1).melt("quadrat")
    cells[["factor", "period"]] = cells.pop("variable").str.split(" ", expand=True)
    densities = cells[cells["factor"] == "density"].drop(columns="factor")
    return (
        densities.rename(columns={"period": "age_class", "value": "density"}).reset_index(drop=True),
        cells[cells["factor"] != "density"].rename(columns={"value": "favourableness"}),
    )


@pytest.fixture
def load(db):
    def write_and_load(*frames, **options):
        files = [f"ages-{number}.csv" for number in range(len(frames))]
        for frame, file in zip(frames, files, strict=True):
            frame.to_csv(file, index=False)
        return plotdb.load_ages(db, files, **{"plot": "p", "species": "fir"} | options)

    return write_and_load


def estimates(db, **options):
    return plotdb.age_structure(db, **options).tables["parameters"]["estimate"].to_numpy()


def is_table_2(values):
    return values == pytest.approx(ESTIMATES, rel=1e-4, abs=6e-4)


def warning(result, words):
    (found,) = [text for text in result.warnings if words in text]
    return found


def aged_trees(densities):
    """On 1000 m2, Table 1's densities are whole numbers of trees. Ages reach both ends of each class."""
    rows = densities.loc[densities.index.repeat((10 * densities["density"]).round().astype(int))]
    youngest = rows["age_class"].str.partition("-")[0].astype(int).to_numpy()
    return pd.DataFrame({"quadrat": rows["quadrat"].to_numpy(), "age": youngest + np.arange(len(rows)) % 30})


def test_table_1_gives_table_2(any_db, cli):
    cli("load", "ages", TABLE_1, "--plot", "table-1", "--species", "hypothetical")
    result = cli.json("run", "age-structure.toml")
    found = pd.DataFrame(result["tables"]["parameters"])
    assert is_table_2(found["estimate"].to_numpy())
    assert found["estimate"].tolist() == pytest.approx(PRINTED, rel=1e-4, abs=0.006)
    assert found["t"].round(1).tolist() == T_VALUES
    starred = ["N0S1", "S2", "beta1_basal_area", "beta2_basal_area", "beta1_moisture"]
    assert found.loc[found["p"] < 0.05, "parameter"].tolist() == starred
    assert result["tables"]["fit"][0]["df"] == 9
    assert result["warnings"] == []


def limits(frame, column, names, shift=(0, 0)):
    first, last = frame[column].str.split("-", expand=True).astype(int).T.to_numpy()
    last = np.where(last < first, last + 1900, last)
    return frame.drop(columns=column).assign(**{names[0]: first + shift[0], names[1]: last + shift[1]})


def by_period(history):
    return history.pivot(index=["quadrat", "period"], columns="factor", values="favourableness").reset_index()


LAYOUTS = {
    "long, shuffled": lambda d, h: [h.sample(frac=1, random_state=1), d.sample(frac=1, random_state=2)],
    "a column for each period and class": lambda d, h: [
        d.pivot(index="quadrat", columns="age_class", values="density").add_suffix(" yr").reset_index(),
        h.pivot(index=["quadrat", "factor"], columns="period", values="favourableness").reset_index(),
    ],
    "as R renames headers": lambda d, h: [
        pd.read_csv(TABLE_1).rename(columns=lambda c: c.replace(" ", ".").replace("-", "."))
    ],
    "headers as words": lambda d, h: [
        pd.read_csv(TABLE_1).rename(columns=lambda c: c.title().replace("-", " "))
    ],
    "0-29 and 1900-1930": lambda d, h: [
        limits(d, "age_class", ["age_from", "age_to"], (0, -1)),
        limits(h, "period", ["from", "to"], (-1, 0)),
    ],
    "1-30 and 1901": lambda d, h: [
        limits(d, "age_class", ["age_from", "age_to"], (1, 0)),
        limits(h, "period", ["year", "last"]).drop(columns="last"),
    ],
    "counts and areas": lambda d, h: [d.assign(count=50 * d.pop("density"), area_ha=0.5), h],
    "a column for each factor, unscaled": lambda d, h: [d, by_period(h).eval("moisture = 70 * moisture")],
    "aged trees": lambda d, h: [aged_trees(d), h.assign(area_m2=1000)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_rates(db, load, table_1, layout):
    load(*LAYOUTS[layout](*table_1))
    assert is_table_2(estimates(db))


def test_quadrats_of_one_history_are_pooled_by_area(db, load, table_1):
    densities, history = table_1
    halves = [("a", 300, 0.8), ("b", 100, 1.6)]
    load(
        pd.concat(
            densities.assign(quadrat=densities["quadrat"] + q, area_m2=a, density=densities["density"] * k)
            for q, a, k in halves
        ),
        pd.concat(history.assign(quadrat=history["quadrat"] + q) for q, _, _ in halves),
    )
    assert is_table_2(estimates(db))
    assert plotdb.age_structure(db).tables["histories"]["quadrats"].iloc[0] == "es1a, es1b"


def test_a_higher_maximum_rescales_the_rates_and_not_the_exponents(db, load, table_1):
    load(*table_1)
    plain, scaled = estimates(db), estimates(db, maximum={"moisture": 2})
    assert scaled == pytest.approx(plain * np.r_[2 ** plain[6:], np.ones(6)], rel=1e-6)
    with pytest.raises(UsageError, match="below a stored value"):
        estimates(db, maximum={"moisture": 0.5})
    with pytest.raises(UsageError, match="no factor 'light'"):
        estimates(db, factor="light")


def test_a_quadrat_without_ages_is_empty_only_when_said_to_be(db, load, table_1):
    densities, history = table_1
    load(densities, pd.concat([history, history[history["quadrat"] == "es1"].assign(quadrat="unvisited")]))
    result = plotdb.age_structure(db)
    assert "unvisited" in warning(result, "--empty-quadrats")
    assert result.tables["densities"]["observed"][0] == 261.7
    assert plotdb.age_structure(db, empty_quadrats=True).tables["densities"]["observed"][0] == 261.7 / 2


def test_an_empty_cell_is_unknown_and_an_old_class_is_left_out(db, load, table_1):
    densities, history = table_1
    densities.loc[0, "density"] = np.nan
    older = pd.DataFrame({"quadrat": "es1", "age_class": ["90-120", "120+"], "density": 5})
    assert load(pd.concat([densities, older]), history).tables["files"]["rows_padding"].tolist() == [1, 0]
    result = plotdb.age_structure(db)
    assert "90-120, 120+" in warning(result, "older than the history")
    assert "history 1 at age 0-30" in warning(result, "being unknown")
    assert result.tables["fit"]["observations"][0] == 17


def test_aged_trees_give_zeros_where_other_species_were_aged(db, load, table_1):
    trees = [
        ("es1", "007", "fir", 3),
        ("es1", "7", "fir", 30),
        ("es1", "8", "fir", None),
        ("es1", "9", "fir", 90),
        ("es2", "1", "yew", 5),
    ]
    load(pd.DataFrame(trees, columns=["quadrat", "tag", "species", "age"]), table_1[1], species=None)
    result = plotdb.age_structure(db, species="fir")
    assert result.tables["densities"]["observed"].tolist() == [1, 1, 0, 0]
    assert warning(result, "have no age").startswith("1 tree")
    assert warning(result, "before the history").startswith("1 tree")
    with pytest.raises(UsageError, match="fir, yew"):
        plotdb.age_structure(db)


def test_too_few_histories_give_nulls_and_one_factor_can_still_be_fitted(db, load, table_1):
    load(*(frame[frame["quadrat"].isin(["es1", "es4"])] for frame in table_1))
    result = plotdb.age_structure(db)
    assert result.tables["parameters"]["estimate"].isna().all()
    assert warning(result, "Too few histories: 2")
    saturated = plotdb.age_structure(db, factor="moisture")
    assert saturated.tables["parameters"]["estimate"][3] == pytest.approx(
        np.log(261.7 / 96.2) / np.log(0.7 / 0.4)
    )
    assert saturated.tables["parameters"]["se"].isna().all()
    assert warning(saturated, "no standard errors")


def test_collinear_and_constant_factors_are_named(db, load, table_1):
    densities, history = table_1
    load(densities, by_period(history).assign(light=lambda h: h["basal_area"] ** 2, soil=3))
    result = plotdb.age_structure(db)
    assert "basal_area, light." in warning(result, "collinear")
    assert "soil" in warning(result, "the same in every history")
    found = result.tables["parameters"].dropna(subset="estimate")
    assert found["parameter"].tolist() == [
        "N0S1",
        "S2",
        "S3",
        "beta1_moisture",
        "beta2_moisture",
        "beta3_moisture",
    ]
    assert is_table_2(estimates(db, factor="Basal area,moisture"))


def test_the_bounds_are_held_on_request(db, load, table_1):
    densities, history = table_1
    densities.loc[densities["age_class"] == "60-90", "density"] *= 2
    load(densities, history)
    assert "S3" in warning(plotdb.age_structure(db), "--bounded")
    held = plotdb.age_structure(db, bounded=True)
    assert held.tables["parameters"]["estimate"][2] == 1
    assert "S3" in warning(held, "on a bound")


def test_no_trees_at_all_give_nulls(db, load, table_1):
    load(table_1[0].assign(density=0), table_1[1])
    result = plotdb.age_structure(db)
    assert result.tables["parameters"]["estimate"].isna().all()
    assert warning(result, "no age class has")
    assert not list(pictures(result))


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda d, h: [d.replace("30-60", "30-50"), h], "30-50 do not match the periods"),
        (lambda d, h: [d, h.replace("1931-60", "1941-60")], "one known length"),
        (lambda d, h: [d], "no environmental history"),
        (lambda d, h: [h], "has no ages"),
        (lambda d, h: [d.assign(quadrat="q" + d["quadrat"]), h], "name the quadrats alike"),
        (lambda d, h: [d, h, aged_trees(d).head()], "both densities and aged trees"),
    ],
)
def test_records_that_do_not_fit_together_are_explained(db, load, table_1, edit, words):
    load(*edit(*table_1))
    with pytest.raises(DataError, match=words):
        plotdb.age_structure(db)


def test_faults_are_placed_and_nothing_is_stored(db, load, table_1):
    densities, history = table_1
    densities.loc[0, "density"], densities.loc[1, "age_class"] = -1, "young"
    with pytest.raises(DataError) as error:
        load(densities, history.replace("1931-60", "middle"))
    for place in (
        "row 2, column density: '-1.0'",
        "row 3, column age_class: 'young'",
        "column period: 'middle'",
    ):
        assert place in str(error.value)
    assert plotdb.sql(db, "SELECT * FROM environment_history").empty


def test_a_file_is_loaded_once_and_corrected_only_with_replace(db, load, table_1):
    densities, history = table_1
    wrong = densities.replace(261.7, 26.17)
    load(wrong, history)
    assert "Already loaded" in load(wrong, history).notes[-1]
    with pytest.raises(DataError, match=r"26\.17 -> 261\.7"):
        load(densities, history)
    load(densities, history, replace=True)
    assert is_table_2(estimates(db))


def test_other_columns_are_kept_and_named(db, load):
    result = load(pd.DataFrame({"quadrat": ["q"], "age": [12], "year": [1990], "note": ["rotten core"]}))
    assert "year, note" in warning(result, "kept but not analysed")
    (extra,) = plotdb.sql(db, "SELECT extra FROM aged_tree")["extra"]
    assert json.loads(extra) == {"year": "1990", "note": "rotten core"}


def test_the_demo_recovers_its_rates_and_draws_them(db, tmp_path):
    (result,) = demo.section(db, tmp_path, np.random.default_rng(1))
    found = (
        result.tables["parameters"]
        .set_index("parameter")
        .loc[["N0S1", "S2", "beta1_light", "beta1_moisture"]]
    )
    assert found["estimate"].tolist() == pytest.approx([120, 0.6, 1.2, 0.8], rel=0.15)
    assert [picture.name for picture in pictures(result)] == ["fitted", "constraints"]
