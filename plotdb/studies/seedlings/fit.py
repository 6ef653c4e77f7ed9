"""From the paired counts to the fitted model, leaving out the terms that the counts cannot inform."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plotdb.errors import NotEstimableError
from plotdb.ingest.censuses import in_natural_order
from plotdb.methods.seedlings.design import design_matrix, redundant_terms
from plotdb.methods.seedlings.model import CountModel, Priors, Transitions
from plotdb.methods.seedlings.posterior import Posterior
from plotdb.methods.seedlings.sampling import sample_posterior
from plotdb.progress import progress
from plotdb.studies.seedlings.conditions import Sample
from plotdb.studies.seedlings.options import Options
from plotdb.studies.study import Study

RANDOM_EFFECTS = {"transect": "transect", "year": "from_census"}
"""The column of the steps that gives each its levels."""

_LARGE_COUNT = 10


@dataclass(frozen=True)
class Fit:
    posterior: Posterior | None
    """None if nothing could be estimated."""
    terms: list[str]
    """Every fixed effect that was asked for."""
    fitted_terms: list[str]
    levels: dict[str, list[str]]
    """Of each random effect that was fitted."""
    rate_groups: pd.DataFrame
    """The transect, year and conditions of each germination rate."""
    ages: list[str]
    """Which of "new" and "old" were ever counted at the start of a year."""


def fit_model(study: Study, options: Options, sample: Sample) -> Fit:
    steps = sample.steps
    design = design_matrix(sample.conditions.loc[steps.index], options.effects)
    redundant = redundant_terms(design)
    for term in redundant:
        study.warn(
            f"{term} is constant in these quadrats, or follows from the effects before it, so it is null and "
            "those take up its part. Drop it, or add quadrats that differ in it.",
            "parameters",
        )
    fitted = design.drop(columns=redundant)
    groups = _random_effects(study, steps)
    places = pd.DataFrame({name: steps[column] for name, column in RANDOM_EFFECTS.items()}).join(
        sample.classes
    )
    rate_group = places.groupby(list(places), sort=False, observed=True).ngroup().to_numpy()
    data = Transitions(
        steps["new_start"].to_numpy(),
        steps["old_start"].to_numpy(),
        steps["old_end"].to_numpy(),
        fitted.to_numpy(),
        tuple(group.codes.astype(np.int64) for group in groups.values()),
        rate_group,
    )
    ages = [age for age in ("new", "old") if steps[f"{age}_start"].any()]
    posterior = None
    with study.estimating("Seedling survival", "parameters"):
        _check_ages(study, ages)
        posterior = _draw(CountModel(data, _priors(study, options, data)), options)
    levels = {name: list(group.categories) for name, group in groups.items()}
    return Fit(posterior, list(design), list(fitted), levels, places.drop_duplicates(ignore_index=True), ages)


def _random_effects(study: Study, steps: pd.DataFrame) -> dict[str, pd.Categorical]:
    groups = {}
    for name, column in RANDOM_EFFECTS.items():
        levels = steps[column].unique()
        if name == "transect":
            levels = in_natural_order(list(levels))
        if len(levels) > 1:
            groups[name] = pd.Categorical(steps[column], levels)
        if len(levels) == 1:
            study.warn(
                f"The counts are not divided into {name}s, so sd_{name} is null and the estimates hold for "
                f"this {name} alone. Variation among {name}s needs several.",
                "parameters",
            )
        elif len(levels) == 2:
            study.warn(f"With only two {name}s, sd_{name} depends much on its prior.", "parameters")
    return groups


def _check_ages(study: Study, ages: list[str]) -> None:
    if not ages:
        raise NotEstimableError(
            "no quadrat had a seedling at the start of any year. Try another species or other years."
        )
    if len(ages) == 1:
        absent, null = ("old", "old") if ages == ["new"] else ("new", "intercept, old, find")
        study.warn(
            f"No {absent} seedling was counted at the start of any year, so their survival is null, as are "
            f"these terms: {null}. Another year of counts may supply some.",
            "parameters",
        )


def _priors(study: Study, options: Options, data: Transitions) -> Priors:
    a, b = options.prior_find
    centre = options.prior_rate_mean
    if centre is None:
        centre = 0.0
        typical = np.expm1(np.log1p(pd.Series(data.new).groupby(data.rate_group).mean()).mean())
        if typical >= _LARGE_COUNT:
            centre = round(float(np.log(typical * (a + b) / a)), 1)
            study.warn(
                f"Quadrats typically hold {typical:,.0f} new seedlings, so the prior of the log germination "
                f"rates is centred on {centre:g}. Centred on 0 (--prior-rate-mean 0), it would overstate "
                "find."
            )
    return Priors(options.prior_effect_sd, options.prior_spread_sd, (a, b), centre, options.prior_rate_sd)


def _draw(model: CountModel, options: Options) -> Posterior:
    with progress("Sampling", options.chains * (options.warmup + options.draws)) as advance:
        return sample_posterior(
            model,
            chains=options.chains,
            draws=options.draws,
            warmup=options.warmup,
            target_accept=options.target_accept,
            seed=options.seed,
            advance=advance,
        )
