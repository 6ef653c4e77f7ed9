"""Growth when matrices take turns, in a fixed cycle or at random (Caswell 2001, chapters 13 and 14)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from plotdb.methods.arrays import Floats

RUNS = 40
DISCARDED_STEPS = 1000
COUNTED_STEPS = 2000


@dataclass(frozen=True)
class StochasticGrowth:
    """Growth rates per year. The 95% limits show the simulation's error only, not that of the matrices."""

    annual_rate: Floats
    lower: Floats
    upper: Floats


def periodic_product(matrices: Sequence[ArrayLike]) -> Floats:
    """The matrix of one whole cycle, A[n] ... A[2] A[1], from matrices (or stacks) in order of time."""
    return reduce(lambda so_far, later: later @ so_far, (np.asarray(a, dtype=float) for a in matrices))


def stochastic_growth(
    matrices: ArrayLike, years: ArrayLike, probabilities: ArrayLike, rng: np.random.Generator
) -> StochasticGrowth:
    """exp(mean log growth a year), when each step's matrix is drawn independently (Heyde and Cohen 1985).

    Each matrix spans its own `years`. Each row of `probabilities` is one regime, with one result; it is NaN
    if some sequence of matrices kills the whole population. Successive steps are correlated, so the limits
    come from the spread of 40 separate runs of 3,000 steps, the first 1,000 discarded.
    """
    stack, lengths = np.asarray(matrices, dtype=float), np.asarray(years, dtype=float)
    thresholds = np.atleast_2d(probabilities).cumsum(axis=1)[:, None, :-1]
    regimes, classes = len(thresholds), stack.shape[-1]
    numbers, runs = np.ones((regimes * RUNS, classes)), np.arange(regimes * RUNS)
    log_growth, elapsed = np.zeros((2, regimes * RUNS))
    for step, draws in enumerate(rng.random((DISCARDED_STEPS + COUNTED_STEPS, RUNS, 1))):
        drawn = (draws >= thresholds).sum(axis=2).ravel()
        numbers = (numbers @ stack.transpose(0, 2, 1))[drawn, runs]
        total = numbers.sum(axis=1)
        total[total == 0] = np.nan
        numbers /= total[:, None]
        if step >= DISCARDED_STEPS:
            log_growth += np.log(total)
            elapsed += lengths[drawn]
    rates = (log_growth / elapsed).reshape(regimes, RUNS)
    mean, margin = rates.mean(axis=1), stdtrit(RUNS - 1, 0.975) * rates.std(axis=1, ddof=1) / np.sqrt(RUNS)
    return StochasticGrowth(np.exp(mean), np.exp(mean - margin), np.exp(mean + margin))
