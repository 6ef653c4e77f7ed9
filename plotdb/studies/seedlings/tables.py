"""The result's tables."""

import itertools

import numpy as np
import pandas as pd

from plotdb.methods.arrays import Floats
from plotdb.methods.seedlings.design import design_matrix
from plotdb.methods.seedlings.posterior import summarise
from plotdb.methods.seedlings.predictive import predictive_checks
from plotdb.methods.seedlings.sampling import convergence
from plotdb.studies.seedlings.conditions import Sample
from plotdb.studies.seedlings.fit import RANDOM_EFFECTS, Fit
from plotdb.studies.seedlings.options import Options

Draws = dict[str, Floats | None]
"""By term; None for one that cannot be estimated."""

_SUMMARY = ["mean", "sd", "median", "lower", "upper"]


def parameter_draws(fit: Fit) -> Draws:
    """The paper's Table 1: fixed effects, the find probability, spreads, and every random effect."""
    spreads = [f"{kind}_{name}" for kind in ("sd", "var") for name in RANDOM_EFFECTS]
    draws: Draws = dict.fromkeys([*fit.terms, "old", "find", *spreads])
    if (posterior := fit.posterior) is None:
        return draws
    draws |= zip(fit.fitted_terms, np.moveaxis(posterior.fixed_effects, -1, 0), strict=True)
    draws |= {"old": posterior.age_effect if len(fit.ages) == 2 else None, "find": posterior.find}
    if "new" not in fit.ages:
        draws |= {"intercept": None, "find": None}
    for at, (name, levels) in enumerate(fit.levels.items()):
        sd = posterior.standard_deviations[..., at]
        draws |= {f"sd_{name}": sd, f"var_{name}": sd**2}
        draws |= {f"{name}[{level}]": posterior.random_effects[at][..., k] for k, level in enumerate(levels)}
    return draws


def parameters(fit: Fit, draws: Draws) -> pd.DataFrame:
    table = _described(list(draws.values()))
    table.insert(0, "term", list(draws))
    is_effect = table["term"].isin([*fit.terms[1:], "old"]) | table["term"].str.endswith("]")
    with np.errstate(over="ignore"):
        for at, (suffix, column) in enumerate({"": "mean", "_lower": "lower", "_upper": "upper"}.items(), 6):
            table.insert(at, f"odds_ratio{suffix}", np.exp(table[column].where(is_effect)))
    return table


def survival_draws(fit: Fit, sample: Sample, options: Options) -> tuple[pd.DataFrame, list[Floats | None]]:
    """Each combination of conditions that occurs, for each age, and the draws of its survival."""
    classes = sample.classes.loc[sample.steps.index]
    found = classes.drop_duplicates().sort_values(list(classes)) if options.conditions else classes.head(1)
    rows = design_matrix(found, options.effects)[fit.fitted_terms].to_numpy()
    draws = [
        fit.posterior.survival(row, old=age == "old") if fit.posterior and age in fit.ages else None
        for age in ("new", "old")
        for row in rows
    ]
    return pd.concat([_labels(found).assign(age=age) for age in ("new", "old")], ignore_index=True), draws


def survival(groups: pd.DataFrame, draws: list[Floats | None]) -> pd.DataFrame:
    return groups.join(_described(draws)[_SUMMARY])


def years(fit: Fit, steps: pd.DataFrame) -> pd.DataFrame:
    """Survival of the seedlings that were counted, in all and by year; `known` is by their tags, if any."""
    rows, draws = [], []
    for year, age in itertools.product(["all", *steps["from_census"].unique()], ("new", "old")):
        included = (steps["from_census"] == year) | (year == "all")
        seedlings = (steps[f"{age}_start"] * included).to_numpy(float)
        total, tagged = int(seedlings.sum()), steps.get(f"{age}_survived")
        known = tagged[included].sum() / total if total and tagged is not None else np.nan
        rows.append({"year": year, "age": age, "seedlings": total, "known": known})
        draws.append(
            fit.posterior.mean_survival(seedlings, old=age == "old") if fit.posterior and total else None
        )
    return survival(pd.DataFrame(rows), draws)


def ratio_draws(draws: Draws) -> Floats | None:
    year, transect = draws["sd_year"], draws["sd_transect"]
    return None if year is None or transect is None else year / transect


def variation(ratio: Floats | None) -> pd.DataFrame:
    table = _described([ratio])[_SUMMARY]
    table.insert(0, "term", "sd_year/sd_transect")
    return table.assign(p_year_greater=np.nan if ratio is None else np.mean(ratio > 1))


def germination(fit: Fit) -> pd.DataFrame:
    rates: list[Floats | None] = [None] * len(fit.rate_groups)
    if fit.posterior and "new" in fit.ages:
        rates = list(np.moveaxis(np.exp(fit.posterior.log_rates), -1, 0))
    return _labels(fit.rate_groups).join(_described(rates))


def predictive_check(fit: Fit, seed: int) -> pd.DataFrame:
    checks = predictive_checks(fit.posterior, np.random.default_rng(seed)) if fit.posterior else {}
    rows = [
        (
            name,
            check.observed.mean(),
            check.simulated.mean(),
            *np.quantile(check.simulated, [0.025, 0.975]),
            check.p,
        )
        for name, check in checks.items()
    ]
    return pd.DataFrame(rows, columns=["statistic", "observed", "simulated", "lower", "upper", "p"])


def diagnostics(fit: Fit, options: Options, estimates: pd.DataFrame, rates: pd.DataFrame) -> pd.DataFrame:
    """The worst of every parameter, the germination rates among them."""
    every = pd.concat(
        [estimates, rates[["ess", "r_hat"]].assign(term="a germination rate")], ignore_index=True
    )
    row = {
        "chains": options.chains,
        "draws": options.draws,
        "divergences": fit.posterior.divergences if fit.posterior else None,
        "max_r_hat": every["r_hat"].max(),
        "min_ess": every["ess"].min(),
        "slowest": every.at[every["ess"].idxmin(), "term"] if every["ess"].notna().any() else None,
    }
    return pd.DataFrame([row])


def densities(sample: Sample) -> pd.DataFrame:
    """Mean counts by census and conditions. The standard error is among transects, or else among quadrats."""
    visits, classes = sample.visits, _labels(sample.classes)
    replicate = visits["transect" if visits["transect"].nunique() > 1 else "quadrat_id"].rename(":replicate")
    keys = [visits["census_order"], visits["census"], *(values for _, values in classes.items())]
    means = visits[["new", "old"]].groupby([*keys, replicate], observed=True).mean()
    groups = means.groupby(level=list(range(len(keys))), observed=True)
    table = groups.mean().join(groups.sem().add_suffix("_se")).assign(replicates=groups.size())
    return table[["replicates", "new", "new_se", "old", "old_se"]].droplevel(0).reset_index()


def _described(quantities: list[Floats | None]) -> pd.DataFrame:
    rows = [{} if draws is None else summarise(draws) | convergence(draws) for draws in quantities]
    return pd.DataFrame(rows, range(len(rows)), [*_SUMMARY, "ess", "r_hat"], float)


def _labels(classes: pd.DataFrame) -> pd.DataFrame:
    """Conditions as plain columns: whole numbers and text."""
    whole = [
        name for name, values in classes.select_dtypes("number").items() if values.eq(values.round()).all()
    ]
    return classes.astype(
        dict.fromkeys(classes.select_dtypes("category"), "str") | dict.fromkeys(whole, "int64")
    )
