"""How lambda responds to the entries of its matrix (Caswell 2001, chapters 9 and 10).

All take stacks. Where there is a `sensitivity` argument, passing it saves another eigenanalysis.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plotdb.methods.arrays import Floats
from plotdb.methods.matrix.eigen import reproductive_values, stable_distribution


@dataclass(frozen=True)
class ElasticitySums:
    """The shares of lambda owed to each process; together they make 1. Numbers, or arrays of them."""

    stasis: Any
    growth: Any
    shrinkage: Any
    fecundity: Any


def sensitivities(matrix: ArrayLike) -> Floats:
    """d lambda / d a[i, j] = v[i] w[j] / <v, w>, for a simple dominant root (Caswell 1978)."""
    stable, values = stable_distribution(matrix), reproductive_values(matrix)
    return values[..., :, None] * stable[..., None, :] / (values * stable).sum(axis=-1)[..., None, None]


def elasticities(matrix: ArrayLike, sensitivity: Floats | None = None) -> Floats:
    """d ln lambda / d ln a[i, j] = a[i, j] s[i, j] / lambda. They sum to 1 (de Kroon et al. 1986)."""
    return _shares(matrix, matrix, sensitivity)


def class_elasticities(
    transitions: ArrayLike, fecundity: ArrayLike, sensitivity: Floats | None = None
) -> ElasticitySums:
    """Elasticities of the matrix `transitions + fecundity`, summed by process within each starting class.

    Classes run from small to large, so growth lies below the diagonal of the transitions and shrinkage
    above it. An entry that is part transition and part fecundity is shared in proportion.
    """
    matrix = np.add(transitions, fecundity)
    sensitivity = sensitivities(matrix) if sensitivity is None else sensitivity
    surviving = _shares(transitions, matrix, sensitivity)
    below = np.tri(matrix.shape[-1], k=-1)
    return ElasticitySums(
        stasis=np.diagonal(surviving, axis1=-2, axis2=-1),
        growth=(surviving * below).sum(axis=-2),
        shrinkage=(surviving * below.T).sum(axis=-2),
        fecundity=_shares(fecundity, matrix, sensitivity).sum(axis=-2),
    )


def elasticity_sums(
    transitions: ArrayLike, fecundity: ArrayLike, sensitivity: Floats | None = None
) -> ElasticitySums:
    """`class_elasticities`, summed over the classes."""
    by_class = vars(class_elasticities(transitions, fecundity, sensitivity))
    return ElasticitySums(**{process: values.sum(axis=-1) for process, values in by_class.items()})


def survival_elasticities(
    transitions: ArrayLike, fecundity: ArrayLike, sensitivity: Floats | None = None
) -> Floats:
    """The elasticity to each class's survival: the sum over its transitions (Batista et al. 1998)."""
    matrix = np.add(transitions, fecundity)
    return _shares(transitions, matrix, sensitivity).sum(axis=-2)


def overall_sensitivity(matrix: ArrayLike, sensitivity: Floats | None = None) -> Any:
    """The root of the summed squared sensitivities of the entries that are not zero (Caswell 1978).

    It bounds the change in lambda from a small change of unit length in those entries.
    """
    sensitivity = sensitivities(matrix) if sensitivity is None else sensitivity
    return np.sqrt((sensitivity**2 * (np.asarray(matrix) > 0)).sum(axis=(-2, -1)))


def ltre_contributions(matrix: ArrayLike, reference: ArrayLike) -> Floats:
    """A life table response experiment: each entry's share of lambda(matrix) - lambda(reference).

    c[i, j] = (a[i, j] - r[i, j]) s[i, j], with sensitivities at the mean of the two matrices. The sum
    approximates the difference, closely when the matrices are alike (Caswell 2001, section 10.1).
    """
    return np.subtract(matrix, reference) * sensitivities(np.add(matrix, reference) / 2)


def _shares(part: ArrayLike, matrix: ArrayLike, sensitivity: Floats | None) -> Floats:
    sensitivity = sensitivities(matrix) if sensitivity is None else sensitivity
    # Euler's theorem: lambda is the sum of a[i, j] s[i, j], which spares another eigenanalysis.
    rate = (np.asarray(matrix) * sensitivity).sum(axis=(-2, -1), keepdims=True)
    return np.asarray(part) * sensitivity / rate
