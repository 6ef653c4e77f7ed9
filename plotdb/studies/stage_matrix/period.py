"""A life cycle with the names of its stages and its uncertainty."""

from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from plotdb.methods.arrays import Floats
from plotdb.methods.stages.life_cycle import LifeCycle, coefficients_of_variation


@dataclass(frozen=True)
class Period:
    """`variances` are of the whole matrix, and `followed` is (sexes, stages); NaN where unknown."""

    name: str
    stages: list[str]
    cycle: LifeCycle
    years: float
    variances: Floats
    followed: Floats
    columns: dict[str, Any] = field(default_factory=dict)

    @property
    def sexes(self) -> list[str]:
        return ["female", "male"] if len(self.cycle.transitions) == 2 else ["all"]

    @property
    def adults(self) -> np.ndarray:
        return np.arange(len(self.stages)) >= self.cycle.first_adult

    @property
    def entry_labels(self) -> dict[str, Any]:
        """The columns that name the entries of the whole matrix, in the order of `ravel`."""
        states = list(product(self.sexes, self.stages))
        names = np.array([(*start, *end) for end, start in product(states, states)])
        return dict(zip(("from_sex", "from_stage", "to_sex", "to_stage"), names.T, strict=True))

    @property
    def variation(self) -> Floats:
        """The coefficient of variation of each entry of the female block."""
        count = len(self.stages)
        return coefficients_of_variation(self.cycle.projection.female_matrix, self.variances[:count, :count])
