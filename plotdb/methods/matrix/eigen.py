"""What a population does in the long run under one constant matrix (Caswell 2001, chapter 4)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Flags, Floats

# Rounding splits a double root by about the square root of machine precision.
SAME_ROOT = 1e-7
ROUNDING = 1e-12


def growth_rate(matrix: ArrayLike) -> Any:
    """The dominant eigenvalue, lambda, per interval. Takes a stack.

    For any non-negative matrix, periodic and reducible ones included, the spectral radius is itself an
    eigenvalue and has the largest real part (Perron-Frobenius; Caswell 2001, section 4.5).
    """
    filled, known = _known(matrix)
    return np.where(known, np.linalg.eigvals(filled).real.max(axis=-1), np.nan)[()]


def annual_rate(rate: ArrayLike, years: float) -> Any:
    """A growth rate over an interval of so many years, per year: lambda ** (1 / years)."""
    return np.where(np.isnan(years), np.nan, np.power(rate, 1 / years))[()]  # 1 ** NaN would be 1


def stable_distribution(matrix: ArrayLike) -> Floats:
    """The right eigenvector w of lambda, summing to 1. Takes a stack.

    Needs a positive, simple dominant root. A periodic population cycles around it without settling.
    """
    return _dominant_vector(matrix)


def reproductive_values(matrix: ArrayLike) -> Floats:
    """The left eigenvector v of lambda, relative to the first class that has any value. Takes a stack."""
    values = _dominant_vector(np.swapaxes(np.asarray(matrix, dtype=float), -1, -2))
    first = (values > ROUNDING).argmax(axis=-1, keepdims=True)
    return values / np.take_along_axis(values, first, axis=-1)


def damping_ratio(matrix: ArrayLike) -> float:
    """lambda / |second eigenvalue|, per interval: how fast structure settles. It is 1 if it never does."""
    moduli = np.sort(np.abs(np.linalg.eigvals(_known(matrix)[0])))
    if len(moduli) < 2 or moduli[-2] <= SAME_ROOT * moduli[-1]:
        raise NotEstimableError("the matrix has no second eigenvalue above 0, so there is nothing to damp")
    return float(moduli[-1] / moduli[-2])


def doubling_time(rate: float, years: float = 1.0) -> float:
    """Years to double, years * ln 2 / ln lambda; a negative answer is the time to halve."""
    if not rate > 0 or abs(rate - 1) < ROUNDING:
        raise NotEstimableError(f"with lambda = {rate:g} the population neither doubles nor halves steadily")
    return float(years * np.log(2) / np.log(rate))


def projection(matrix: ArrayLike, start: ArrayLike, steps: int) -> Floats:
    """n(t + 1) = A n(t): one row for each of the times 0 to `steps`."""
    numbers = [np.asarray(start, dtype=float)]
    for _ in range(steps):
        numbers.append(np.asarray(matrix, dtype=float) @ numbers[-1])
    return np.array(numbers)


def _known(matrix: ArrayLike) -> tuple[Floats, Flags]:
    """The matrices with those that have unknown entries set to zero, and which are wholly known."""
    entries = np.asarray(matrix, dtype=float)
    known = np.isfinite(entries).all(axis=(-2, -1))
    if entries.ndim == 2 and not known:
        raise NotEstimableError("the matrix has unknown entries, as it does when a class is empty")
    return np.where(known[..., None, None], entries, 0.0), known


def _dominant_vector(matrix: ArrayLike) -> Floats:
    filled, _ = _known(matrix)
    roots, vectors = np.linalg.eig(filled)
    dominant = roots.real.argmax(axis=-1, keepdims=True)
    rate = np.take_along_axis(roots.real, dominant, axis=-1)
    dies_out = rate <= ROUNDING
    repeated = (np.abs(roots - rate) <= SAME_ROOT * rate).sum(axis=-1, keepdims=True) > 1
    if filled.ndim == 2 and dies_out:
        raise NotEstimableError("lambda is 0: no class persists or is renewed, so the population dies out")
    if filled.ndim == 2 and repeated:
        raise NotEstimableError(
            f"lambda ({rate[0]:.6g}) is a repeated eigenvalue: separate parts of the life cycle grow at "
            "the same rate, so neither sets the structure; link those classes or analyse them apart"
        )
    vector = np.abs(np.take_along_axis(vectors, dominant[..., None], axis=-1)[..., 0])
    return np.where(dies_out | repeated, np.nan, vector / vector.sum(axis=-1, keepdims=True))
