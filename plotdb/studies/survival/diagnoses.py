"""What stands in the way of the models, by name, and what to try."""

import pandas as pd

from plotdb.studies.study import Study
from plotdb.studies.survival.models import CONSTANT, SEPARATION, UNCONVERGED
from plotdb.studies.survival.options import Options
from plotdb.studies.survival.sample import DEFINITION, TERMS, Sample

_DEATHS_PER_TERM = 10  # Peduzzi et al. 1995
_HEAVY_MORTALITY = 0.3
_MORE_TREES = "Try a lower --min-dbh or --max-radius, or several --species together."
_IF_CONSTANT = {
    "disturbance": "Usually no canopy tree died that near a target; try a lower --canopy-dbh.",
    "crowding": "Usually no target has such a neighbour that near; try a lower --min-dbh.",
    "basal_area": "The targets are all of one size; check their dbh.",
}


def diagnose_deaths(study: Study, sample: Sample, options: Options, population: str) -> None:
    counts = sample.trees.groupby("interval")["died"].agg(["size", "sum"])
    counts = counts.reindex(range(len(sample.intervals)), fill_value=0)
    useful = 0
    for interval, (trees, deaths) in zip(sample.intervals, counts.to_numpy(), strict=True):
        if not 0 < deaths < trees:
            fact = f"{'all' if deaths else 'none'} of the {trees} target(s) of {population} died"
            fact = fact if trees else f"there is no target of {population}"
            study.warn(f"From {interval}, {fact}, so that interval adds nothing to the models.", "models")
            continue
        useful += deaths
        if options.model == "cox" and deaths > _HEAVY_MORTALITY * trees:
            study.warn(
                f"From {interval}, {deaths / trees:.0%} of the targets died. With so many tied deaths Cox's "
                "model understates the effects; use --model cloglog.",
                "models",
            )
    if not useful:
        cause = "no interval with both deaths and survivors" if counts["sum"].any() else "no deaths"
        study.warn(
            f"No model can be fitted: the targets of {population} have {cause}. {_MORE_TREES}", "models"
        )
    elif useful < _DEATHS_PER_TERM * len(TERMS):
        study.warn(
            f"The models of {population} rest on only {useful} death(s), under {_DEATHS_PER_TERM} for each "
            f"term, so their estimates, limits and ranks are unreliable. {_MORE_TREES}",
            "models",
        )


def diagnose_models(study: Study, models: pd.DataFrame) -> None:
    """One warning for each kind of entry in the `problem` column."""
    explanations = {UNCONVERGED: f"the fit did not converge, so its figures are null. {_MORE_TREES}"}
    for term in TERMS:
        explanations[f"{CONSTANT} {term}"] = (
            f"{term} is constant within intervals, or repeats another term, so it is left out and its effect "
            f"is null. {_IF_CONSTANT[term]}"
        )
        explanations[f"{SEPARATION} by {term}"] = (
            f"there is separation by {term}: it divides deaths from survivors (as when all with such a "
            f"neighbour lived), so its effect has no finite estimate and is null. {_MORE_TREES}"
        )
    for problem, explanation in explanations.items():
        affected = models[models["problem"].str.contains(problem, regex=False)]
        if len(affected):
            study.warn(
                f"In {len(affected)} of {len(models)} models ({in_common(affected)}), {explanation}", "models"
            )


def in_common(models: pd.DataFrame) -> str:
    """The range of some models' radii, and whatever else they share."""
    low, high = models["radius"].min(), models["radius"].max()
    radius = f"radius {low:g} m" if low == high else f"radii of {low:g} to {high:g} m"
    shared = [f"{name} = {models[name].iloc[0]}" for name in DEFINITION if models[name].nunique() == 1]
    return ", ".join([radius, *shared])
