"""A female-dominant life cycle and its long-run behaviour (Cipollini et al. 1994, Eqs. 1 and 4)."""

from dataclasses import dataclass

import numpy as np

from plotdb.methods import matrix
from plotdb.methods.arrays import Flags, Floats

Z_95 = 1.96


@dataclass(frozen=True)
class Projection:
    """One time step of a population in which only the mothers limit seed set.

    `transitions` is (sexes, states, states), females first. `seeds` is (states, states): the seeds of both
    sexes that one female contributes. With one sex, every plant is a mother and `female_share` is 1.
    Both arrays may have a leading axis of bootstrap replicates.
    """

    transitions: Floats
    seeds: Floats
    female_share: float

    @property
    def female_matrix(self) -> Floats:
        """The block that sets lambda: no male contributes to it."""
        return self.transitions[..., 0, :, :] + self.female_share * self.seeds

    @property
    def full_matrix(self) -> Floats:
        """Females' states, then males', as in the paper's Table 2."""
        if self.transitions.shape[-3] == 1:
            return self.female_matrix
        sons = (1 - self.female_share) * self.seeds
        return np.block([[self.female_matrix, np.zeros_like(sons)], [sons, self.transitions[..., 1, :, :]]])


@dataclass(frozen=True)
class LifeCycle:
    """Stages from the seed (the first) upwards; those from `first_adult` on are adults, small to large.

    `transitions[sex, a, b]` is the chance of passing from stage b to stage a, and `fertility[a]` the seeds
    borne by a female of stage a. Both may have a leading axis of bootstrap replicates.
    """

    transitions: Floats
    fertility: Floats
    first_adult: int
    female_share: float = 1.0

    @property
    def projection(self) -> Projection:
        """Eq. 1: a female passes to a stage and then fruits, so stage b yields sum_a m[a, b] z[a] seeds."""
        females = self.transitions[..., 0, :, :]
        seeds = np.zeros_like(females)
        # A stage that nobody enters adds no seeds, even if its fertility is unknown.
        seeds[..., 0, :] = np.where(females == 0, 0, females * self.fertility[..., :, None]).sum(axis=-2)
        return Projection(self.transitions, seeds, self.female_share)


@dataclass(frozen=True)
class Equilibrium:
    """Lambda, the elasticities of the female block, and the stable numbers as (sexes, states).

    The females' numbers sum to 1. The males' are NaN where they have no stable ratio to the females'.
    """

    growth_rate: float
    elasticities: Floats
    stable: Floats

    def sex_ratio(self, counted: Flags) -> float:
        """Males per female among the states that are `counted`; NaN with one sex or no females."""
        numbers = self.stable[:, counted].sum(axis=1)
        return float(numbers[1] / numbers[0]) if len(numbers) == 2 and numbers[0] > 0 else np.nan

    def limits(self, variation: Floats) -> tuple[float, float]:
        """95% limits by Eq. 4, given each entry's coefficient of variation.

        V(lambda) = sum of sensitivity^2 x V(entry) = lambda^2 x sum of (elasticity x variation)^2.
        It holds for small variances and independent entries (Caswell 2001, section 12.1).
        """
        margin = Z_95 * self.growth_rate * float(np.sqrt(((self.elasticities * variation) ** 2).sum()))
        return self.growth_rate - margin, self.growth_rate + margin


def equilibrium(projection: Projection) -> Equilibrium:
    """Analyse the female block, then solve (lambda I - T) w = sons for the males.

    The whole matrix is reducible. If males dwindle more slowly than the population does, its dominant
    root is merely their survival: lambda is still the females', but the sex ratio grows without limit.
    """
    females = projection.female_matrix
    rate = float(matrix.growth_rate(females))
    stable = [matrix.stable_distribution(females)]
    for males in projection.transitions[1:]:
        sons = (1 - projection.female_share) * projection.seeds @ stable[0]
        settles = np.isfinite(males).all() and rate > matrix.growth_rate(males) + 1e-9
        stable.append(np.linalg.solve(rate * np.eye(len(males)) - males, sons) if settles else sons * np.nan)
    return Equilibrium(rate, matrix.elasticities(females), np.array(stable))


def coefficients_of_variation(entries: Floats, variances: Floats) -> Floats:
    """Each entry's standard error over its value; 0 for an entry of 0."""
    return np.divide(np.sqrt(variances), entries, out=np.zeros_like(entries), where=entries != 0)


def cone_volume_cm3(basal_diameter_cm: Floats, height_m: Floats) -> Floats:
    """A ramet's volume as a cone: pi r^2 h / 3."""
    return np.pi * (basal_diameter_cm / 2) ** 2 * (100 * height_m) / 3
