"""Birth and survival rates from a present age structure and past environments.

The model is Eq. 7b of "Estimating Demographic Rates of Long-Lived Trees" (1990). Arrays of favourableness are
(histories, periods, factors), the latest period first, and each period is as long as an age class. Parameters
run N0 S1, S2 ... Sx, and then each factor's exponents for classes 1 ... x.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtr, stdtrit

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Flags, Floats

NEGLIGIBLE = 1e-8


@dataclass(frozen=True)
class AgeStructureFit:
    """Least-squares estimates, NaN where the data do not determine them.

    `confounded` parameters trade off exactly against others, or touch no observation. `vanishing` ones act
    only on densities that are fitted as zero. One that is `at_bound` is taken as fixed there, with no
    standard error.
    """

    estimates: Floats
    standard_errors: Floats
    robust_errors: Floats
    confounded: Flags
    vanishing: Flags
    at_bound: Flags
    fitted: Floats
    observations: int
    degrees_of_freedom: int
    residual_sum_of_squares: float

    @property
    def t(self) -> Floats:
        """Against zero; NaN for a perfect fit."""
        return self.estimates / np.where(self.standard_errors > 0, self.standard_errors, np.nan)

    @property
    def p(self) -> Floats:
        return 2 * stdtr(self.degrees_of_freedom, -np.abs(self.t))

    @property
    def margins(self) -> Floats:
        """Half the width of each 95% interval."""
        return stdtrit(self.degrees_of_freedom, 0.975) * self.standard_errors


def log_design(favourableness: Floats, classes: int) -> Floats:
    """The (histories, classes, parameters) array D for which log N = D @ (log N0 S1, log S2 ..., exponents).

    A tree now in class x passed through class i in the period x - i before the latest. An entry is not finite
    where that period's favourableness is unknown or zero.
    """
    histories, periods, factors = favourableness.shape
    logs = np.full((histories, max(periods, classes), factors), np.nan)
    with np.errstate(divide="ignore"):
        logs[:, :periods] = np.log(favourableness)
    design = np.zeros((histories, classes, 1 + factors, classes))
    for x in range(classes):
        design[:, x, 0, : x + 1] = 1
        design[:, x, 1:, : x + 1] = logs[:, x::-1].transpose(0, 2, 1)
    return design.reshape(histories, classes, -1)


def fit_age_structure(density: Floats, favourableness: Floats, *, bounded: bool = False) -> AgeStructureFit:
    """Fit N_x = N0 S1 S2 ... Sx prod_i prod_j F_j(t - x + i) ^ b_ij by unweighted least squares.

    `density` is (histories, classes). A density that is NaN, or whose trees lived through an unknown or zero
    favourableness, is left out and has no fitted value. `bounded` holds S <= 1 and b >= 0. The covariance is
    s^2 (J'J)^-1, which assumes independent errors of one variance.
    """
    classes = density.shape[1]
    design = log_design(favourableness, classes)
    used = np.isfinite(density) & np.isfinite(design).all(axis=2)
    if not (density[used] > 0).any():
        raise NotEstimableError("no age class has both trees and a known, non-zero favourableness")
    x, y = design[used], density[used]
    solution, at_bound = _solve(x, y, classes, bounded)
    mean = np.exp(x @ solution)

    confounded = _undetermined(x)
    vanishing = _undetermined(x[(y > 0) | (mean > 1e-5 * y[y > 0].min())]) & ~confounded
    unknown = confounded | vanishing
    at_bound &= ~unknown
    freedom = len(y) - int(np.linalg.matrix_rank(x * ~at_bound))
    errors = _errors(mean[:, None] * x * ~at_bound, y - mean, freedom)
    errors[:, unknown | at_bound] = np.nan

    estimates = np.where(unknown, np.nan, solution)
    estimates[:classes] = np.exp(estimates[:classes])
    errors[:, :classes] *= estimates[:classes]  # the same as from the Jacobian in the rates themselves
    fitted = np.full(density.shape, np.nan)
    fitted[used] = mean
    return AgeStructureFit(
        estimates=estimates,
        standard_errors=errors[0],
        robust_errors=errors[1],
        confounded=confounded,
        vanishing=vanishing,
        at_bound=at_bound,
        fitted=fitted,
        observations=len(y),
        degrees_of_freedom=freedom,
        residual_sum_of_squares=float(((y - mean) ** 2).sum()),
    )


def variance_inflation(favourableness: Floats) -> Floats:
    """For each factor, 1 / (1 - R^2) of its log favourableness on the other factors', within periods.

    It is infinite for a factor that the others determine, and NaN for one that is the same in every history.
    """
    known: Flags = np.all(favourableness > 0, axis=2)
    logs = [np.log(favourableness[known[:, k], k]) for k in np.flatnonzero(known.any(axis=0))]
    inflation = np.full(favourableness.shape[2], np.nan)
    if not logs:
        return inflation
    centred = np.concatenate([period - period.mean(axis=0) for period in logs])
    for j in np.flatnonzero(np.abs(centred).max(axis=0) > NEGLIGIBLE):
        own, others = centred[:, j], np.delete(centred, j, axis=1)
        unexplained = ((own - others @ np.linalg.lstsq(others, own)[0]) ** 2).sum() / (own**2).sum()
        inflation[j] = 1 / unexplained if unexplained > NEGLIGIBLE**2 else np.inf
    return inflation


def _solve(x: Floats, y: Floats, classes: int, bounded: bool) -> tuple[Floats, Flags]:
    """The better of the searches from two starts, since the sum of squares may have several minima."""
    lower, upper = np.full(x.shape[1], -np.inf), np.full(x.shape[1], np.inf)
    if bounded:
        upper[1:classes], lower[classes:] = 0, 0
    unit = y.max()  # so that the tolerances do not depend on the unit of density
    scaled = y / unit
    logs = np.log(np.maximum(scaled, scaled[y > 0].min() / 2))
    starts = [np.linalg.lstsq(x, logs)[0], np.linalg.lstsq(x * (np.arange(x.shape[1]) < classes), logs)[0]]
    with np.errstate(all="ignore"):  # the search steps back from an overflow
        searches = [
            least_squares(
                lambda b: np.exp(x @ b) - scaled,
                np.clip(start, lower + 0.01, upper - 0.01),
                jac=lambda b: np.exp(x @ b)[:, None] * x,
                bounds=(lower, upper),
                ftol=1e-15,
                xtol=1e-13,
                gtol=1e-15,
                max_nfev=2000,
            )
            for start in starts
        ]
    best = min(searches, key=lambda search: search.cost)
    if not best.success:
        raise NotEstimableError("the least-squares search did not converge")
    at_bound = np.minimum(best.x - lower, upper - best.x) < 1e-6
    solution = np.where(at_bound, 0, best.x)
    solution[0] += np.log(unit)
    return solution, at_bound


def _errors(jacobian: Floats, residuals: Floats, freedom: int) -> Floats:
    """Standard errors for residuals of one variance, and of any (HC3: MacKinnon and White 1985)."""
    if not freedom:
        return np.full((2, jacobian.shape[1]), np.nan)
    influence = np.linalg.pinv(jacobian, rcond=1e-12)
    slack = 1 - np.einsum("ij,ji->i", jacobian, influence)
    forced = slack < NEGLIGIBLE  # fitted exactly whatever its value, so its own variance is unknown
    pooled = residuals @ residuals / freedom
    own = np.where(forced, pooled, (residuals / np.maximum(slack, NEGLIGIBLE)) ** 2)
    return np.sqrt([(influence**2).sum(axis=1) * pooled, influence**2 @ own])


def _undetermined(design: Floats) -> Flags:
    """Which parameters can change, alone or with others, without changing any row's prediction."""
    return np.abs(np.diag(np.linalg.pinv(design, rcond=1e-10) @ design) - 1) > NEGLIGIBLE
