"""An individual's lifetime, from the transitions T and the fecundities F (Caswell 2001, chapter 5)."""

import numpy as np
from numpy.typing import ArrayLike

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Floats
from plotdb.methods.matrix.diagnosis import CERTAIN_SURVIVAL, reachable
from plotdb.methods.matrix.eigen import growth_rate
from plotdb.methods.matrix.perturbation import elasticity_sums

NEARLY_STATIONARY = 1e-8


def first_row_fecundity(matrix: Floats) -> Floats:
    """The usual reading of a matrix: its first row is reproduction, except for staying in the first class."""
    fecundity = np.zeros_like(matrix)
    fecundity[0, 1:] = matrix[0, 1:]
    return fecundity


def life_expectancy(transitions: ArrayLike, years: float = 1.0) -> Floats:
    """The years left to an individual in each class: column sums of N = (I - T)^-1, times the interval.

    The interval in which it dies counts in full. A class from which death is not certain has NaN.
    """
    return _intervals_spent(transitions).sum(axis=0) * years


def net_reproductive_rate(transitions: ArrayLike, fecundity: ArrayLike) -> float:
    """R0, the offspring of a lifetime: the dominant eigenvalue of F (I - T)^-1."""
    spent = _intervals_spent(transitions)
    if np.isnan(spent).any():
        raise NotEstimableError("some individuals never die, so a lifetime has no end")
    return float(growth_rate(np.asarray(fecundity) @ spent))


def generation_time(transitions: ArrayLike, fecundity: ArrayLike, years: float = 1.0) -> float:
    """The years in which the population grows by the factor R0: years * ln R0 / ln lambda.

    At lambda = 1 this is 0 / 0, and its limit is years / the summed elasticity of fecundity.
    """
    lifetime, rate = (
        net_reproductive_rate(transitions, fecundity),
        growth_rate(np.add(transitions, fecundity)),
    )
    if lifetime <= 0:
        raise NotEstimableError("no offspring lives to reproduce, so there are no generations")
    if abs(rate - 1) < NEARLY_STATIONARY:
        return float(years / elasticity_sums(transitions, fecundity).fecundity)
    return float(years * np.log(lifetime) / np.log(rate))


def _intervals_spent(transitions: ArrayLike) -> Floats:
    """N[i, j]: the intervals that an individual now in class j will spend in class i."""
    moves = np.asarray(transitions, dtype=float)
    survival, reach = moves.sum(axis=0), reachable(moves)
    if (survival > 2 - CERTAIN_SURVIVAL).any():
        raise NotEstimableError("survival is over 1, so the transitions are not probabilities")
    can_die = reach[survival < CERTAIN_SURVIVAL].any(axis=0)
    mortal = ~reach[~can_die].any(axis=0)
    spent = np.zeros_like(moves)
    spent[:, ~mortal] = np.nan
    spent[np.ix_(mortal, mortal)] = np.linalg.inv(np.eye(mortal.sum()) - moves[np.ix_(mortal, mortal)])
    return spent
