"""Newton's method for many concave log likelihoods at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from plotdb.methods.arrays import Flags, Floats, Indices

# Coefficients of some models, and which models those are -> log likelihood, score, information.
Likelihood = Callable[[Floats, Indices], tuple[Floats, Floats, Floats]]

MAX_STEPS = 200
FLAT = 1e-8  # a step that promises less gain in log likelihood than this is the last
ALIASED = 1e-10  # a column whose own share of its information is less than this adds nothing
STILL_MOVING = 1e-3  # on the scale of the linear predictor
ADRIFT = 1e3  # a standard error, on that scale, which shows that separation left nothing to estimate from


@dataclass(frozen=True)
class Fit:
    """Maximum-likelihood fits; the leading axes of each array run over the models.

    An `aliased` coefficient belongs to a column that the earlier columns determine. It is left out of the
    model and is NaN. An `infinite` one has no finite maximum (separation): its value is only where the search
    stopped, although the log likelihood has reached its limit. `converged` means a finite maximum.
    """

    coefficients: Floats
    covariance: Floats
    log_likelihood: Floats
    converged: Flags
    aliased: Flags
    infinite: Flags

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt(np.abs(np.diagonal(self.covariance, axis1=-2, axis2=-1)))

    @property
    def rank(self) -> Indices:
        """The number of coefficients that were fitted."""
        return (~self.aliased).sum(axis=-1)

    @property
    def aic(self) -> Floats:
        return 2 * self.rank - 2 * self.log_likelihood


def maximise(likelihood: Likelihood, start: Floats, spans: Floats) -> Fit:
    """Climb from `start` (models x coefficients), halving any step that loses likelihood.

    `spans` is the largest absolute value in each coefficient's column. It tells separation, where the
    likelihood levels off while the linear predictor keeps moving, from convergence.
    """
    active = np.arange(len(start))
    coefficients = start.astype(float)
    value, score, information = likelihood(coefficients, active)
    aliased = aliased_columns(information)
    step = _newton_step(score, information, aliased)
    finished = np.zeros(len(start), dtype=bool)
    for _ in range(MAX_STEPS):
        trial = coefficients[active] + step[active]
        with np.errstate(all="ignore"):  # an overshoot may overflow, and is then halved
            new_value, new_score, new_information = likelihood(trial, active)
        better = new_value >= value[active] - 1e-11 * (1 + np.abs(value[active]))
        better &= np.isfinite(new_value) & np.isfinite(new_information).all(axis=(1, 2))
        moved = active[better]
        finished[moved] = np.abs((score[moved] * step[moved]).sum(axis=1)) < FLAT
        coefficients[moved], value[moved] = trial[better], new_value[better]
        score[moved], information[moved] = new_score[better], new_information[better]
        step[moved] = _newton_step(score[moved], information[moved], aliased[moved])
        step[active[~better]] /= 2
        active = active[~finished[active]]
        if not active.size:
            break
    covariance = covariance_from(information, aliased)
    infinite = np.abs(step) * spans > STILL_MOVING
    adrift = np.abs(np.diagonal(covariance, axis1=1, axis2=2)) * spans**2 > ADRIFT**2
    infinite |= infinite.any(axis=1, keepdims=True) & adrift
    return Fit(
        coefficients=np.where(aliased, np.nan, coefficients),
        covariance=covariance,
        log_likelihood=value,
        converged=finished & ~infinite.any(axis=1),
        aliased=aliased,
        infinite=infinite,
    )


def aliased_columns(information: Floats) -> Flags:
    """Which columns are combinations of earlier ones, by Gaussian elimination of each information matrix."""
    left = information.copy()
    aliased = np.zeros(information.shape[:-1], dtype=bool)
    for j in range(information.shape[-1]):
        pivot = left[..., j, j]
        aliased[..., j] = pivot <= ALIASED * information[..., j, j]
        row = left[..., j, :] / np.where(aliased[..., j], np.inf, pivot)[..., None]
        left -= left[..., :, j, None] * row[..., None, :]
    return aliased


def covariance_from(information: Floats, aliased: Flags) -> Floats:
    """The inverse of each information matrix, with NaN in the rows and columns of aliased coefficients."""
    return np.where(aliased[..., :, None] | aliased[..., None, :], np.nan, _inverse(information, aliased))


def _newton_step(score: Floats, information: Floats, aliased: Flags) -> Floats:
    return np.einsum("mij,mj->mi", _inverse(information, aliased), score)


def _inverse(information: Floats, aliased: Flags) -> Floats:
    """Invert on the scale of correlations, so that units do not matter; aliased rows come out as zero."""
    diagonal = np.diagonal(information, axis1=-2, axis2=-1)
    scale = 1 / np.sqrt(np.where(aliased | (diagonal < 1e-200), np.inf, diagonal))
    scales = scale[..., :, None] * scale[..., None, :]
    # The diagonal is a hair over 1, which keeps a separated model's matrix invertible.
    correlation = np.where(np.eye(scale.shape[-1], dtype=bool), 1 + 1e-14, information * scales)
    return np.linalg.inv(correlation) * scales
