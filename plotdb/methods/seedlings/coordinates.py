"""Coordinates in which the posterior is close to a standard normal, so that the sampler moves freely.

In the model's own terms the intercept trades against the year effects, a condition that belongs to whole
transects against the transect effects, and new seedlings' survival against the find probability; and random
effects shrink with their standard deviation. A normal approximation at the mode measures all of this once.
The change of variables is exact whatever the approximation's quality, which affects speed alone.
"""

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import minimize

from plotdb.methods.seedlings.model import CountModel
from plotdb.methods.seedlings.survivors import Floats


class Coordinates:
    """A one-to-one map from the sampler's vector z to the model's vector x, in three steps.

    1. Random effects, along the axes on which the data inform them independently. With information h and
       score b on an axis, w = s^2 b + s z for s^2 = 1 / (h + 1 / sd^2): centred where the data are strong,
       non-centred where they are weak.
    2. The fixed effects, age effect and find probability: their regression on w, plus a whitened residual.
    3. Each germination rate: its regression on all of those, plus a scaled residual.

    z holds w's coordinates, those of step 2, those of the rates, and the log standard deviations unchanged.
    """

    def __init__(self, model: CountModel) -> None:
        self.model = model
        mode, curvature, coupling, rate_curvature = _normal_approximation(model)
        rate_slopes = -coupling / rate_curvature[:, None]
        covariance = _inverse(curvature + coupling.T @ rate_slopes)

        random = np.arange(model.fixed.stop, model.effects.stop)
        others = np.setdiff1d(np.arange(len(covariance)), random)
        principal = [np.linalg.eigh(covariance[levels, levels]) for levels in model.random]
        variances = np.concatenate([[], *(values for values, _ in principal)])
        axes = block_diag(np.empty((0, 0)), *(vectors for _, vectors in principal))
        centre = mode[random] @ axes
        # The approximation was made with standard deviations of 1, whose share of the precision comes off.
        self._information, self._score = np.maximum(1 / variances - 1, 0), centre / variances
        self._effect = np.repeat(np.arange(len(principal)), [len(values) for values, _ in principal])

        precision = _inverse(covariance)
        residual = np.linalg.inv(precision[np.ix_(others, others)])
        shared = np.zeros_like(covariance)
        shared[random, : len(random)] = axes
        shared[others, : len(random)] = -residual @ precision[np.ix_(others, random)] @ axes
        shared[others, len(random) :] = np.linalg.cholesky((residual + residual.T) / 2)
        self._linear = np.vstack([shared, rate_slopes @ shared, np.zeros((len(principal), len(shared)))])
        self._origin = mode - self._linear[:, : len(random)] @ centre
        self._own_scale = np.concatenate(
            [np.zeros(len(shared)), rate_curvature**-0.5, np.ones(len(principal))]
        )

    def to_model(self, z: Floats) -> Floats:
        return self._forward(z)[0]

    def log_density(self, z: Floats) -> tuple[float, Floats]:
        """The posterior of z, which includes the Jacobian (the product of every s), and its gradient."""
        x, s, prior_precision = self._forward(z)
        value, by_x = self.model.log_posterior(x)
        gradient = by_x * self._own_scale
        gradient[: self._linear.shape[1]] = by_x @ self._linear
        by_noise = gradient[: len(s)] * s
        gradient[: len(s)] = by_noise
        by_log_s = by_noise * (2 * s * self._score + z[: len(s)]) + 1
        gradient[self.model.spreads] += np.bincount(self._effect, by_log_s * s * s * prior_precision)
        return value + np.log(s).sum(), gradient

    def _forward(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        prior_precision = np.exp(-2 * z[self.model.spreads])[self._effect]
        s = (self._information + prior_precision) ** -0.5
        shared = z[: self._linear.shape[1]].copy()
        shared[: len(s)] = s * (s * self._score + shared[: len(s)])
        return self._origin + self._linear @ shared + self._own_scale * z, s, prior_precision


def _mode(model: CountModel, start: Floats, scale: Floats) -> Floats:
    """By Newton steps within a trust region, which recovers from a step that overflows as L-BFGS does not."""

    def objective(step: Floats) -> tuple[float, Floats]:
        value, gradient = model.log_posterior(start + scale * step)
        return (-value, -gradient * scale) if np.isfinite(value + gradient.sum()) else (np.inf, 0 * step)

    def curvature_along(step: Floats, direction: Floats) -> Floats:
        h = 1e-3 / np.linalg.norm(direction)
        return (objective(step + h * direction)[1] - objective(step - h * direction)[1]) / (2 * h)

    settings = {"maxiter": 200, "gtol": 1e-3, "max_trust_radius": 1e6}
    found = minimize(
        objective, 0 * start, jac=True, hessp=curvature_along, method="trust-ncg", options=settings
    )
    return start + scale * found.x


def _normal_approximation(model: CountModel) -> tuple[Floats, Floats, Floats, Floats]:
    """The mode with the random effects' standard deviations held at 1, and minus the Hessian there.

    The Hessian comes in three parts: among the shared parameters, between rates and those, and the rates'
    own diagonal. No two rates meet in the likelihood, so one finite difference serves them all.
    """
    start, scale = model.rough_estimate()
    scale[model.spreads] = 0
    mode = _mode(model, start, scale)

    def fall_in_gradient(where: int | slice) -> Floats:
        step = np.zeros(model.size)
        step[where] = scale[where] / 100
        return 50 * (model.log_posterior(mode - step)[1] - model.log_posterior(mode + step)[1])

    shared = model.rates.start
    columns = np.column_stack([fall_in_gradient(i) / scale[i] for i in range(shared)])
    of_rates = fall_in_gradient(model.rates)[model.rates] / scale[model.rates]
    return mode, columns[:shared], columns[model.rates], np.maximum(of_rates, model.priors.log_rate_sd**-2)


def _inverse(matrix: Floats) -> Floats:
    """A positive definite inverse, even if rounding or an unfinished search left `matrix` short of that."""
    unit = np.abs(np.diag(matrix)) ** -0.5
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2 * np.outer(unit, unit))
    return (vectors / np.maximum(np.abs(values), 1e-10)) @ vectors.T * np.outer(unit, unit)
