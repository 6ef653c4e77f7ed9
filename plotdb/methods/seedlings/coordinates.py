"""Coordinates in which the posterior is close to a standard normal, so that the sampler moves freely.

In the model's own terms the intercept trades against the year effects, and a condition that belongs to whole
transects against the transect effects; random effects shrink with their standard deviation; and survival
trades against the find probability, along a curved ridge that large counts make very narrow.
"""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag

from plotdb.methods.arrays import Floats
from plotdb.methods.seedlings.approximation import approximate, inverse
from plotdb.methods.seedlings.model import CountModel


class Coordinates:
    """A one-to-one map from the sampler's vector z to the model's vector x, in four steps.

    1. The find probability. Everything else is measured from its mode at that value.
    2. Random effects, along the axes on which the data inform them independently. With information h and
       score b on an axis, w = s^2 b + s z for s^2 = 1 / (h + 1 / sd^2): centred where the data are strong,
       non-centred where they are weak.
    3. The fixed effects and the age effect: their regression on w, plus a whitened residual.
    4. Each germination rate: its regression on all of those, plus a scaled residual.

    z holds the coordinates of steps 2, 3, 1 and 4, and then the log standard deviations unchanged.
    """

    def __init__(self, model: CountModel) -> None:
        self.model = model
        near = approximate(model)
        random = np.arange(model.fixed.stop, model.effects.stop)
        others = np.setdiff1d(np.arange(model.find), random)
        principal = [np.linalg.eigh(near.covariance[levels, levels]) for levels in model.random]
        variances = np.concatenate([[], *(values for values, _ in principal)])
        axes = block_diag(np.empty((0, 0)), *(vectors for _, vectors in principal))
        # The approximation was made with standard deviations of 1, whose share of the precision comes off.
        self._information = np.maximum(1 / variances - 1, 0)
        self._effect = np.repeat(np.arange(len(principal)), [len(values) for values, _ in principal])

        precision = inverse(near.covariance)
        residual = inverse(precision[np.ix_(others, others)])
        self._linear = np.zeros((model.size, model.find))
        self._linear[random, : len(random)] = axes
        self._linear[others, : len(random)] = -residual @ precision[np.ix_(others, random)] @ axes
        self._linear[others, len(random) :] = np.linalg.cholesky(residual)
        self._linear[model.rates] = near.rate_slopes @ self._linear[: model.find]
        self._own_scale = np.zeros(model.size)
        self._own_scale[model.rates], self._own_scale[model.spreads] = near.rate_sd, 1

        centres = near.ridge[:, random] @ axes
        origins = near.ridge - centres @ self._linear[:, : len(random)].T
        self._ridge = CubicSpline(near.knots, np.hstack([origins, centres / variances]))
        self._ends = near.knots[0], near.knots[-1]

    def to_model(self, z: Floats) -> Floats:
        return self._forward(z)[0]

    def log_density(self, z: Floats) -> tuple[float, Floats]:
        """The posterior of z, which includes the Jacobian (the product of every s), and its gradient."""
        model = self.model
        x, s, prior_precision, score, slope = self._forward(z)
        value, by_x = model.log_posterior(x)
        gradient = by_x * self._own_scale
        gradient[: model.find] = by_x @ self._linear
        by_noise = gradient[: len(s)] * s
        gradient[: len(s)] = by_noise
        gradient[model.find] = by_x @ slope[: model.size] + (by_noise * s) @ slope[model.size :]
        by_log_s = by_noise * (2 * s * score + z[: len(s)]) + 1
        gradient[model.spreads] += np.bincount(self._effect, by_log_s * s * s * prior_precision)
        return value + np.log(s).sum(), gradient

    def _forward(self, z: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
        model = self.model
        # Beyond its ends the ridge runs straight on.
        within = min(max(z[model.find], self._ends[0]), self._ends[1])
        slope = self._ridge(within, 1)
        ridge = self._ridge(within) + slope * (z[model.find] - within)
        origin, score = ridge[: model.size], ridge[model.size :]
        prior_precision = np.exp(-2 * z[model.spreads])[self._effect]
        s = (self._information + prior_precision) ** -0.5
        shared = z[: model.find].copy()
        shared[: len(s)] = s * (s * score + shared[: len(s)])
        return origin + self._linear @ shared + self._own_scale * z, s, prior_precision, score, slope
