"""Diameter increment against dbh: a straight line, or a line that levels off at a plateau."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from plotdb.methods.arrays import Floats, ratio
from plotdb.methods.size_model.tally import Tally

GrowthForm = Literal["linear", "plateau", "aic"]

# A threshold with fewer trees than this on either side would be fitted to single trees.
FEWEST_EACH_SIDE = 5
FEWEST_TREES = 3
NO_SPREAD_CM2 = 1e-8


@dataclass(frozen=True)
class GrowthCurve:
    """increment = intercept + slope * min(dbh, threshold), in cm an interval; NaN where none fits.

    The threshold of a straight line is infinite.
    """

    intercept: Floats
    slope: Floats
    threshold: Floats
    residual_sd: Floats
    aic: Floats

    def increment(self, dbh: Floats) -> Floats:
        """The expected increment; dbh is (replicates or 1, sizes)."""
        return self.intercept[:, None] + self.slope[:, None] * np.minimum(dbh, self.threshold[:, None])

    def starting_sizes(self, end_dbh: Floats) -> Floats:
        """The dbh that grows to each `end_dbh` along the line, then likewise along the plateau."""
        rise = np.where(self.slope == -1, np.nan, 1 + self.slope)
        on_line = (end_dbh - self.intercept[:, None]) / rise[:, None]
        level = np.where(np.isinf(self.threshold), 0, self.threshold)[:, None]
        return np.hstack([on_line, end_dbh - self.increment(level)])


def fit_growth(tally: Tally, increment: Floats, form: GrowthForm) -> GrowthCurve:
    """Least squares on the trees whose increment is not NaN; `aic` takes the better form in each replicate.

    The plateau's threshold is the exact global optimum: between two neighbouring sizes it is where the line
    through the smaller trees meets the mean of the larger, or else one of those sizes (Hudson 1966).
    """
    dbh, trees, grown = tally.dbh, tally.total(~np.isnan(increment)), tally.total(increment)
    running = np.cumsum([trees, trees * dbh, trees * dbh**2, grown, grown * dbh], axis=-1)
    squares = tally.total(increment**2).sum(axis=1)
    line = _curve(*_regress(running[..., -1]), np.full(len(trees), np.inf), running[0, :, -1], squares)
    if form == "linear":
        return line
    plateau = _curve(*_best_plateau(dbh, running), running[0, :, -1], squares)
    if form == "plateau":
        return plateau
    levels_off = plateau.aic < line.aic
    return GrowthCurve(
        **{name: np.where(levels_off, vars(plateau)[name], values) for name, values in vars(line).items()}
    )


def _regress(sums: Floats) -> tuple[Floats, Floats, Floats]:
    """Intercept, slope and the sum of squared fitted values, from the sums of 1, x, x^2, y and xy."""
    n, x, xx, y, xy = sums
    n = np.where(n >= FEWEST_TREES, n, np.nan)
    slope = ratio(xy - x * y / n, np.where(xx - x * x / n > NO_SPREAD_CM2 * n, xx - x * x / n, 0))
    intercept = (y - slope * x) / n
    return intercept, slope, intercept * y + slope * xy


def _best_plateau(dbh: Floats, running: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    n, x, xx, y, xy = running
    larger, their_growth = n[:, -1:] - n, y[:, -1:] - y
    intercept, slope, _ = _regress(running)
    meeting = (ratio(their_growth, larger) - intercept) / np.where(slope == 0, np.nan, slope)
    inside = (meeting > dbh) & (meeting < np.append(dbh[1:], dbh[-1]))
    knot = np.where(inside, meeting, dbh)
    sums = [n + larger, x + larger * knot, xx + larger * knot**2, y + their_growth, xy + their_growth * knot]
    intercept, slope, explained = _regress(np.array(sums))
    allowed = (np.minimum(n, larger) >= FEWEST_EACH_SIDE) & ~np.isnan(explained)
    best = np.arange(len(n)), np.where(allowed, explained, -np.inf).argmax(axis=1)
    a, b, fit, threshold = (
        np.where(allowed[best], v[best], np.nan) for v in (intercept, slope, explained, knot)
    )
    return a, b, fit, threshold


def _curve(
    intercept: Floats, slope: Floats, explained: Floats, threshold: Floats, trees: Floats, squares: Floats
) -> GrowthCurve:
    coefficients = np.where(np.isinf(threshold), 2, 3)
    residual = np.maximum(squares - explained, NO_SPREAD_CM2 * trees)
    aic = trees * (np.log(2 * np.pi * ratio(residual, trees)) + 1) + 2 * (coefficients + 1)
    return GrowthCurve(intercept, slope, threshold, np.sqrt(ratio(residual, trees - coefficients)), aic)
