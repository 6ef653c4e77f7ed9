"""The properties of any projection matrix, and of several compared or taken in turn (Caswell 2001)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from plotdb.errors import UsageError
from plotdb.methods import matrix
from plotdb.studies.matrix.inputs import LifeCycle, Options, life_cycles
from plotdb.studies.matrix_columns import entry_labels, growth_columns
from plotdb.studies.study import About, Study

__all__ = ["ABOUT", "Options", "run"]

ABOUT = About(
    title="Projection matrix",
    methods=(
        "Lambda is the dominant eigenvalue; the stable distribution and reproductive values are its right "
        "and left eigenvectors, from which sensitivities and elasticities follow. Lifetime quantities come "
        "from the fundamental matrix of the transitions. They describe what would happen if the rates "
        "stayed as they are, and are not forecasts. Matrices are compared by a life table response "
        "experiment at their mean, and combined in a fixed cycle and in independent random draws."
    ),
    example="plotdb matrix closed.csv --other open.csv --years 6,8 --cycle 2,1,1",
    citation="Caswell, H. 2001. Matrix population models, 2nd edition. Sinauer, Sunderland, Massachusetts.",
)

_SUMS = ("stasis", "growth", "shrinkage", "fecundity")


def run(study: Study, options: Options) -> None:
    cycles = life_cycles(study, options)
    summaries, classes, entries = zip(*(_describe(study, cycle) for cycle in cycles), strict=True)
    study.table("summary", pd.DataFrame(summaries), "Growth, lifetimes and the elasticity of each process.")
    study.table("classes", pd.concat(classes), "Each class's vital rates, share and value.")
    study.table("entries", pd.concat(entries), "Each entry, its sensitivity and its elasticity.", detail=True)
    projections = [_projection(study, cycle, options) for cycle in cycles]
    study.table("projection", pd.concat(projections), "Numbers in each class through time.", detail=True)
    if len(cycles) > 1:
        _compare(study, cycles)
        study.table(
            "sequences",
            pd.DataFrame([_periodic(study, cycles, options), _random(study, cycles, options)]),
            "Growth when the matrices take turns. Limits show the error of the simulation alone.",
        )
    if not options.fecundity:
        study.note(
            "The first row, but for its first cell, was taken as reproduction; --fecundity changes that."
        )


def _describe(study: Study, cycle: LifeCycle) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    whole, parts = cycle.matrix, (cycle.transitions, cycle.fecundity)
    for finding in matrix.peculiarities(*parts, cycle.classes):
        study.warn(f"{cycle.name}: {finding}.", "summary")

    def defined(what: str, function: Callable[..., Any], *arguments: Any, like: Any = 0.0) -> Any:
        with study.estimating(f"{cycle.name} has no {what}", "summary"):
            return function(*arguments)
        return np.full_like(like, np.nan)[()]

    vectors = "stable distribution, reproductive values or sensitivities"
    stable = defined(vectors, matrix.stable_distribution, whole, like=whole[0])
    values = defined(vectors, matrix.reproductive_values, whole, like=whole[0])
    sensitivities = defined(vectors, matrix.sensitivities, whole, like=whole)
    expectancy = defined(
        "life expectancy", matrix.life_expectancy, cycle.transitions, cycle.years, like=whole[0]
    )
    lifetime = "net reproductive rate or generation time"
    sums = vars(matrix.elasticity_sums(*parts, sensitivities))
    summary = {
        "matrix": cycle.name,
        "years": cycle.years,
        **growth_columns(matrix.growth_rate(whole), cycle.years),
        "damping_ratio": defined("damping ratio", matrix.damping_ratio, whole),
        "net_reproductive_rate": (
            lifetime_offspring := defined(lifetime, matrix.net_reproductive_rate, *parts)
        ),
        "generation_years": defined(
            lifetime if np.isnan(lifetime_offspring) else "generation time",
            matrix.generation_time,
            *parts,
            cycle.years,
        ),
        "life_expectancy_years": expectancy[0],
        "overall_sensitivity": matrix.overall_sensitivity(whole, sensitivities),
        **{f"elasticity_{process}": sums[process] for process in _SUMS},
    }
    classes = {
        "matrix": cycle.name,
        "class": cycle.classes,
        "survival": cycle.transitions.sum(axis=0),
        "fecundity": cycle.fecundity.sum(axis=0),
        "stable_share": stable,
        "reproductive_value": values,
        "survival_elasticity": matrix.survival_elasticities(*parts, sensitivities),
        "life_expectancy_years": expectancy,
    }
    entries = {
        "matrix": cycle.name,
        **entry_labels(cycle.classes),
        "value": whole.ravel(),
        "sensitivity": sensitivities.ravel(),
        "elasticity": matrix.elasticities(whole, sensitivities).ravel(),
    }
    return summary, pd.DataFrame(classes), pd.DataFrame(entries)


def _projection(study: Study, cycle: LifeCycle, options: Options) -> pd.DataFrame:
    count = len(cycle.classes)
    if len(options.start) not in (0, count):
        raise UsageError(
            f"--start has {len(options.start)} numbers. Give one for each of the {count} classes."
        )
    with np.errstate(over="ignore", invalid="ignore"):
        numbers = matrix.projection(cycle.matrix, options.start or np.ones(count), options.steps)
    if not (finite := np.isfinite(numbers)).all():
        study.warn(f"{cycle.name}: the projection grows too large to hold; use fewer --steps.", "projection")
    steps = np.arange(options.steps + 1).repeat(count)
    return pd.DataFrame(
        {
            "matrix": cycle.name,
            "step": steps,
            "years": steps * cycle.years,
            "class": cycle.classes * (options.steps + 1),
            "individuals": np.where(finite, numbers, np.nan).ravel(),
        }
    )


def _compare(study: Study, cycles: Sequence[LifeCycle]) -> None:
    reference, totals, entries = cycles[0], [], []
    for cycle in cycles[1:]:
        if cycle.years != reference.years:
            study.warn(
                f"{cycle.name} spans {cycle.years:g} years and {reference.name} {reference.years:g}, so "
                "their entries differ for that reason too. Compare lambda_annual, and read the "
                "contributions with care.",
                "comparison",
            )
        contributions = np.full_like(cycle.matrix, np.nan)
        with study.estimating(
            f"The mean of {cycle.name} and {reference.name} has no sensitivities", "comparison"
        ):
            contributions = matrix.ltre_contributions(cycle.matrix, reference.matrix)
        pair = {"matrix": cycle.name, "reference": reference.name}
        difference = matrix.growth_rate(cycle.matrix) - matrix.growth_rate(reference.matrix)
        totals.append(pair | {"lambda_difference": difference, "summed_contributions": contributions.sum()})
        changes = {
            "difference": (cycle.matrix - reference.matrix).ravel(),
            "contribution": contributions.ravel(),
        }
        entries.append(pd.DataFrame(pair | entry_labels(cycle.classes) | changes))
    study.table(
        "comparison", pd.DataFrame(totals), "The difference in lambda, and how much the entries explain."
    )
    study.table(
        "ltre", pd.concat(entries), "Each entry's contribution to the difference in lambda.", detail=True
    )


def _periodic(study: Study, cycles: Sequence[LifeCycle], options: Options) -> dict[str, Any]:
    order = [cycles[number - 1] for number in options.cycle] or cycles
    years, rate = sum(cycle.years for cycle in order), np.nan
    with np.errstate(over="ignore", invalid="ignore"), study.estimating("The cycle is too long", "sequences"):
        rate = matrix.growth_rate(matrix.periodic_product([cycle.matrix for cycle in order]))
    return {
        "sequence": "periodic",
        "matrices": ", ".join(cycle.name for cycle in order),
        "years": years,
        "lambda": rate,
        "lambda_annual": matrix.annual_rate(rate, years),
    }


def _random(study: Study, cycles: Sequence[LifeCycle], options: Options) -> dict[str, Any]:
    chances = np.array(options.probabilities or [1.0] * len(cycles))
    chances /= chances.sum()
    lengths = [cycle.years for cycle in cycles]
    growth = matrix.stochastic_growth(
        [cycle.matrix for cycle in cycles], lengths, chances, np.random.default_rng(options.seed)
    )
    if np.isnan(growth.annual_rate[0]):
        study.warn(
            "Some orders of the matrices leave no one alive, so random growth has no rate.", "sequences"
        )
    return {
        "sequence": "random",
        "matrices": ", ".join(
            f"{cycle.name} ({chance:.3g})" for cycle, chance in zip(cycles, chances, strict=True)
        ),
        "years": chances @ lengths,
        "lambda": growth.annual_rate[0] ** (chances @ lengths),
        "lambda_annual": growth.annual_rate[0],
        "lambda_annual_lower": growth.lower[0],
        "lambda_annual_upper": growth.upper[0],
    }
