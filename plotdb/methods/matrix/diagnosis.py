"""What is unusual about a life cycle, in words that name the classes."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from plotdb.methods.arrays import Flags, Floats
from plotdb.methods.matrix.eigen import SAME_ROOT, growth_rate

CERTAIN_SURVIVAL = 1 - 1e-9


def reachable(matrix: ArrayLike) -> Flags:
    """Whether class i can be reached from class j in any number of steps, none included. Takes a stack."""
    links = np.asarray(matrix) > 0
    classes = links.shape[-1]
    return np.linalg.matrix_power(links | np.eye(classes, dtype=bool), classes - 1) > 0


def peculiarities(transitions: Floats, fecundity: Floats, labels: Sequence[str]) -> list[str]:
    """One sentence for each feature of the matrix that changes how its results should be read."""
    matrix, survival = transitions + fecundity, transitions.sum(axis=0)

    def named(chosen: Flags) -> str:
        return "class" + "es" * int(chosen.sum() > 1) + " " + ", ".join(np.asarray(labels)[chosen])

    found = []
    if (over := survival > 2 - CERTAIN_SURVIVAL).any():
        sums = ", ".join(f"{total:.5g}" for total in survival[over])
        found.append(
            f"survival is over 1 in {named(over)} ({sums}); look for a slip in typing or rounding, "
            "rows and columns swapped, or reproduction counted as survival"
        )
    if (immortal := (survival >= CERTAIN_SURVIVAL) & ~over).any():
        found.append(
            f"no individual ever dies in {named(immortal)} (survival is 1), which can hold lambda at 1 or "
            "more; if too few were watched to see a death, merge classes"
        )
    if (empty := matrix.sum(axis=0) == 0).any():
        found.append(
            f"the column of {named(empty)} is empty: nothing there survives or reproduces; if no "
            "individual was observed there, merge classes"
        )
    reach = reachable(matrix)
    if not reach.all():
        rates = np.array([growth_rate(matrix[np.ix_(part, part)]) for part in reach & reach.T])
        dominant = rates >= rates.max() * (1 - SAME_ROOT)
        unreached = ~reach[:, 0]
        cause = (
            f"{named(unreached)} cannot be reached from class {labels[0]}"
            if unreached.any()
            else f"nothing leads from {named(~reach[0])} back to class {labels[0]}"
        )
        found.append(f"the matrix is reducible: {cause}, and lambda is that of {named(dominant)} alone")
    elif (period := _period(matrix)) > 1:
        found.append(
            f"the matrix is periodic: numbers cycle every {period} intervals around the stable "
            "distribution without settling on it, and lambda is their mean rate of growth"
        )
    return found


def _period(matrix: Floats) -> int:
    """Of an irreducible matrix: the greatest common divisor of the lengths of its loops."""
    links = matrix > 0
    walks, loops = links, []
    for length in range(1, len(matrix) + 1):
        if walks.diagonal().any():
            loops.append(length)
        if np.gcd.reduce([0, *loops]) == 1:
            break
        walks = walks @ links
    return int(np.gcd.reduce([0, *loops]))
