"""Subpopulations defined by their neighbours (Lin and Augspurger 2008)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, ndtri

from plotdb.methods.arrays import Floats, ratio
from plotdb.methods.glm import Family, fit_glm


@dataclass(frozen=True)
class ChiSquare:
    chi_square: float
    df: int
    p: float


def balanced_cut(crowding: ArrayLike, disturbed: ArrayLike) -> float:
    """The lowest cut that minimises the sum, over disturbance levels, of |share above the cut - 0.5|."""
    values, level = np.asarray(crowding, float), np.asarray(disturbed, bool)
    cuts = np.unique(np.append(values, 0))
    imbalance = np.zeros(len(cuts))
    for group in filter(len, (values[level], values[~level])):
        imbalance += np.abs(np.searchsorted(np.sort(group), cuts, side="right") / len(group) - 0.5)
    return float(cuts[np.argmin(imbalance.round(12))])


def bootstrap_growth_rates(
    survivors: int, lost: int, recruits: int, replicates: int, rng: np.random.Generator
) -> Floats:
    """(survivors + recruits) / starting trees, in samples of the group's trees drawn with replacement.

    Only a tree's fate matters, so each sample is one multinomial draw. One of recruits alone is NaN.
    """
    counts = np.array([survivors, lost, recruits])
    kept, gone, new = rng.multinomial(counts.sum(), counts / counts.sum(), replicates).T
    return ratio(kept + new, kept + gone)


def normal_limits(estimate: float, replicates: Floats) -> tuple[float, float]:
    """The estimate plus and minus 1.96 bootstrap standard deviations, and never below 0."""
    usable = replicates[np.isfinite(replicates)]
    if len(usable) < 2 or usable.min() == usable.max():
        return np.nan, np.nan
    margin = ndtri(0.975) * usable.std(ddof=1)
    return max(estimate - margin, 0.0), estimate + margin


def goodness_of_fit(observed: ArrayLike, shares: ArrayLike) -> ChiSquare:
    """Pearson's test of counts against expected shares."""
    counts = np.asarray(observed, float)
    expected = counts.sum() * np.asarray(shares, float)
    if not (expected > 0).all():
        return _chi_square(np.nan, len(counts) - 1)
    return _chi_square(((counts - expected) ** 2 / expected).sum(), len(counts) - 1)


def main_effect_tests(
    factors: Mapping[str, ArrayLike], events: ArrayLike, exposure: ArrayLike, family: Family
) -> dict[str, ChiSquare]:
    """The likelihood-ratio test of dropping each factor from the model of all main effects.

    Each row is a cell of a table: `events` out of `exposure` trees (logit, which equals the log-linear model
    that fixes the cells' totals), or `events` per `exposure` trees (poisson).
    """
    trees = np.asarray(exposure, float)
    dummies = {name: np.asarray(levels)[:, None] == np.unique(levels)[1:] for name, levels in factors.items()}

    def fit(without: str | None) -> tuple[float, int]:
        design = np.column_stack(
            [np.ones(len(trees)), *(d for name, d in dummies.items() if name != without)]
        )
        if family == "poisson":
            model = fit_glm(design, events, family, offset=np.log(trees))
        else:
            model = fit_glm(design, events, family, trials=trees)
        return float(model.deviance), int(model.rank)

    deviance, rank = fit(None)
    reduced = {name: fit(name) for name in factors}
    return {name: _chi_square(max(d - deviance, 0), rank - r) for name, (d, r) in reduced.items()}


def _chi_square(statistic: float, df: int) -> ChiSquare:
    return ChiSquare(statistic, df, chdtrc(df, statistic)) if df > 0 else ChiSquare(np.nan, 0, np.nan)
