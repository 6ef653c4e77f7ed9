"""Class limits that balance the two errors of Vandermeer (1978) and Moloney (1986)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Floats, ratio
from plotdb.methods.classes import size_class
from plotdb.methods.size_model.growth import GrowthCurve, fit_growth
from plotdb.methods.size_model.logistic import LogisticCurve, fit_mortality
from plotdb.methods.size_model.tally import Tally

FEWEST_IN_CLASS = 20
# In a very wide class the errors of its parts can cancel, which makes a false minimum.
LARGEST_SHARE = 0.25
POINTS_A_STEP = 200


@dataclass(frozen=True)
class ClassEvidence:
    """A period's starting trees, their end sizes (NaN if lost), and the curves fitted to them."""

    dbh: Floats
    end_dbh: Floats
    growth: GrowthCurve
    mortality: LogisticCurve


def automatic_classes(dbh_start: ArrayLike, dbh_end: ArrayLike, min_dbh: float) -> list[float]:
    """`least_error_classes` for one period, with curves chosen by AIC. `dbh_end` is NaN for a lost tree."""
    start, end = np.asarray(dbh_start, dtype=float), np.asarray(dbh_end, dtype=float)
    _require_trees(len(start))
    tally = Tally(start)
    curves = fit_growth(tally, end - start, "aic"), fit_mortality(tally, np.isnan(end), "aic")
    return least_error_classes([ClassEvidence(start, end, *curves)], min_dbh)


def least_error_classes(periods: Sequence[ClassEvidence], min_dbh: float) -> list[float]:
    """Lower class limits in cm, each in turn placed where the error, summed over periods, is least.

    The error is ((P~ - P) / P)^2 + ((G~ - G) / G)^2. P and G are the observed shares of a class that stay and
    that grow out of it; P~ and G~ come from the curves, with trees spread evenly over the class. A narrow
    class suffers from the scatter of growth, a wide one from the uneven spread of its trees. The paper read
    the minimum from a graph; here the errors of three neighbouring limits are averaged in its place.
    Every class has at least 20 starting trees in every period and, where it can, at most a quarter of them.
    """
    _require_trees(min(len(period.dbh) for period in periods))
    largest = max(period.dbh.max() for period in periods)
    step = 1.0 if largest - min_dbh > 30 else 0.5 if largest - min_dbh > 10 else 0.1
    limits = np.round(np.arange(np.floor(min_dbh / step) + 1, largest / step) * step, 1)
    bounds = [float(min_dbh)]
    while (uppers := limits[limits > bounds[-1] + step / 2]).size:
        error = _summed_error(periods, bounds[-1], uppers, step)
        if np.isnan(error).all():
            break
        too_wide = _trees(periods[0].dbh, bounds[-1], uppers)[0] > LARGEST_SHARE * len(periods[0].dbh)
        too_wide[np.isfinite(error).argmax()] = False
        bounds.append(float(uppers[np.nanargmin(np.where(too_wide, np.nan, _smoothed(error)))]))
    if len(bounds) < 2:
        raise NotEstimableError(
            "size classes cannot be chosen automatically, because too few trees died or grew past any "
            "limit; give --classes, or use a longer period"
        )
    return bounds


def _require_trees(trees: int) -> None:
    if trees < 2 * FEWEST_IN_CLASS:
        raise NotEstimableError(
            f"{trees} starting trees are too few to choose size classes, which takes {2 * FEWEST_IN_CLASS}; "
            "give --classes, or lower --min-dbh"
        )


def _summed_error(periods: Sequence[ClassEvidence], lower: float, uppers: Floats, step: float) -> Floats:
    """The error of a class from `lower` to each of `uppers`; NaN for a limit that is out of the running."""
    errors = np.array([_class_error(period, lower, uppers, step) for period in periods])
    enough = np.min([_trees(period.dbh, lower, uppers) for period in periods], axis=(0, 1)) >= FEWEST_IN_CLASS
    # A period in which no tree stayed, or none grew out, cannot judge that limit.
    judges = np.isfinite(errors).sum(axis=0) * enough
    return np.where(judges == max(judges.max(), 1), np.nansum(errors, axis=0), np.nan)


def _class_error(period: ClassEvidence, lower: float, uppers: Floats, step: float) -> Floats:
    limits = np.append(lower, uppers)
    trees, stay, grow = _counts(period.dbh, period.end_dbh, np.ones(len(period.dbh)), limits)
    even = np.arange(lower + step / POINTS_A_STEP / 2, uppers[-1], step / POINTS_A_STEP)
    survival = 1 - period.mortality.probability(even)[0]
    points, even_stay, even_grow = _counts(even, even + period.growth.increment(even)[0], survival, limits)
    relative = ratio(np.array([even_stay, even_grow]) / points, ratio(np.array([stay, grow]), trees))
    return ((relative - 1) ** 2).sum(axis=0)


def _counts(dbh: Floats, end_dbh: Floats, survival: Floats, limits: Floats) -> tuple[Floats, Floats, Floats]:
    """For a class from the first limit to each later one: its trees, those that stay, and those that grow."""
    start, end = size_class(dbh, limits), size_class(end_dbh, limits)

    def below_each_limit(place: np.ndarray, amount: Floats) -> Floats:
        return np.bincount(place[start >= 0], amount[start >= 0], minlength=len(limits)).cumsum()[:-1]

    kept = survival * (end >= 0)
    stay = below_each_limit(np.maximum(start, end), kept)
    return below_each_limit(start, np.ones(len(dbh))), stay, below_each_limit(start, kept) - stay


def _trees(dbh: Floats, lower: float, uppers: Floats) -> Floats:
    """The trees from `lower` to each of `uppers`, and those above it."""
    classes = size_class(dbh, np.append(lower, uppers))
    below = np.bincount(classes[classes >= 0], minlength=len(uppers) + 1).cumsum()
    return np.array([below[:-1], below[-1] - below[:-1]], dtype=float)


def _smoothed(error: Floats) -> Floats:
    known, window = ~np.isnan(error), np.ones(3)
    total, count = (np.convolve(values, window)[1:-1] for values in (np.nan_to_num(error), known))
    return np.where(known, ratio(total, count), np.nan)
