"""`seedlings` from file to result: against JAGS, a known truth and quadrature; and on awkward counts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import plotdb
from plotdb.demo.seedlings import TRUTH, simulate_counts
from plotdb.errors import DataError, UsageError
from plotdb.report.figures.style import pictures

QUICK = {"chains": 2, "draws": 60, "warmup": 60}


def simulated(seed=3, **design):
    return simulate_counts(np.random.default_rng(seed), **{"transects": 4, "quadrats": 8} | design)


@pytest.fixture
def analyse(db, tmp_path):
    def load_and_run(counts, **options):
        counts.to_csv(tmp_path / "counts.csv", index=False)
        plotdb.load_seedlings(
            db, tmp_path / "counts.csv", plot="p", species=None if "species" in counts else "acru"
        )
        return plotdb.seedlings(db, **QUICK | options)

    return load_and_run


def by_term(result):
    return result.tables["parameters"].set_index("term")


def warned(result, words):
    return any(words in warning for warning in result.warnings)


def test_defaults_match_the_posterior_from_jags(shared, cli):
    cli(
        "load",
        "seedlings",
        shared / "data/simulated-seedlings/counts.csv",
        "--plot",
        "sim",
        "--species",
        "acru",
    )
    result = cli.json("seedlings", "--effect", "gap", "--effect", "shrub", "--effect", "gap:shrub")
    found = pd.DataFrame(result["tables"]["parameters"]).set_index("term")
    for row in pd.read_csv(shared / "expected/seedlings.csv").itertuples():
        assert found.at[row.term, "mean"] == pytest.approx(row.mean, abs=0.25 * row.sd), row.term
        assert found.at[row.term, "sd"] == pytest.approx(row.sd, rel=0.2), row.term
    assert found.index.str.endswith("]").sum() == 12 + 5
    assert result["tables"]["diagnostics"][0]["min_ess"] > 400
    assert result["tables"]["variation"][0]["median"] == pytest.approx(1.493 / 0.3246, rel=0.1)
    assert result["warnings"] == []


def test_posterior_matches_quadrature(analyse):
    """With one transect, one year and no old seedlings there are three unknowns, few enough for a grid."""
    new, next_old = np.array([0, 1, 1, 2, 2, 3, 4, 6]), np.array([1, 0, 2, 1, 3, 1, 2, 4])
    years = [
        pd.DataFrame({"year": 2001, "new": new, "old": 0}),
        pd.DataFrame({"year": 2002, "new": 0, "old": next_old}),
    ]
    result = analyse(
        pd.concat(years).reset_index(names="quadrat"),
        draws=1000,
        warmup=200,
        prior_find=[4, 3],
        prior_effect_sd=1.5,
        prior_rate_mean=1,
        prior_rate_sd=0.8,
    )

    b, f, log_rate = np.meshgrid(
        np.linspace(-5, 5, 50), np.linspace(0.01, 0.99, 40), np.linspace(-1, 4, 50), sparse=True
    )
    weight = stats.norm.pdf(b, 0, 1.5) * stats.beta.pdf(f, 4, 3) * stats.norm.pdf(log_rate, 1, 0.8)
    for n, y in zip(new, next_old, strict=True):
        unseen = np.exp(log_rate) * (1 - f) * expit(b)
        survivors = sum(
            stats.binom.pmf(j, n, expit(b)) * stats.poisson.pmf(y - j, unseen) for j in range(y + 1)
        )
        weight = weight * survivors * stats.poisson.pmf(n, np.exp(log_rate) * f)
    weight /= weight.sum()
    found = by_term(result)
    for row, grid in (
        (found.loc["intercept"], b),
        (found.loc["find"], f),
        (result.tables["survival"].iloc[0], expit(b)),
        (result.tables["germination"].iloc[0], np.exp(log_rate)),
    ):
        mean = (weight * grid).sum()
        sd = np.sqrt((weight * (grid - mean) ** 2).sum())
        assert (row["mean"], row["sd"]) == pytest.approx((mean, sd), abs=0.12 * sd)
    assert found.loc[["old", "sd_transect", "sd_year"], "mean"].isna().all()
    assert result.tables["survival"]["mean"].isna().tolist() == [False, True]
    assert warned(result, "No old seedling was counted")
    assert warned(result, "find probability is barely identified")
    assert len(list(pictures(result))) == 3


def test_counts_in_the_thousands_recover_the_truth(analyse):
    result = analyse(simulated(rate=10_000), effect="gap*shrub", draws=200, warmup=150)
    found = by_term(result)
    for term, truth in TRUTH.items():
        assert found.at[term, "mean"] == pytest.approx(truth, abs=3 * found.at[term, "sd"]), term
    assert found.at["gap", "sd"] < 0.03
    assert found.at["gap", "odds_ratio"] == pytest.approx(np.exp(found.at["gap", "mean"]))
    assert result.tables["diagnostics"].at[0, "divergences"] == 0
    assert result.tables["diagnostics"].at[0, "min_ess"] > 150  # of 400 draws, along a narrow curved ridge
    assert warned(result, "germination rates is centred on")
    assert not warned(result, "The counts differ")


def test_a_prior_of_rates_that_pulls_on_find_is_named(analyse):
    result = analyse(simulated(rate=20, transects=8), prior_rate_mean=0, prior_rate_sd=1.5)
    assert warned(result, "moves the find probability by about +")


def test_patchy_germination_fails_the_predictive_check(analyse):
    counts = simulated()
    result = analyse(counts.assign(new=counts["new"] * 3 * (counts["quadrat"] % 2)))
    checks = result.tables["predictive_check"].set_index("statistic")
    assert checks.at["dispersion_new", "p"] < 0.01
    assert warned(result, "dispersion_new is")
    assert warned(result, "effective sample size is only")


def test_the_seed_decides_the_draws_whatever_the_order_of_rows(analyse, tmp_path):
    counts = simulated()
    first = analyse(counts, effect="gap")
    counts.sample(frac=1, random_state=0).to_csv(tmp_path / "shuffled.csv", index=False)
    other = plotdb.connect(tmp_path / "other.sqlite", create=True)
    plotdb.load_seedlings(other, tmp_path / "shuffled.csv", species="acru")
    pd.testing.assert_frame_equal(by_term(first), by_term(plotdb.seedlings(other, effect="gap", **QUICK)))
    assert not by_term(first).equals(by_term(plotdb.seedlings(other, effect="gap", seed=2, **QUICK)))


def test_conditions_of_every_kind(analyse):
    counts = simulated()
    counts["light"] = counts["quadrat"] + counts["year"] % 2 / 2
    counts["soil"] = np.where(counts["quadrat"] % 2, "wet", "dry")
    counts.loc[counts["quadrat"] == 8, "soil"] = "rock"
    counts.loc[0, "light"] = np.nan
    result = analyse(counts.assign(aspect=1), effect=["Light", "soil", "aspect"], leave_out={"soil": "rock"})
    found, used = by_term(result), result.tables["transitions"]
    assert found["mean"].head(4).notna().to_dict() == {
        "intercept": True,
        "light": True,
        "soil[wet]": True,
        "aspect": False,
    }
    assert len(used) == 4 * 7 * 5 - 1
    at_start = used["quadrat"].astype(int) + used["from_census"].astype(int) % 2 / 2
    assert used["light"].tolist() == at_start.tolist()
    assert len(result.tables["survival"]) == 3 * 2 * 2
    assert warned(result, "aspect is constant")
    assert warned(result, "1 of 160 quadrat-years are left out: they have no value of light")
    assert [picture.name for picture in pictures(result)] == ["densities", "posteriors", "survival"]


def test_gaps_come_from_polygons_less_a_border(db, analyse, write_csv):
    squares = [
        {"transect": t, "quadrat": q, "x": q - 1, "y": 10 * t} for t in range(1, 5) for q in range(1, 9)
    ]
    plotdb.load_quadrats(db, write_csv(squares, "quadrats.csv"), plot="p", size=1)
    strip = "POLYGON ((3 0, {0} 0, {0} 50, 3 50, 3 0))"
    gaps = [{"gap": "g", "census": year, "wkt": strip.format(east)} for year, east in ((1993, 4), (1995, 5))]
    plotdb.load_gaps(db, write_csv(gaps, "gaps.csv"), plot="p")
    used = analyse(simulated().drop(columns="gap"), effect="gap", border=1).tables["transitions"]
    classes = (
        used.query("transect == '2'")
        .groupby("from_census")[["quadrat", "gap"]]
        .apply(lambda rows: dict(rows.to_numpy()))
    )
    assert classes["1994"] == {"1": 0, "2": 0, "4": 1, "6": 0, "7": 0, "8": 0}
    assert classes["1995"] == {"1": 0, "2": 0, "4": 1, "5": 1, "7": 0, "8": 0}


def test_densities_are_means_of_transects_with_their_standard_errors(analyse):
    counts = simulated().drop(index=[0, 1, 2])
    found = analyse(counts, effect="shrub").tables["densities"].set_index(["census", "shrub"])
    for year in (1993, 1998):
        means = counts.query(f"year == {year} and shrub == 0").groupby("transect")["new"].mean()
        assert found.loc[(str(year), 0), ["new", "new_se"]].tolist() == pytest.approx(
            [means.mean(), means.sem()]
        )


def test_a_condition_with_no_survivors_is_named(analyse):
    counts = simulated()
    result = analyse(counts.assign(old=counts["old"] * (1 - counts["shrub"])), effect="shrub")
    assert warned(result, "The estimate of shrub depends on its prior")


def test_with_no_seedlings_everything_is_null(analyse):
    result = analyse(simulated().assign(new=0, old=0), effect="gap")
    assert by_term(result)["mean"].isna().all()
    assert result.tables["survival"]["mean"].isna().all()
    assert warned(result, "no quadrat had a seedling")
    assert [picture.name for picture in pictures(result)] == ["densities"]


def test_skipped_years_and_unlisted_species_are_reported(analyse):
    counts = simulated().query("year != 1995").assign(species="acru")
    counts.loc[0, "species"] = "quru"
    result = analyse(counts, species="acru", from_census="1993", to_census="1997")
    assert result.tables["transitions"]["from_census"].value_counts().to_dict() == {"1993": 31, "1996": 32}
    assert warned(result, "32 pair(s) of successive counts")
    assert warned(result, "At 1 visit(s)")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"effect": "gapp"}, UsageError, "no condition 'gapp'. Choose from: gap, shrub"),
        ({"effect": "gap:"}, UsageError, "write an effect as"),
        ({"effect": "gap:old"}, UsageError, "model's own names"),
        ({"leave_out": "gap=2"}, UsageError, "No quadrat has gap=2"),
        ({"border": 4}, DataError, "No gaps were surveyed"),
        ({"source": "plants"}, DataError, "no seedling plants"),
        ({"from_census": "1998"}, DataError, "two successive visits"),
        ({"prior_find": "3"}, UsageError, "--prior-find"),
    ],
)
def test_mistakes_are_explained(analyse, options, error, words):
    with pytest.raises(error, match=words):
        analyse(simulated(), **options)


def test_several_species_need_one_named(analyse):
    with pytest.raises(UsageError, match="Choose from: acru, quru"):
        analyse(pd.concat([simulated().assign(species=code) for code in ("acru", "quru")]))
