"""Experiments on a closed- and an open-canopy matrix (Batista et al. 1998, Tables 1 and 5, Figs. 8, 9)."""

from dataclasses import dataclass

import numpy as np

from plotdb.methods import matrix
from plotdb.methods.arrays import Flags, Floats, ratio

# The trend that each hypothesis predicts under a closed canopy and under an open one.
HYPOTHESES = {
    "resistance": ("stable", "stable"),
    "recovery": ("increasing", "declining"),
    "release": ("declining", "increasing"),
    "complementation": ("declining", "declining"),
}
BISECTIONS = 40


@dataclass(frozen=True)
class Phase:
    """A period's matrix, in its two parts, with its length and the 95% limits of its lambda."""

    transitions: Floats
    fecundity: Floats
    years: float
    limits: tuple[float, float]


def trend(limits: tuple[float, float]) -> str:
    """What the limits of lambda say. `stable` means only that they include 1."""
    return "declining" if limits[1] < 1 else "increasing" if limits[0] > 1 else "stable"


def verdict(
    hypothesis: str, trends: tuple[str, str], *, rates_differ: bool, alternation_declines: bool
) -> str:
    """`fits` if both trends are as predicted, `rejected` if a test contradicts it, else `not excluded`.

    Resistance also needs the two growth rates to be equal, and complementation needs the alternation of
    the two declining phases not to decline.
    """
    predicted = HYPOTHESES[hypothesis]
    contradicted = any(seen not in ("stable", wanted) for seen, wanted in zip(trends, predicted, strict=True))
    contradicted |= hypothesis == "resistance" and rates_differ
    contradicted |= hypothesis == "complementation" and alternation_declines
    return "rejected" if contradicted else "fits" if trends == predicted else "not excluded"


def periodic_annual_rate(closed: Floats, opened: Floats, closed_periods: int, cycle_years: float) -> Floats:
    """Annual growth with n closed periods after each open one: lambda(C^n O) ** (1 / years). Takes stacks."""
    cycle = matrix.periodic_product([opened, np.linalg.matrix_power(closed, closed_periods)])
    return matrix.annual_rate(matrix.growth_rate(cycle), cycle_years)


def with_scaled_fecundity(phase: Phase, factors: Floats) -> Floats:
    """Lambda with every fecundity multiplied by each factor."""
    return matrix.growth_rate(phase.transitions + factors[:, None, None] * phase.fecundity)


def with_scaled_survival(phase: Phase, classes: Flags, factors: Floats) -> Floats:
    """Lambda with the survival of the chosen classes multiplied by each factor."""
    scale = np.where(classes, factors[:, None], 1.0)
    return matrix.growth_rate(phase.transitions * scale[:, None, :] + phase.fecundity)


def critical_survival_factor(phase: Phase, classes: Flags) -> float:
    """The survival factor that brings lambda to its lower limit; NaN if even no survival does not."""
    low, high = 0.0, 1.0

    def falls_below(factor: float) -> bool:
        return bool(with_scaled_survival(phase, classes, np.array([factor]))[0] < phase.limits[0])

    if not falls_below(low):
        return np.nan
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if falls_below(middle) else (low, middle)
    return high


def with_swapped_rates(own: Phase, other: Phase, rates: set[str], classes: Flags) -> float:
    """Lambda when the chosen classes take their `mortality`, `growth` or `fecundity` from the other period.

    With c the ratio of the periods' lengths, the other's survival becomes survival ** c, and its fecundity
    and its survivors' chances of changing class are multiplied by c (those chances sum to 1 at most).
    """
    c = own.years / other.years
    (survival, moves), (other_survival, other_moves) = _vital_rates(own), _vital_rates(other)
    identity = np.eye(len(survival))
    leaving = 1 - other_moves.diagonal()
    other_moves = identity + (other_moves - identity) * c / np.maximum(c * leaving, 1)

    def swapped(rate: str, mine: Floats, theirs: Floats) -> Floats:
        return np.where(classes & (rate in rates), theirs, mine)

    transitions = swapped("growth", moves, other_moves) * swapped("mortality", survival, other_survival**c)
    return float(matrix.growth_rate(transitions + swapped("fecundity", own.fecundity, c * other.fecundity)))


def _vital_rates(phase: Phase) -> tuple[Floats, Floats]:
    """Each class's survival, and where its survivors go; a class with none is taken to stay."""
    survival = phase.transitions.sum(axis=0)
    return survival, np.where(survival > 0, ratio(phase.transitions, survival), np.eye(len(survival)))
