"""The equilibrium of a life cycle, or the reason in the user's own stages why it has none."""

import numpy as np

from plotdb.methods import matrix
from plotdb.methods.stages.estimation import SEED
from plotdb.methods.stages.life_cycle import Equilibrium, Projection, equilibrium
from plotdb.studies.stage_matrix.period import Period
from plotdb.studies.study import Study


def analysed(study: Study, period: Period, step: Projection, group: str) -> Equilibrium:
    """What is undefined is NaN, with a warning."""
    females = step.female_matrix
    found = Equilibrium(
        matrix.growth_rate(females[None])[0], females * np.nan, step.transitions[:, 0] * np.nan
    )
    if np.isnan(found.growth_rate):
        study.warn(f"{group} has no lambda: {why_unknown(period)}")
        return found
    with study.estimating(f"{group} has no stable structure"):
        found = equilibrium(step)
        if np.isnan(found.stable).any():
            cause = (
                why_unknown(period)
                if np.isnan(step.transitions).any()
                else "males die more slowly than the population falls, so their share grows without limit. "
                "Follow more males or more years."
            )
            study.warn(f"{group} has no sex ratio or stable shares: {cause}")
    return found


def why_unknown(period: Period) -> str:
    cycle, names = period.cycle, np.array(period.stages)
    for sex, transitions in zip(period.sexes, cycle.transitions, strict=True):
        unknown = np.isnan(transitions).any(axis=0)
        if unknown[1:].any():
            kind = "plants" if sex == "all" else f"{sex}s"
            return (
                f"too few {kind} were followed from stage {', '.join(names[1:][unknown[1:]])}. Merge stages "
                "with --classes, or pool more years and habitats."
            )
        uncounted = np.isnan(cycle.fertility)
        if uncounted.any():
            listed = ", ".join(names[uncounted])
            return f"no fruits were counted in stage {listed}. See --blank-fruits, or merge stages."
    return "no seeds were recorded at the start, so germination is unknown. Pool more years."


def warn_of_peculiarities(study: Study, period: Period) -> None:
    step = period.cycle.projection
    if np.isnan(step.female_matrix).any():
        return
    transitions = step.transitions[0].copy()
    if (established := transitions[:, SEED].sum()) > 1:
        study.warn(
            f"Each seed yields {established:.3g} seedlings, so a fruit must hold several. Lambda does not "
            "depend on it, but the stable share of seeds does: give --seeds-per-fruit."
        )
        transitions[:, SEED] /= 2 * established  # already explained
    for finding in matrix.peculiarities(transitions, step.female_share * step.seeds, period.stages):
        study.warn(f"Period {period.name}: {finding}.")
