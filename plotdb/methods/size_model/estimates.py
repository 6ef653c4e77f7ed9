"""Matrices and their eigenanalyses, for the data and for a bootstrap of whole trees."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from plotdb.methods import matrix
from plotdb.methods.arrays import Flags, Floats
from plotdb.methods.bootstrap import resampling_weights
from plotdb.methods.size_model.period import Matrices, PeriodModel, PeriodTrees, fit_matrices

# Replicates are drawn in blocks whose size depends on the data alone, so the number of jobs changes nothing.
MOST_REPLICATES_A_BLOCK = 125
MOST_WEIGHTS_A_BLOCK = 2_000_000


@dataclass(frozen=True)
class Estimates:
    """One period's results. The first row of each array is the estimate; the rest are replicates."""

    transitions: Floats
    fecundity: Floats
    growth_rate: Floats
    stable_distribution: Floats
    sensitivities: Floats
    failures: dict[str, Flags]

    @property
    def matrices(self) -> Floats:
        return self.transitions + self.fecundity


def eigenanalysis(fitted: Matrices) -> Estimates:
    matrices = fitted.transitions + fitted.fecundity
    sensitivities = matrix.sensitivities(matrices)
    stable = sensitivities.sum(axis=1)  # every row of sensitivities is proportional to it
    return Estimates(
        transitions=fitted.transitions,
        fecundity=fitted.fecundity,
        # Rounded, so that exactly 1 never tests as above or below it.
        growth_rate=matrix.growth_rate(matrices).round(12),
        stable_distribution=stable / stable.sum(axis=1, keepdims=True),
        sensitivities=sensitivities,
        failures=fitted.failures,
    )


def bootstrap_periods(
    periods: Sequence[tuple[PeriodTrees, PeriodModel]], replicates: int, seed: int, jobs: int = 1
) -> list[Estimates]:
    """Estimate each period, then again for resamples of whole trees, each resample serving all periods.

    Sharing the resample keeps the covariance between periods in their difference (Batista et al. 1998).
    """
    individuals = 1 + max(np.append(trees.tree, trees.recruits).max() for trees, _ in periods)
    size = int(np.clip(MOST_WEIGHTS_A_BLOCK // individuals, 1, MOST_REPLICATES_A_BLOCK))

    def estimate(weights: Floats) -> list[Estimates]:
        return [eigenanalysis(fit_matrices(trees, model, weights)) for trees, model in periods]

    def resample(first: int) -> list[Estimates]:
        rng = np.random.default_rng([seed, first])
        return estimate(resampling_weights(individuals, min(size, replicates - first), rng))

    observed = estimate(np.ones((1, individuals)))
    with ThreadPoolExecutor(jobs) as pool:
        blocks = [observed, *pool.map(resample, range(0, replicates, size))]
    return [_joined(parts) for parts in zip(*blocks, strict=True)]


def _joined(parts: Sequence[Estimates]) -> Estimates:
    names = [name for name in vars(parts[0]) if name != "failures"]
    return Estimates(
        **{name: np.concatenate([vars(part)[name] for part in parts]) for name in names},
        failures={why: np.concatenate([part.failures[why] for part in parts]) for why in parts[0].failures},
    )
