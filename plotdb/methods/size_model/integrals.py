"""Vital rates as class means over the fitted size distribution (Batista et al. 1998, Eqs. 1 and 2)."""

from collections.abc import Callable

import numpy as np

from plotdb.methods.arrays import Floats
from plotdb.methods.classes import size_class
from plotdb.methods.size_model.growth import GrowthCurve
from plotdb.methods.size_model.logistic import LogisticCurve
from plotdb.methods.size_model.weibull import Weibull

Curve = Callable[[Floats], Floats]


def _quadrature(points: int) -> tuple[Floats, Floats]:
    """Gauss-Legendre on (0, 1), drawn toward both ends, where the Weibull's quantiles are steep."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    t = (nodes + 1) / 2
    return t * t * (3 - 2 * t), 3 * t * (1 - t) * weights


NODES, WEIGHTS = _quadrature(16)


def fitted_transitions(
    bounds: Floats, sizes: Weibull, growth: GrowthCurve, mortality: LogisticCurve
) -> Floats:
    """T[i, j]: the integral of f(x) survival(x) over the x of class j that reach class i, over that of f(x).

    Every survivor grows by its expected increment, which holds when the scatter about the curve is small
    beside a class's width. Trees may skip classes or go back. Shrinking below the first class is part of
    mortality, so a survivor stays in the first class at least.
    """
    cuts = np.hstack(
        [growth.starting_sizes(bounds[1:]), growth.threshold[:, None], mortality.largest_dbh[:, None]]
    )
    middle, surviving = _pieces(bounds, cuts, sizes, lambda dbh: 1 - mortality.probability(dbh))
    reached = np.maximum(size_class(middle + growth.increment(middle), bounds), 0)
    classes = len(bounds)
    return _sum_by(reached * classes + size_class(middle, bounds), surviving, classes**2).reshape(
        -1, classes, classes
    )


def class_means(bounds: Floats, sizes: Weibull, curve: Curve, cuts: Floats) -> Floats:
    """The mean of a curve over each class. `cuts`, (replicates, any), are the sizes at which it bends."""
    middle, integrals = _pieces(bounds, cuts, sizes, curve)
    return _sum_by(size_class(middle, bounds), integrals, len(bounds))


def _pieces(bounds: Floats, cuts: Floats, sizes: Weibull, curve: Curve) -> tuple[Floats, Floats]:
    """Split the classes at the cuts: a size inside each piece, and the piece's part of its class's mean."""
    replicates = len(cuts)
    cuts = np.where(np.isfinite(cuts) & (cuts > bounds[0]), cuts, bounds[0])
    lower = np.sort(np.hstack([np.tile(bounds, (replicates, 1)), cuts]), axis=1)
    lower = lower[:, (lower == bounds[0]).sum(axis=1).min() - 1 :]  # unused cuts make pieces of no width
    upper = np.hstack([lower[:, 1:], np.full((replicates, 1), np.inf)])
    middle = np.minimum((lower + upper) / 2, lower + 1)

    # Shares are relative to the trees above the class's lower limit, so a class far in the tail is not 0 / 0.
    own = size_class(middle, bounds)
    start = sizes.hazard(lower)
    within = -np.expm1(start - sizes.hazard(upper))
    share = np.exp(np.minimum(sizes.hazard(bounds[own]) - start, 0)) * within
    share /= np.take_along_axis(_sum_by(own, share, len(bounds)), own, axis=1)

    hazards = start[..., None] - np.log1p(-within[..., None] * NODES)
    values = curve(sizes.dbh_at(hazards.reshape(replicates, -1))).reshape(hazards.shape)
    return middle, share * (values @ WEIGHTS)


def _sum_by(group: np.ndarray, values: Floats, groups: int) -> Floats:
    flat = group + groups * np.arange(len(group))[:, None]
    sums = np.bincount(flat.ravel(), values.ravel(), minlength=groups * len(group))
    return np.asarray(sums, dtype=float).reshape(-1, groups)
