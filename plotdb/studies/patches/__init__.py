"""A population in a forest of opening and closing gaps, joined by seed dispersal (Cipollini et al. 1994)."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from plotdb.methods import matrix
from plotdb.methods.arrays import Floats, ratio
from plotdb.methods.patches.canopy import patch_matrix, patch_types
from plotdb.methods.patches.combined import combine, seed_movement, succession
from plotdb.methods.stages.life_cycle import Equilibrium, LifeCycle
from plotdb.studies.citations import CIPOLLINI_1994
from plotdb.studies.patches.inputs import Options, canopy, demography
from plotdb.studies.stage_matrix.diagnosis import analysed
from plotdb.studies.stage_matrix.period import Period
from plotdb.studies.study import About, Study

__all__ = ["ABOUT", "Options", "run"]

ABOUT = About(
    title="Patch dynamics",
    methods=(
        "Each year a patch of forest becomes a new gap or ages by one type, until its canopy has closed. "
        "Each type has the stage matrix of a new gap, less a share of the costs of closure that grows with "
        "its age (Eq. 2): the young lose survival, and adults growth and fruit. Plants follow their patch "
        "(Eq. 3), while a share of the seeds is dispersed according to the stable patch distribution, with "
        "none lost or gained. Lambda is yearly. Its limits (Eq. 4) give every entry the coefficient of "
        "variation that it has in a new gap and treat entries as independent; they omit the error in costs "
        "and gap rates, and are a rough guide."
    ),
    example="plotdb patches --plot thicket --cost seed=0.2 --female-cost 1.25 --out patches",
    citation=CIPOLLINI_1994,
)


def run(study: Study, options: Options) -> None:
    gap_rates, closure = canopy(study, options)
    period, costs, cost_table = demography(study, options)
    types = patch_types(closure)
    forests = {rate: patch_matrix(rate, closure) for rate in gap_rates}
    successions = {
        factor: succession(
            period.cycle, costs.with_female_factor(factor, period.cycle.first_adult), types, options.response
        )
        for factor in (1.0, *options.female_cost)
    }

    scenarios, states = [], []
    for factor, rate, dispersal in product(successions, forests, dict.fromkeys(options.dispersal)):
        labels = {"gap_rate": rate, "dispersal": dispersal, "female_cost": factor}
        step = combine(
            successions[factor], forests[rate], seed_movement(forests[rate], dispersal, options.landing)
        )
        found = analysed(study, period, step, "The forest as a whole")
        scenarios.append(labels | _summary(found, period, types))
        states.append(pd.DataFrame(labels | _states(found, period, types)))

    swept = pd.DataFrame(scenarios)
    study.table(
        "scenarios",
        swept[swept["female_cost"] == 1].drop(columns="female_cost"),
        "Yearly growth of the whole population, and adult males per female.",
    )
    if len(successions) > 1:
        study.table(
            "female_costs",
            swept[swept["female_cost"] != 1],
            "The same, with adult females' costs multiplied.",
        )
    study.table(
        "patch_types", _alone(study, period, successions), "Each type of patch on its own; 1 is a new gap."
    )
    study.table("costs", cost_table, "The share lost under a closed canopy.")
    study.table(
        "canopy",
        _canopy(forests),
        "The patch matrix, as each type's risk of a new gap, and its stable shares.",
        detail=True,
    )
    study.table(
        "distribution",
        pd.concat(states),
        "The stable population by patch and stage, with elasticities.",
        detail=True,
    )
    study.table("matrices", _matrices(period, successions), "The matrix of each type of patch.", detail=True)
    study.note(
        f"Gaps close in {closure:.3g} years, which makes {types} types of patch; the last is closed canopy."
    )
    if options.landing == "other-types":
        study.warn(
            "With --landing other-types, every seed dispersed from closed canopy lands in a gap, however "
            "rare gaps are. Any gain from dispersal is then that of perfectly directed dispersal.",
            "scenarios",
        )


def _summary(found: Equilibrium, period: Period, types: int) -> dict[str, float]:
    lower, upper = found.limits(np.tile(period.variation, (types, types)))
    sex_ratio = found.sex_ratio(np.tile(period.adults, types))
    return {"lambda": found.growth_rate, "lambda_lower": lower, "lambda_upper": upper, "sex_ratio": sex_ratio}


def _states(found: Equilibrium, period: Period, types: int) -> dict[str, Any]:
    """An elasticity belongs to the stage and patch that its entry leads from."""
    index = pd.MultiIndex.from_product(
        [period.sexes, range(1, types + 1), period.stages], names=["sex", "patch", "stage"]
    )
    stable = found.stable.reshape(len(period.sexes), types, -1)
    of_stage = stable.sum(axis=1, keepdims=True)
    return index.to_frame(index=False).to_dict("series") | {
        "share": stable.ravel() / stable.sum(),
        "share_of_stage": ratio(stable, of_stage).ravel(),
        "elasticity": np.pad(found.elasticities.sum(axis=0), (0, stable[1:].size)),
    }


def _alone(study: Study, period: Period, successions: dict[float, list[LifeCycle]]) -> pd.DataFrame:
    return pd.DataFrame(
        {"patch": patch, "female_cost": factor}
        | _summary(analysed(study, period, cycle.projection, f"Patch type {patch}"), period, 1)
        for factor, cycles in successions.items()
        for patch, cycle in enumerate(cycles, 1)
    )


def _canopy(forests: dict[float, Floats]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "gap_rate": rate,
                "patch": np.arange(len(patches)) + 1,
                "gap_risk": patches[0],
                "stable_share": matrix.stable_distribution(patches),
            }
        )
        for rate, patches in forests.items()
    )


def _matrices(period: Period, successions: dict[float, list[LifeCycle]]) -> pd.DataFrame:
    """Entries that are 0 are left out."""
    entries = pd.concat(
        pd.DataFrame(
            {"patch": patch, "female_cost": factor}
            | period.entry_labels
            | {"value": cycle.projection.full_matrix.ravel()}
        )
        for factor, cycles in successions.items()
        for patch, cycle in enumerate(cycles, 1)
    )
    return entries[entries["value"] != 0]
