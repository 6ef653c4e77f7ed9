"""Survival from census to census, as a life table."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from plotdb.methods.arrays import Floats


@dataclass(frozen=True)
class SurvivalCurve:
    """The share surviving to the end of each interval, with 95% limits."""

    survival: Floats
    lower: Floats
    upper: Floats


def survival_curve(at_risk: ArrayLike, deaths: ArrayLike) -> SurvivalCurve:
    """The product of 1 - deaths / at_risk over consecutive intervals (Kaplan and Meier 1958).

    The limits put Greenwood's variance on the scale of log(-log S), so they do not exist while S is 1 or once
    it is 0. From an interval with no tree at risk onwards, survival is unknown unless it had already reached
    0.
    """
    n, d = np.asarray(at_risk, dtype=float), np.asarray(deaths, dtype=float)
    with np.errstate(all="ignore"):
        survival = np.cumprod(1 - d / n)
        survival[np.logical_or.accumulate(survival == 0)] = 0
        spread = np.exp(ndtri(0.975) * np.sqrt(np.cumsum(d / (n * (n - d)))) / -np.log(survival))
        inside = np.where((survival > 0) & (survival < 1), survival, np.nan)
        return SurvivalCurve(survival, inside**spread, inside ** (1 / spread))
