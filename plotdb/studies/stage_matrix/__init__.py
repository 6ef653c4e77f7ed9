"""A stage matrix of one sex or two, and what a closed canopy costs each stage (Cipollini et al. 1994)."""

from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from plotdb.errors import UsageError
from plotdb.methods import matrix
from plotdb.studies.citations import CIPOLLINI_1994
from plotdb.studies.stage_matrix import cycles
from plotdb.studies.stage_matrix.costs import canopy_costs
from plotdb.studies.stage_matrix.diagnosis import analysed, warn_of_peculiarities
from plotdb.studies.stage_matrix.options import StageOptions
from plotdb.studies.stage_matrix.period import Period
from plotdb.studies.stage_matrix.population import population
from plotdb.studies.stage_matrix.published import published
from plotdb.studies.study import About, Study

ABOUT = About(
    title="Stage matrix",
    methods=(
        "Transitions are the shares of tagged plants that moved between stages; missing plants are left "
        "out, and an unmeasured survivor keeps its stage. Seeds become seedlings at the ratio of new "
        "seedlings to the seeds of the census before. A plant's fertility is the mean crop of the stages "
        "that it moves to (Eq. 1). With two sexes the young share their rates and only females limit seed "
        "set. Variances come from a bootstrap of whole plants and quadrats, and give lambda's limits by "
        "Eq. 4. Costs of a closed canopy compare survival in the open and in shade, and adults' growth and "
        "fruits at equal initial size (ANCOVA)."
    ),
    example="plotdb stage-matrix --plot thicket --size volume --classes 0,300 --by-year",
    citation=CIPOLLINI_1994,
)


class Options(StageOptions):
    by_year: bool = Field(False, description="Also make a matrix for each interval, besides the pooled one.")


def run(study: Study, options: Options) -> None:
    found = None
    if options.transitions is not None:
        if options.by_year:
            raise UsageError("A published matrix has no years. Leave out --by-year or --transitions.")
        periods = [published(study, options)]
    else:
        found, habitat = population(study, options), options.habitat or "all"
        periods = [cycles.pooled(study, found, habitat, options)]
        for at, interval in enumerate(found.intervals if options.by_year else []):
            name = f"{interval.start.label}-{interval.end.label}"
            periods.append(cycles.estimated(study, found, name, [at], habitat, options))
    warn_of_peculiarities(study, periods[0])
    summaries, stages, entries = zip(*(_describe(study, period) for period in periods), strict=True)
    study.table(
        "periods", pd.DataFrame(summaries), "Lambda for each interval's length, with 95% limits by Eq. 4."
    )
    study.table("stages", pd.concat(stages), "Each stage's survival, seeds, stable share and elasticity.")
    study.table("entries", pd.concat(entries), "Each entry of the matrix, with its variance.", detail=True)
    costs, tests = canopy_costs(study, found, options)
    if len(costs):
        study.figure_data["size"] = found and found.size_name
        study.table(
            "costs", costs, "The share lost under a closed canopy. Statistics are chi-square or F, on 1 df."
        )
    if len(tests):
        study.table("ancova", tests, "Each term of the analyses of covariance, adjusted for the others.")


def _describe(study: Study, period: Period) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    step, count, sexes = period.cycle.projection, len(period.stages), len(period.sexes)
    found = analysed(study, period, step, f"Period {period.name}")
    lower, upper = found.limits(period.variation)
    summary = {
        "period": period.name,
        "years": period.years,
        "lambda": found.growth_rate,
        "lambda_lower": lower,
        "lambda_upper": upper,
        "lambda_annual": matrix.annual_rate(found.growth_rate, period.years),
        "sex_ratio": found.sex_ratio(period.adults),
    }
    elasticities = np.pad(found.elasticities, (0, (sexes - 1) * count))  # males have no bearing on lambda
    stages = {
        "period": period.name,
        "sex": np.repeat(period.sexes, count),
        "stage": np.tile(period.stages, sexes),
        "followed": period.followed.ravel(),
        "survival": period.cycle.transitions.sum(axis=1).ravel(),
        "seeds": np.pad(period.cycle.fertility, (0, (sexes - 1) * count)),
        "stable_share": found.stable.ravel() / found.stable.sum(),
        "elasticity": elasticities.sum(axis=0),
    }
    entries = {
        "period": period.name,
        **period.entry_labels,
        "value": step.full_matrix.ravel(),
        "variance": period.variances.ravel(),
        "elasticity": elasticities.ravel(),
    }
    return summary | period.columns, pd.DataFrame(stages), pd.DataFrame(entries)
