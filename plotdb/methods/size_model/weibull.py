"""The Weibull distribution of tree size, F(x) = 1 - exp(-alpha (x - minimum) ** gamma)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogorov

from plotdb.methods.arrays import Floats, Indices
from plotdb.methods.classes import DBH_TOLERANCE_CM
from plotdb.methods.newton import maximise
from plotdb.methods.size_model.tally import Tally

# The density at the minimum itself is 0 or infinite. A tree recorded there, to the nearest millimetre,
# lies on average a quarter of a millimetre above it.
ABOVE_MINIMUM_CM = 0.025
FEWEST_SIZES = 3
# A larger shape means that all trees are of one size, give or take 3%, and its powers overflow.
LARGEST_GAMMA = 50


@dataclass(frozen=True)
class Weibull:
    """Fitted size distributions; NaN where there were too few different sizes."""

    alpha: Floats
    gamma: Floats
    min_dbh: float

    def hazard(self, dbh: Floats) -> Floats:
        """-ln(1 - F(dbh)), which stays exact far into the tail; dbh is (replicates or 1, sizes)."""
        return self.alpha[:, None] * np.maximum(dbh - self.min_dbh, 0) ** self.gamma[:, None]

    def dbh_at(self, hazard: Floats) -> Floats:
        """The inverse of `hazard`."""
        return self.min_dbh + (hazard / self.alpha[:, None]) ** (1 / self.gamma[:, None])


def fit_weibull(tally: Tally, min_dbh: float) -> Weibull:
    """Maximum likelihood. The log likelihood is concave in ln alpha and gamma."""
    excess = tally.dbh - min_dbh
    logs = np.log(np.where(excess < DBH_TOLERANCE_CM, ABOVE_MINIMUM_CM, excess))
    enough = (tally.trees > 0).sum(axis=1) >= FEWEST_SIZES
    fitted = np.full((len(enough), 2), np.nan)
    if enough.any():
        fitted[enough] = _maximum_likelihood(logs, tally.trees[enough])
    return Weibull(np.exp(fitted[:, 0]), fitted[:, 1], min_dbh)


def kolmogorov_smirnov(tally: Tally, weibull: Weibull) -> tuple[float, float]:
    """D, the widest gap between the observed and fitted distributions, and its two-sided P.

    P uses Stephens's (1970) approximation and, as in Batista et al. (1998), treats the parameters as known.
    It is therefore too large: a small P is strong evidence of a poor fit, a large one is weak comfort.
    """
    trees = tally.trees[0].sum()
    fitted = -np.expm1(-weibull.hazard(tally.dbh)[0])
    observed = tally.trees[0].cumsum() / trees
    distance = max((observed - fitted).max(), (fitted - observed + tally.trees[0] / trees).max())
    return float(distance), float(kolmogorov(distance * (trees**0.5 + 0.12 + 0.11 / trees**0.5)))


def _maximum_likelihood(logs: Floats, counts: Floats) -> Floats:
    powers = np.vander(logs, 3, increasing=True)
    trees, total, squares = (counts @ powers).T

    def likelihood(coefficients: Floats, models: Indices) -> tuple[Floats, Floats, Floats]:
        log_alpha, gamma = coefficients.T
        n, log_sum = trees[models], total[models]
        h0, h1, h2 = ((counts[models] * np.exp(coefficients @ powers[:, :2].T)) @ powers).T
        value = n * (log_alpha + np.log(gamma)) + gamma * log_sum - h0
        score = np.stack([n - h0, n / gamma + log_sum - h1], axis=1)
        return value, score, np.stack([h0, h1, h1, h2 + n / gamma**2], axis=1).reshape(-1, 2, 2)

    # Start from the moments of ln x, which follows an extreme-value distribution.
    mean = total / trees
    gamma = np.pi / np.sqrt(6 * (squares / trees - mean**2))
    start = np.stack([-np.euler_gamma - gamma * mean, gamma], axis=1)
    fit = maximise(likelihood, start, np.abs(powers[:, :2]).max(axis=0))
    usable = fit.converged & (fit.coefficients[:, 1] <= LARGEST_GAMMA)
    return np.where(usable[:, None], fit.coefficients, np.nan)
