"""Mortality, recruitment and growth between two censuses (Condit et al. 2006; Kohyama et al. 2018)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, stdtrit

from plotdb.methods.arrays import Flags, Floats

MAX_GROWTH_CM_A_YEAR = 7.5
MAX_SHRINKAGE_SD = 4.0
MAX_HOM_CHANGE = 0.05
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Estimate:
    """Values with their 95% limits; NaN where there is none."""

    value: Floats
    lower: Floats
    upper: Floats


def turnover_rate(changed: ArrayLike, survivors: ArrayLike, years: ArrayLike) -> Estimate:
    """The instantaneous rate ln((S + C) / S) / T: mortality if C counts deaths, recruitment if recruits.

    The limits are -ln(1 - q) / T at the quantiles q of Beta(C + 1, S + 1); with C = 0 the lower is 0.
    With no survivors the rate is unbounded, and only its lower limit exists.
    """
    c, s = np.asarray(changed, float), np.asarray(survivors, float)
    bounded, anyone = np.where(s > 0, 1, np.nan), np.where(s + c > 0, 1, np.nan)
    shares = (
        c / (c + s * bounded),
        betaincinv(c + 1, s + 1, 0.025) * (c > 0) * anyone,
        betaincinv(c + 1, s + 1, 0.975) * bounded,
    )
    return Estimate(*(np.abs(np.log1p(-share)) / np.asarray(years, float) for share in shares))


def annual_share(rate: ArrayLike) -> Floats:
    """1 - exp(-rate): the share that dies in a year, or that was recruited in the last year."""
    return -np.expm1(-np.asarray(rate, float))


def mean_with_limits(mean: ArrayLike, sd: ArrayLike, n: ArrayLike) -> Estimate:
    """Student's t limits of a mean."""
    centre, count = np.asarray(mean, float), np.asarray(n, float)
    count = np.where(count > 1, count, np.nan)
    margin = stdtrit(count - 1, 0.975) * np.asarray(sd, float) / np.sqrt(count)
    return Estimate(centre, centre - margin, centre + margin)


def measurement_sd_cm(dbh_cm: ArrayLike) -> Floats:
    """The error of a dbh measurement, from remeasurements on Barro Colorado Island (Condit et al. 2004)."""
    return 0.006214 * np.asarray(dbh_cm, float) + 0.09036


def grew_too_fast(
    dbh_start: ArrayLike, dbh_end: ArrayLike, years: ArrayLike, most_cm_a_year: float = MAX_GROWTH_CM_A_YEAR
) -> Flags:
    return np.subtract(dbh_end, dbh_start) > most_cm_a_year * np.asarray(years, float) + _ROUNDING


def shrank_too_much(dbh_start: ArrayLike, dbh_end: ArrayLike, most_sd: float = MAX_SHRINKAGE_SD) -> Flags:
    return np.subtract(dbh_start, dbh_end) >= most_sd * measurement_sd_cm(dbh_start) - _ROUNDING


def hom_changed(hom_start: ArrayLike, hom_end: ArrayLike, most: float = MAX_HOM_CHANGE) -> Flags:
    """An unrecorded height of measurement counts as unchanged."""
    return np.abs(np.subtract(hom_end, hom_start)) > most * np.asarray(hom_start, float) + _ROUNDING
