"""Logistic curves against dbh: the risk of death, and the chance of being in the overstory."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import expit, ndtri

from plotdb.methods.arrays import Flags, Floats
from plotdb.methods.glm import fit_glm
from plotdb.methods.size_model.tally import Tally

MortalityDegree = Literal[0, 1, 2, 3, "aic"]

MAX_DEGREE = 3
# AIC rewards a curve that bends to pass through each of a handful of deaths.
DEATHS_PER_DEGREE = 5


@dataclass(frozen=True)
class LogisticCurve:
    """logit(probability) as a polynomial in dbh or its log, held level beyond the largest tree seen.

    Coefficients run from the constant up, with zeros past `degree`, and are NaN where none could be fitted.
    A `separated` curve is the limit of the likelihood: it steps between 0 and 1 over some sizes.
    """

    coefficients: Floats
    covariance: Floats
    degree: Floats
    aic: Floats
    separated: Flags
    largest_dbh: Floats
    in_logs: bool

    def probability(self, dbh: Floats) -> Floats:
        """The fitted probability; dbh is (replicates or 1, sizes)."""
        return expit(self._logit(dbh))

    def band(self, dbh: Floats) -> tuple[Floats, Floats]:
        """Pointwise 95% Wald limits of the first replicate's curve, computed on the logit scale."""
        powers = np.vander(self._size(dbh)[0], MAX_DEGREE + 1, increasing=True)
        spread = ndtri(0.975) * np.sqrt(np.abs(((powers @ self.covariance[0]) * powers).sum(axis=1)))
        logit = np.where(self.separated[0], np.nan, self._logit(dbh)[0])
        return expit(logit - spread), expit(logit + spread)

    def _size(self, dbh: Floats) -> Floats:
        held = np.minimum(dbh, self.largest_dbh[:, None])
        return np.log(held) if self.in_logs else held

    def _logit(self, dbh: Floats) -> Floats:
        return np.asarray(polyval(self._size(dbh), self.coefficients.T[..., None], tensor=False), dtype=float)


def fit_mortality(tally: Tally, lost: Flags, degree: MortalityDegree) -> LogisticCurve:
    """The risk of leaving the population in one interval: logit = a polynomial in ln dbh.

    `aic` takes, in each replicate, the best degree that has a finite fit and five deaths for each degree.
    """
    deaths = tally.total(lost)
    if degree != "aic":
        return _fit(tally, deaths, tally.trees, degree, in_logs=True)
    curves = [_fit(tally, deaths, tally.trees, tried, in_logs=True) for tried in range(MAX_DEGREE + 1)]
    rarer = np.minimum(deaths.sum(axis=1), (tally.trees - deaths).sum(axis=1))
    scores = [
        np.where(np.isfinite(c.aic) & ~c.separated & (rarer >= DEATHS_PER_DEGREE * c.degree), c.aic, np.inf)
        for c in curves
    ]
    best = np.argmin(scores, axis=0), np.arange(len(deaths))
    names = ("coefficients", "covariance", "degree", "aic", "separated")
    chosen = {name: np.array([vars(curve)[name] for curve in curves])[best] for name in names}
    return LogisticCurve(**chosen, largest_dbh=tally.largest, in_logs=True)


def fit_overstory(tally: Tally, overstory: Floats) -> LogisticCurve:
    """The chance of being in the overstory (1, 0, or NaN if not recorded): logit = a line in dbh."""
    return _fit(tally, tally.total(overstory), tally.total(~np.isnan(overstory)), 1, in_logs=False)


def _fit(tally: Tally, events: Floats, trials: Floats, degree: int, *, in_logs: bool) -> LogisticCurve:
    replicates, terms = len(events), degree + 1
    coefficients = np.zeros((replicates, MAX_DEGREE + 1))
    covariance = np.zeros((replicates, MAX_DEGREE + 1, MAX_DEGREE + 1))
    design = np.vander(np.log(tally.dbh) if in_logs else tally.dbh, terms, increasing=True)
    fit = fit_glm(design, events, "logit", trials=trials)
    coefficients[:, :terms], covariance[:, :terms, :terms] = fit.coefficients, fit.covariance
    separated = fit.infinite.any(axis=1)
    both_outcomes = (events.sum(axis=1) > 0) & ((trials - events).sum(axis=1) > 0)
    usable = both_outcomes & (fit.converged | separated) & ~fit.aliased.any(axis=1)
    return LogisticCurve(
        coefficients=np.where(usable[:, None], coefficients, np.nan),
        covariance=covariance,
        degree=np.where(usable, degree, np.nan),
        aic=np.where(usable, fit.aic, np.nan),
        separated=separated & usable,
        largest_dbh=tally.largest,
        in_logs=in_logs,
    )
