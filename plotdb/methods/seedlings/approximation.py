"""The shape of the posterior near its mode, with the random effects' standard deviations held at 1.

It only guides the choice of the sampler's coordinates, so its errors cost speed, never correctness.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import minimize

from plotdb.methods.arrays import Floats
from plotdb.methods.seedlings.model import CountModel

_LONGEST_STEP = 0.4  # along the ridge, in logit f
_MOST_STEPS = 20
_DEEPEST_FALL = 14  # of the log density; the sampler does not go so far


@dataclass(frozen=True)
class Approximation:
    """A normal distribution for each value of f. "Shared" are the parameters that come before f."""

    knots: Floats
    """Values of logit f, in standard deviations from the mode."""
    ridge: Floats
    """The mode at each knot."""
    covariance: Floats
    """Of the shared parameters, given f."""
    rate_slopes: Floats
    """The regression of each germination rate on the shared parameters."""
    rate_sd: Floats
    """What is left of each rate's standard deviation, given them."""


def approximate(model: CountModel) -> Approximation:
    start, scale = model.rough_estimate()
    scale[model.spreads] = 0
    mode, _ = _climb(model, start, sparse.diags_array(scale), tolerance=1e-3)
    curvature, rate_slopes, rate_sd = _curvature(model, mode, scale)
    marginal = inverse(curvature)[model.find]
    find_sd = np.sqrt(marginal[model.find])
    padding = np.zeros(model.size - model.rates.stop)
    tangent = np.concatenate([marginal, rate_slopes @ marginal, padding]) / find_sd

    covariance, rate_slopes = inverse(curvature[:-1, :-1]), rate_slopes[:, :-1]
    root = np.linalg.cholesky(covariance)
    # Searches in this basis take only a few steps. Its empty rows hold f and the spreads fixed.
    blocks = [
        [root, None],
        [np.zeros((1, len(root))), None],
        [rate_slopes @ root, sparse.diags_array(rate_sd)],
    ]
    basis = sparse.block_array(blocks, format="csr")
    basis.resize(model.size, basis.shape[1])
    step = min(1.0, _LONGEST_STEP / find_sd)
    mode, _ = _climb(model, mode, basis)
    below, above = (_follow_ridge(model, mode, sign * step * tangent, basis) for sign in (-1, 1))
    knots = step * np.arange(-len(below), len(above) + 1.0)
    return Approximation(knots, np.array([*below[::-1], mode, *above]), covariance, rate_slopes, rate_sd)


def inverse(matrix: Floats) -> Floats:
    """A positive definite inverse, even if rounding or an unfinished search left `matrix` short of that."""
    unit = np.abs(np.diag(matrix)) ** -0.5
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2 * np.outer(unit, unit))
    return (vectors / np.maximum(np.abs(values), 1e-10)) @ vectors.T * np.outer(unit, unit)


def _climb(
    model: CountModel, start: Floats, basis: sparse.sparray, tolerance: float = 0.02
) -> tuple[Floats, float]:
    """The highest point start + basis @ step, and its height.

    Newton steps within a trust region recover from a step that overflows, as L-BFGS does not.
    """
    transposed = basis.T

    def objective(step: Floats) -> tuple[float, Floats]:
        value, gradient = model.log_posterior(start + basis @ step)
        return (-value, transposed @ -gradient) if np.isfinite(value + gradient.sum()) else (np.inf, 0 * step)

    def curvature_along(step: Floats, direction: Floats) -> Floats:
        h = 1e-3 / np.linalg.norm(direction)
        return (objective(step + h * direction)[1] - objective(step - h * direction)[1]) / (2 * h)

    settings = {"maxiter": 200, "gtol": tolerance, "max_trust_radius": 1e6}
    origin = np.zeros(basis.shape[1])
    found = minimize(objective, origin, jac=True, hessp=curvature_along, method="trust-ncg", options=settings)
    return start + basis @ found.x, -found.fun


def _curvature(model: CountModel, mode: Floats, scale: Floats) -> tuple[Floats, Floats, Floats]:
    """The precision of the parameters before the rates, and the rates' slopes on them and residual sd.

    No two rates meet in the likelihood, so one finite difference serves them all.
    """

    def fall_in_gradient(where: int | slice) -> Floats:
        step = np.zeros(model.size)
        step[where] = scale[where] / 100
        return 50 * (model.log_posterior(mode - step)[1] - model.log_posterior(mode + step)[1])

    columns = np.column_stack([fall_in_gradient(i) / scale[i] for i in range(model.rates.start)])
    of_rates = fall_in_gradient(model.rates)[model.rates] / scale[model.rates]
    of_rates = np.maximum(of_rates, model.priors.log_rate_sd**-2)
    slopes = -columns[model.rates] / of_rates[:, None]
    return columns[: model.rates.start] + columns[model.rates].T @ slopes, slopes, of_rates**-0.5


def _follow_ridge(model: CountModel, mode: Floats, stride: Floats, basis: sparse.sparray) -> list[Floats]:
    """The modes at even steps of logit f, each sought from where the last two point."""
    lowest = model.log_posterior(mode)[0] - _DEEPEST_FALL
    path = [mode - stride, mode]
    for _ in range(_MOST_STEPS):
        point, height = _climb(model, 2 * path[-1] - path[-2], basis)
        path.append(point)
        if height < lowest:
            break
    return path[2:]
