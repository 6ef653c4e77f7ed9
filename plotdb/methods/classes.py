"""Size classes: which class a tree is in, how often trees move between classes, and where limits fall."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from plotdb.methods.arrays import Floats, Indices

# A dbh converted from mm or inches can fall a rounding error short of the limit it was recorded at.
DBH_TOLERANCE_CM = 1e-9
NO_CLASS = -1


def size_class(dbh: ArrayLike, lower_bounds: ArrayLike) -> Indices:
    """Each dbh's class, from 0. Classes are closed on the left, and the last is open above.

    A dbh that is NaN or under the first bound gets NO_CLASS.
    """
    sizes = np.asarray(dbh, dtype=float)
    found = np.searchsorted(np.asarray(lower_bounds, dtype=float), sizes + DBH_TOLERANCE_CM, side="right")
    return np.where(np.isnan(sizes), NO_CLASS, found - 1)


def class_labels(lower_bounds: ArrayLike) -> list[str]:
    """Names such as `2-4` and `64+`."""
    bounds = np.asarray(lower_bounds, dtype=float)
    return [f"{lower:g}-{upper:g}" for lower, upper in pairwise(bounds)] + [f"{bounds[-1]:g}+"]


def transition_frequencies(
    start_class: ArrayLike, end_class: ArrayLike, n_classes: int, weights: ArrayLike | None = None
) -> Floats:
    """T[i, j]: the share of the individuals that started in class j that ended in class i.

    An end class of NO_CLASS means that the individual left the population. A class in which none started
    has a column of NaN. `weights`, shaped (replicates, individuals), gives one matrix for each replicate.
    """
    start, end = np.asarray(start_class, dtype=np.intp), np.asarray(end_class, dtype=np.intp)
    cell = np.where(end == NO_CLASS, n_classes, end) * n_classes + start
    times = np.ones(len(cell)) if weights is None else np.asarray(weights, dtype=float)
    counts = np.array(
        [np.bincount(cell, row, minlength=(n_classes + 1) * n_classes) for row in np.atleast_2d(times)]
    ).reshape(*times.shape[:-1], n_classes + 1, n_classes)
    started = counts.sum(axis=-2, keepdims=True)
    return counts[..., :-1, :] / np.where(started > 0, started, np.nan)
