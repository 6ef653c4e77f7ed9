"""Proportional-hazards regressions for deaths that are known only to a census interval.

Both models take `covariates` as (models, terms, rows), with one row per tree and interval, and let each
interval have its own baseline hazard. An interval in which no tree died, or every tree did, cannot show which
trees are at more risk, and is left out.
"""

import numpy as np

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Flags, Floats, Indices
from plotdb.methods.glm import fit_glm
from plotdb.methods.newton import Fit, maximise


def fit_cox(covariates: Floats, died: Flags, interval: Indices) -> Fit:
    """Cox's (1972) partial likelihood, with Efron's (1977) treatment of an interval's deaths as ties.

    With r = exp(x b), an interval with d deaths adds sum(log r of the dead) less the sum, over l = 0 ... d -
    1, of log(sum(r) - (l / d) sum(r of the dead)). This is close to exact while few of the trees die.
    """
    strata = [(_centred(covariates, rows), died[rows]) for rows in _informative(died, interval)]

    def likelihood(coefficients: Floats, models: Indices) -> tuple[Floats, Floats, Floats]:
        some = slice(None) if len(models) == len(covariates) else models
        parts = [_efron(coefficients, x[some], dead) for x, dead in strata]
        value, score, information = (np.sum(part, axis=0) for part in zip(*parts, strict=True))
        return value, score, information

    spans = np.max([np.abs(x).max(axis=2) for x, _ in strata], axis=0)
    return maximise(likelihood, np.zeros_like(spans), spans)


def fit_cloglog(covariates: Floats, died: Flags, interval: Indices) -> Fit:
    """The grouped model of Prentice and Gloeckler (1978): P(death) = 1 - exp(-exp(a[interval] + x b)).

    It is exact however many trees die, and b means what it does in Cox's model. The intercepts a, which
    absorb the intervals' lengths, follow the terms' coefficients.
    """
    strata = _informative(died, interval)
    intercepts = np.repeat(np.eye(len(strata)), [len(rows) for rows in strata], axis=1)
    centred = np.concatenate([_centred(covariates, rows) for rows in strata], axis=2)
    columns = np.concatenate(
        [centred, np.broadcast_to(intercepts, (len(centred), *intercepts.shape))], axis=1
    )
    return fit_glm(columns.transpose(0, 2, 1), died[np.concatenate(strata)], "cloglog")


def _informative(died: Flags, interval: Indices) -> list[Indices]:
    """The rows of each interval that has both deaths and survivors."""
    strata = [np.flatnonzero(interval == k) for k in np.unique(interval)]
    mixed = [rows for rows in strata if 0 < died[rows].sum() < len(rows)]
    if not mixed:
        raise NotEstimableError("no interval has both deaths and survivors")
    return mixed


def _centred(covariates: Floats, rows: Indices) -> Floats:
    x = covariates.take(rows, axis=2).astype(float, copy=False)
    x -= x[:, :, :1].copy()  # first, so that a constant becomes exactly zero and not rounding error
    return x - x.mean(axis=2, keepdims=True)


def _efron(coefficients: Floats, x: Floats, dead: Flags) -> tuple[Floats, Floats, Floats]:
    """One interval's log likelihood, score and information.

    The l-th risk set weights survivors by 1 and the dead by 1 - l / d, so its moments are mixtures of those
    two groups' sums, and nothing of size deaths x trees is formed.
    """
    predictor = (coefficients[:, None, :] @ x)[:, 0]
    predictor -= predictor.max(axis=1, keepdims=True)
    risk = np.exp(predictor)
    groups = np.stack([~dead, dead]).astype(float)
    deaths = int(dead.sum())
    shares = np.stack([np.ones(deaths), 1 - np.arange(deaths) / deaths])
    totals = risk @ groups.T @ shares
    weighted = x * risk[:, None, :]
    means = weighted @ groups.T @ shares / totals[:, None, :]
    exposure = (1 / totals) @ shares.T @ groups
    return (
        predictor @ groups[1] - np.log(totals).sum(axis=1),
        x @ groups[1] - means.sum(axis=2),
        (weighted * exposure[:, None, :]) @ x.transpose(0, 2, 1) - means @ means.transpose(0, 2, 1),
    )
