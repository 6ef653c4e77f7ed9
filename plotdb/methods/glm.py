"""Binomial and Poisson regression, for one model or a batch of them (McCullagh and Nelder 1989)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, xlogy

from plotdb.methods.arrays import Floats, Indices
from plotdb.methods.newton import Fit, aliased_columns, covariance_from, maximise

Family = Literal["logit", "cloglog", "poisson"]


@dataclass(frozen=True)
class GlmFit(Fit):
    """Fitted regressions. The deviance, like the log likelihood, is valid under separation too."""

    deviance: Floats


def fit_glm(
    design: ArrayLike,
    response: ArrayLike,
    family: Family,
    *,
    trials: ArrayLike = 1.0,
    offset: ArrayLike = 0.0,
    weights: ArrayLike = 1.0,
) -> GlmFit:
    """Fit link(mean) = design @ coefficients + offset by maximum likelihood.

    `design` is (rows, columns), and includes any intercept. `response` is the successes out of `trials`
    (logit, cloglog) or a count (poisson, log link). `weights` says how many times each row occurs, as in a
    bootstrap. Give any argument a leading axis of models to fit them all at once; the results then have that
    axis too. The covariance is the inverse of the expected information, as in R's `glm`.
    """
    x = np.asarray(design, dtype=float)
    by_row = [np.asarray(values, dtype=float) for values in (response, trials, offset, weights)]
    shape = np.broadcast_shapes(x.shape[:-1], *(values.shape for values in by_row))
    y, n, shift, w = (np.atleast_2d(np.broadcast_to(values, shape)) for values in by_row)
    columns = np.ascontiguousarray(np.swapaxes(x, -1, -2))

    def likelihood(coefficients: Floats, models: Indices) -> tuple[Floats, Floats, Floats]:
        some = slice(None) if len(models) == len(y) else models
        own = columns if columns.ndim == 2 else columns[some]
        value, slope, curvature = _TERMS[family](_predict(coefficients, own) + shift[some], y[some], n[some])
        return (w[some] * value).sum(axis=1), _score(own, w[some] * slope), _gram(own, w[some] * curvature)

    start = _least_squares(columns, _first_guess(family, y, n) - shift, w * (n > 0))
    fit = maximise(likelihood, start, np.abs(columns).max(axis=-1, initial=0))
    saturated, constant = _fixed_terms(family, *by_row[:2])
    results = vars(fit) | {
        "log_likelihood": fit.log_likelihood + (w * constant).sum(axis=1),
        "deviance": np.maximum(2 * ((w * saturated).sum(axis=1) - fit.log_likelihood), 0),
    }
    if family == "cloglog":  # the one link here whose observed and expected information differ
        hazard = _hazard(_predict(np.nan_to_num(fit.coefficients), columns) + shift)
        results["covariance"] = covariance_from(
            _gram(columns, w * n * hazard**2 / np.expm1(hazard)), fit.aliased
        )
    return GlmFit(**{name: values if len(shape) > 1 else values[0] for name, values in results.items()})


# Each family gives a row's log likelihood, its slope in the linear predictor, and minus its curvature.


def _logit(predictor: Floats, y: Floats, n: Floats) -> tuple[Floats, Floats, Floats]:
    odds = np.exp(-np.abs(predictor))  # of the rarer outcome, so that nothing overflows
    common = 1 / (1 + odds)
    value = y * predictor - n * (np.maximum(predictor, 0) + np.log1p(odds))
    return value, y - n * np.where(predictor > 0, common, odds * common), n * odds * common**2


def _cloglog(predictor: Floats, y: Floats, n: Floats) -> tuple[Floats, Floats, Floats]:
    hazard = _hazard(predictor)
    risk = -np.expm1(-hazard)
    ratio = hazard / np.expm1(hazard)
    spared = (n - y) * hazard
    return y * np.log(risk) - spared, y * ratio - spared, y * ratio * (hazard / risk - 1) + spared


def _poisson(predictor: Floats, y: Floats, n: Floats) -> tuple[Floats, Floats, Floats]:
    mean = np.exp(predictor)
    return y * predictor - mean, y - mean, mean


_TERMS = {"logit": _logit, "cloglog": _cloglog, "poisson": _poisson}


def _hazard(predictor: Floats) -> Floats:
    return np.exp(np.clip(predictor, -600, 6.5))  # beyond these the risk is 0 or 1, and expm1 overflows


def _first_guess(family: Family, y: Floats, n: Floats) -> Floats:
    """Each row's linear predictor, from its own response drawn in from the edge of its range."""
    if family == "poisson":
        return np.log(y + 0.5)
    share = (y + 0.5) / (n + 1)
    return np.log(share / (1 - share) if family == "logit" else -np.log1p(-share))


def _fixed_terms(family: Family, y: Floats, n: Floats) -> tuple[Floats, Floats]:
    """The saturated model's log likelihood, and the combinatorial term that the search leaves out."""
    if family == "poisson":
        return xlogy(y, y) - y, -gammaln(y + 1)
    saturated = xlogy(y, y) + xlogy(n - y, n - y) - xlogy(n, n)
    return saturated, gammaln(n + 1) - gammaln(y + 1) - gammaln(n - y + 1)


def _least_squares(columns: Floats, target: Floats, weights: Floats) -> Floats:
    gram = _gram(columns, weights)
    inverse = np.nan_to_num(covariance_from(gram, aliased_columns(gram)))
    return np.einsum("mij,mj->mi", inverse, _score(columns, weights * target))


def _predict(coefficients: Floats, columns: Floats) -> Floats:
    return coefficients @ columns if columns.ndim == 2 else (coefficients[:, None, :] @ columns)[:, 0]


def _score(columns: Floats, slopes: Floats) -> Floats:
    return slopes @ columns.T if columns.ndim == 2 else (columns @ slopes[:, :, None])[:, :, 0]


def _gram(columns: Floats, weights: Floats) -> Floats:
    """X'WX for each model. A design that all models share needs only one matrix product."""
    if columns.ndim == 3:
        return (columns * weights[:, None, :]) @ columns.transpose(0, 2, 1)
    p, rows = columns.shape
    return (weights @ (columns[:, None] * columns).reshape(p * p, rows).T).reshape(-1, p, p)
