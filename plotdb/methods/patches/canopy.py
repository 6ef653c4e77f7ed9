"""How gaps open and close: field estimates, and the Markov chain of patch ages."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Floats

RISK_IN_NEW_GAP = 0.0001


@dataclass(frozen=True)
class GapBudget:
    """The ground in gaps at two surveys. `opened_m2` is what was closed canopy at the first."""

    surveyed_m2: float
    earlier_m2: float
    opened_m2: float
    new_gaps: float

    @property
    def closed_m2(self) -> float:
        return self.surveyed_m2 - self.earlier_m2

    def gap_rate(self, years: float) -> float:
        """k, the yearly chance that closed canopy opens: 1 - (1 - opened / closed) ^ (1 / years)."""
        if self.closed_m2 <= 0 or self.opened_m2 > self.closed_m2:
            raise NotEstimableError(
                "the gaps cover all of the surveyed area, or more; check that both are in square metres"
            )
        return 1 - (1 - self.opened_m2 / self.closed_m2) ** (1 / years)


def pooled_gap_rate(closed_m2: ArrayLike, opened_m2: ArrayLike, years: ArrayLike) -> float:
    """k over several intervals, from the mean of their hazards weighted by closed canopy x years."""
    closed = np.asarray(closed_m2, float)
    if not closed.size:
        return np.nan
    exposure = (closed * np.asarray(years, float)).sum()
    return float(1 - np.prod((1 - np.asarray(opened_m2, float) / closed) ** (closed / exposure)))


def scale_up(
    surveyed_m2: float, mapped: int, relocated: int, new: int, old_mean_m2: float, new_mean_m2: float
) -> GapBudget:
    """The whole tract's budget from a resurvey of part of it (Cipollini et al. 1994, Table 3).

    Of the `mapped` gaps, some were `relocated`, and `new` ones were found near them. The tract is taken to
    hold mapped x new / (relocated + new) new gaps, each of the mean area of those seen.
    """
    if not relocated:
        raise NotEstimableError(
            "no earlier gap was relocated, so nothing tells how much of the tract was resurveyed; "
            "list the old gaps that were visited under their earlier names"
        )
    new_gaps = mapped * new / (relocated + new)
    return GapBudget(surveyed_m2, mapped * old_mean_m2, new_gaps * new_mean_m2 if new else 0.0, new_gaps)


def closure_years(width_m: ArrayLike, encroachment_m: float) -> Any:
    """The years until crowns that spread `encroachment_m` a year from both sides span a gap's width."""
    return np.asarray(width_m, dtype=float) / (2 * encroachment_m)


def patch_types(closure: float) -> int:
    """One type for each year that a gap stays open (to the nearest, at least one), and closed canopy."""
    return max(int(closure + 0.5), 1) + 1


def treefall_risk(gap_rate: float, types: int) -> Floats:
    """The yearly chance of a new gap in each patch type: logistic in age, from 0.0001 up to k.

    The paper prints the curve for nine types only, where its rate is 2.30 at k = 0.0086 and 2.45 at twice
    that. Here the rate is linear in log k through those two, and the curve is stretched to the closure time.
    """
    if gap_rate <= RISK_IN_NEW_GAP:
        return np.full(types, gap_rate, dtype=float)
    rate = 2.30 + 0.15 * np.log2(gap_rate / 0.0086)
    risk = gap_rate / (1 + (gap_rate / RISK_IN_NEW_GAP - 1) * np.exp(-rate * np.linspace(0, 8, types)))
    return np.append(risk[:-1], gap_rate)


def patch_matrix(gap_rate: float, closure: float) -> Floats:
    """P[i, j]: each year a patch becomes a new gap or ages, until it is closed canopy (Table 1)."""
    types = patch_types(closure)
    risk, ages = treefall_risk(gap_rate, types), np.arange(types)
    changes = np.zeros((types, types))
    changes[0] = risk
    changes[np.minimum(ages + 1, types - 1), ages] = 1 - risk
    return changes
