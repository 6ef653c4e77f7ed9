"""A life cycle under a closing canopy, joined to patch dynamics and seed dispersal (Eqs. 2 and 3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from plotdb.methods import matrix
from plotdb.methods.arrays import Floats
from plotdb.methods.stages.life_cycle import LifeCycle, Projection

Response = Literal["slow", "linear", "fast"]
Landing = Literal["by-area", "other-types"]

EXPONENTS: dict[Response, float] = {"slow": 4, "linear": 1, "fast": 1 / 4}


@dataclass(frozen=True)
class Costs:
    """The shares lost under full canopy: `stages[sex, stage]` of survival or growth, `fruit` of fertility."""

    stages: Floats
    fruit: float

    def with_female_factor(self, factor: float, first_adult: int) -> "Costs":
        """Adult females' costs multiplied by `factor`, up to a total loss."""
        stages = self.stages.copy()
        stages[0, first_adult:] = np.minimum(stages[0, first_adult:] * factor, 1)
        return replace(self, stages=stages)


def shaded(gap: LifeCycle, costs: Costs, closure: float = 1.0) -> LifeCycle:
    """The life cycle that bears the share `closure` of the costs of a full canopy.

    Young stages lose survival. Adults keep theirs, and lose growth: of those that would end the year in
    a given adult stage, the cost's share ends one stage smaller, down to the smallest adults.
    """
    lost = closure * costs.stages[:, None, :]
    adult = gap.first_adult
    transitions = gap.transitions.copy()
    transitions[..., :adult] *= 1 - lost[..., :adult]
    held_back = gap.transitions[:, adult + 1 :, adult:] * lost[..., adult:]
    transitions[:, adult + 1 :, adult:] -= held_back
    transitions[:, adult:-1, adult:] += held_back
    return replace(gap, transitions=transitions, fertility=gap.fertility * (1 - closure * costs.fruit))


def succession(gap: LifeCycle, costs: Costs, types: int, response: Response) -> list[LifeCycle]:
    """Eq. 2: patch type j of n bears ((j - 1) / (n - 1)) ^ exponent of the costs."""
    return [shaded(gap, costs, age ** EXPONENTS[response]) for age in np.linspace(0, 1, types)]


def seed_movement(patches: Floats, dispersal: float, landing: Landing = "by-area") -> Floats:
    """Where the seeds made in each patch type are a year on. Columns sum to 1, so no seed is lost or made.

    Those that stay follow their patch. The share `dispersal` lands in proportion to the stable patch
    distribution: over all types ("by-area"), or over those other than the mother's ("other-types").
    """
    arrivals = np.tile(matrix.stable_distribution(patches)[:, None], len(patches))
    if landing == "other-types":
        elsewhere = arrivals * (1 - np.eye(len(patches)))
        room = elsewhere.sum(axis=0)
        np.divide(elsewhere, room, out=arrivals, where=room > 0)
    return (1 - dispersal) * patches + dispersal * arrivals


def combine(cycles: Sequence[LifeCycle], patches: Floats, movement: Floats) -> Projection:
    """Eq. 3: a year of demography in patch type j, and then the move to type i.

    States run through the stages of the first patch type, then of the second, and so on.
    """
    steps = [cycle.projection for cycle in cycles]
    transitions = np.einsum("ij,jsab->siajb", patches, np.array([step.transitions for step in steps]))
    seeds = np.einsum("ij,jab->iajb", movement, np.array([step.seeds for step in steps]))
    states = len(cycles) * len(cycles[0].fertility)
    return Projection(
        transitions.reshape(-1, states, states), seeds.reshape(states, states), cycles[0].female_share
    )
