"""Tests of whether recruitment and growth changed between periods."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, stdtr

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Floats


@dataclass(frozen=True)
class RecruitmentTest:
    expected: Floats
    chi_square: float
    df: int
    p: float


def constant_recruitment(recruits: ArrayLike, exposure: ArrayLike) -> RecruitmentTest:
    """Pearson's chi-square test that recruits come in proportion to each interval's exposure.

    Exposure is the interval's years, times its area if that changes. P is approximate when an interval
    expects fewer than five recruits.
    """
    seen, exposed = np.asarray(recruits, dtype=float), np.asarray(exposure, dtype=float)
    if len(seen) < 2 or not (exposed > 0).all():
        raise NotEstimableError("it takes two or more intervals of known length")
    if not seen.sum():
        raise NotEstimableError("there were no recruits")
    expected = seen.sum() * exposed / exposed.sum()
    statistic = float(((seen - expected) ** 2 / expected).sum())
    return RecruitmentTest(expected, statistic, len(seen) - 1, float(chdtrc(len(seen) - 1, statistic)))


def paired_t_test(differences: Floats) -> tuple[float, float]:
    """t and its two-sided P, for a mean difference of zero between two measurements of the same trees.

    Both are NaN unless at least two differences differ.
    """
    if len(differences) < 2 or np.ptp(differences) < 1e-9:
        return np.nan, np.nan
    t = differences.mean() / differences.std(ddof=1) * np.sqrt(len(differences))
    return float(t), float(2 * stdtr(len(differences) - 1, -abs(t)))
