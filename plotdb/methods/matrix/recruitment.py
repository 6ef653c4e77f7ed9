"""Recruitment back-calculated from an observed growth rate (Lin and Augspurger 2008, section 2.7)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plotdb.methods.matrix.diagnosis import reachable
from plotdb.methods.matrix.eigen import ROUNDING, growth_rate


def back_calculated_recruitment(transitions: ArrayLike, rate: ArrayLike) -> Any:
    """The recruits per last-class individual, R, that give the matrix this growth rate per interval.

    R = 1 / [(lambda I - T)^-1][last, first]. It exists only if the last class can be reached from the
    first and lambda exceeds the spectral radius of T; otherwise it is NaN, and `why_no_recruitment` says
    why. Takes an array of rates, a stack of transition matrices, or both.
    """
    survival, rates = np.asarray(transitions, dtype=float), np.asarray(rate, dtype=float)
    exists = reachable(survival)[..., -1, 0] & (rates > growth_rate(survival[None])[0] + ROUNDING)
    identity = np.eye(survival.shape[-1])
    system = np.where(exists[..., None, None], rates[..., None, None] * identity - survival, identity)
    return (1 / np.where(exists, np.linalg.inv(system)[..., -1, 0], np.nan))[()]


def why_no_recruitment(transitions: ArrayLike, rate: float) -> str | None:
    """The reason, and a remedy, where `back_calculated_recruitment` is NaN; otherwise None."""
    survival = np.asarray(transitions, dtype=float)
    empty = np.flatnonzero(np.isnan(survival).any(axis=0)) + 1
    if empty.size:
        named = " or ".join(map(str, empty))
        return f"no tree started in size class {named}; try fewer classes or lower class limits"
    if not reachable(survival)[-1, 0]:
        return "no observed growth leads from the first size class to the last; try narrower classes"
    if np.isnan(back_calculated_recruitment(survival, rate)):
        return (
            f"lambda ({rate:.4g}) is no higher than survival alone would give ({growth_rate(survival):.4g}), "
            "as when a class has almost no deaths; try a longer interval or a lower last class limit"
        )
    return None
