"""Disturbance and crowding around each target, by every definition and radius, from one neighbour search."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from plotdb.queries.neighbours import Competition, Measure, Neighbours, Pairs, Stand

_MEASURES = get_args(Measure)
_COMPETITORS = list(product(get_args(Competition), get_args(Neighbours)))
_PAIRS_AT_ONCE = 500_000

# What is summed. Competition and species filter only the crowding, so disturbance needs just a measure.
SERIES: list[tuple[str, ...]] = [
    *(("disturbance", measure) for measure in _MEASURES),
    *(("crowding", *competitors, measure) for competitors in _COMPETITORS for measure in _MEASURES),
]


def neighbourhood_sums(
    stand: Stand, targets: pd.DataFrame, radii_m: Sequence[float]
) -> Iterator[NDArray[np.float64]]:
    """Sums shaped (radii, SERIES, targets), for successive runs of targets. The radii ascend.

    Each run is sized from the last one's pairs, so that memory stays level however dense the stand.
    """
    first, size = 0, 100
    while first < len(targets):
        some = targets.iloc[first : first + size]
        pairs = stand.pairs(some, radii_m[-1])
        yield _sum_outwards(pairs, len(some), radii_m)
        first += size
        size = max(1, min(4 * size, 10_000, size * _PAIRS_AT_ONCE // (len(pairs.target) + 1)))


def _sum_outwards(pairs: Pairs, targets: int, radii_m: Sequence[float]) -> NDArray[np.float64]:
    """Total each ring between two radii, then accumulate the rings."""
    cell = pairs.rings(radii_m) * targets + pairs.target
    cells = len(radii_m) * targets
    weights = [pairs.weights(measure) for measure in _MEASURES]
    totals = []
    for counted in (pairs.dead_canopy, *(pairs.crowding(*competitors) for competitors in _COMPETITORS)):
        rows = np.flatnonzero(counted)
        totals += [np.bincount(cell[rows], weight[rows], cells)[:cells] for weight in weights]
    rings = np.stack([total.reshape(-1, targets) for total in totals], axis=1, dtype=float)
    return rings.cumsum(axis=0)
