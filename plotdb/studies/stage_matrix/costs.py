"""The costs of a closed canopy: survival in high against low light, and adults in and out of gaps."""

from typing import Any

import numpy as np
import pandas as pd

from plotdb.errors import NotEstimableError
from plotdb.methods.stages.costs import Ancova, Comparison, ancova, compare_survival
from plotdb.methods.stages.estimation import counted_survival
from plotdb.studies.stage_matrix.cycles import quadrat_counts
from plotdb.studies.stage_matrix.options import StageOptions, survivor_counts
from plotdb.studies.stage_matrix.plants import JUVENILE, SEEDLING
from plotdb.studies.stage_matrix.population import Population
from plotdb.studies.study import Study

ADULTS, FRUIT = "adults", "fruit"

_COSTS = [
    "stage",
    "sex",
    "measure",
    "compared",
    "n_bright",
    "n_shaded",
    "bright",
    "shaded",
    "cost",
    "statistic",
    "p_value",
]
_TESTS = ["measure", "term", "f", "residual_df", "p_value"]
_COMPARED = {"gap": "gap, closed canopy", "bright": "high, low light"}

Row = dict[str, Any]


def canopy_costs(
    study: Study, found: Population | None, options: StageOptions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each cost that the published counts or the records can give, and the F tests behind the adults'."""
    rows, tests = [], []
    for stage, text in options.survivors.items():
        counts = survivor_counts(text)
        rows.append(_row(stage, "survival", "bright", counts[1], counts[3], compare_survival(*counts)))
    if found is not None:
        by = "bright" if options.light else "gap"
        for stage in found.stages[1 : found.first_adult]:
            counted = found.counts is not None and stage in (SEEDLING, JUVENILE)
            source: pd.DataFrame = found.counts if counted else found.steps
            if stage not in options.survivors and source[by].notna().any():
                with study.estimating(f"Stage {stage} has no cost", "costs"):
                    rows.append((_counted_survival if counted else _tagged_survival)(source, stage, by))
        if found.steps["gap"].notna().any():
            for stage, measure in ((ADULTS, "growth"), (FRUIT, "fruits")):
                with study.estimating(f"The {measure} of adults has no cost", "costs"):
                    costs, fit = _adults(found, stage, measure)
                    rows += costs
                    tests += [(measure, term, f, fit.residual_df, p) for term, (f, p) in fit.tests.items()]
    for row in rows:
        if np.isnan(row["cost"]):
            study.warn(
                f"The cost for {row['stage']} is null, as {row['measure']} was not above 0 in the open.",
                "costs",
            )
    return pd.DataFrame(rows, columns=_COSTS), pd.DataFrame(tests, columns=_TESTS)


def _row(
    stage: str, measure: str, by: str, bright: float, shaded: float, found: Comparison, sex: str = "all"
) -> Row:
    labels = {"stage": stage, "sex": sex, "measure": measure, "compared": _COMPARED[by]}
    return labels | {"n_bright": int(bright), "n_shaded": int(shaded), "cost": found.cost} | vars(found)


def _tagged_survival(steps: pd.DataFrame, stage: str, by: str) -> Row:
    followed = steps[(steps["stage_start"] == stage) & (steps["fate"] != "missing")]
    bright, shaded = (followed.loc[followed[by] == level, "fate"] != "died" for level in (1, 0))
    found = compare_survival(bright.sum(), len(bright), shaded.sum(), len(shaded))
    return _row(stage, "survival", by, len(bright), len(shaded), found)


def _counted_survival(counts: pd.DataFrame, stage: str, by: str) -> Row:
    """Individual fates are unknown, so there is no chi-square."""
    age = (SEEDLING, JUVENILE).index(stage)
    quadrats = quadrat_counts(counts.assign(expansion=1))
    levels = np.array([counts[by] == 1, counts[by] == 0], float)
    survival = counted_survival(quadrats, levels)[:, age]
    if np.isnan(survival).any():
        raise NotEstimableError(
            "too few quadrats were counted in the open or in the shade; try other --light settings"
        )
    bright, shaded = levels @ (quadrats.new_start, quadrats.old_start)[age]
    return _row(stage, "survival", by, bright, shaded, Comparison(*survival))


def _adults(found: Population, stage: str, measure: str) -> tuple[list[Row], Ancova]:
    """Growth is compared for each sex; fruit crops, at the size that bore them, for mothers only."""
    steps = found.steps[found.steps["stage_start"].isin(found.stages[found.first_adult :])]
    if stage == FRUIT:
        steps = steps[steps["sex"] != "male"].assign(response=steps["fruits_start"])
    else:
        steps = steps.assign(response=steps["size_end"] - steps["size_start"])
    by_sex = found.two_sexes and stage == ADULTS
    steps = steps.dropna(subset=["response", "size_start", "gap", *["sex"] * by_sex])
    if steps.empty:
        raise NotEstimableError("no adult has both it and an initial size; name a measure with --size")
    in_gap, female = (steps["gap"] == 1).to_numpy(), (steps["sex"] != "male").to_numpy()
    fit = ancova(
        steps["response"].to_numpy(float),
        steps["size_start"].to_numpy(float),
        in_gap,
        female if by_sex else None,
    )
    groups = zip(("all", "female", "male"), (True, female, ~female), (fit.overall, *fit.by_sex), strict=False)
    rows = [
        _row(stage, measure, "gap", (in_gap & among).sum(), (~in_gap & among).sum(), means, sex)
        for sex, among, means in groups
    ]
    return rows, fit
