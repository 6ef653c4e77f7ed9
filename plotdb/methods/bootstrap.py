"""The percentile bootstrap (Efron and Tibshirani 1993), with resamples expressed as weights."""

import numpy as np
from numpy.typing import ArrayLike

from plotdb.methods.arrays import Floats

TAILS = (0.025, 0.975)


def resampling_weights(individuals: int, replicates: int, rng: np.random.Generator) -> Floats:
    """How many times each individual (column) is drawn, with replacement, in each replicate (row)."""
    drawn = rng.integers(individuals, size=(replicates, individuals))
    drawn += individuals * np.arange(replicates)[:, None]
    return np.bincount(drawn.ravel(), minlength=drawn.size).reshape(drawn.shape).astype(float)


def percentile_limits(replicates: ArrayLike) -> Floats:
    """The lower and upper 95% limits, on the first axis, of replicates that run along the first axis.

    A replicate with any NaN has failed and is left out. If half or more have, the limits are NaN, because
    the rest no longer stand for the sample.
    """
    values = np.asarray(replicates, dtype=float)
    usable = _usable(values)
    return np.quantile(usable, TAILS, axis=0) if len(usable) else np.full((2, *values.shape[1:]), np.nan)


def percentile_p(replicates: ArrayLike, null: float) -> float:
    """The two-sided P of a null value: twice the share of replicates in the smaller tail beyond it.

    One is added to each count, so that P is never 0 (Davison and Hinkley 1997, section 4.2).
    """
    usable = _usable(np.asarray(replicates, dtype=float))
    if not len(usable):
        return np.nan
    tail = min((usable <= null).sum(), (usable >= null).sum())
    return min(1.0, 2 * (int(tail) + 1) / (len(usable) + 1))


def _usable(values: Floats) -> Floats:
    usable = values[~np.isnan(values).any(axis=tuple(range(1, values.ndim)))]
    return usable if 2 * len(usable) > len(values) else usable[:0]
