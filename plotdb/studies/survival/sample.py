"""The rows that every model shares, one for each target tree and interval, and their covariates."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import IO

import numpy as np
import pandas as pd

from plotdb.errors import DataError, StoreError
from plotdb.methods.arrays import Floats
from plotdb.progress import progress
from plotdb.queries.neighbourhood_sums import SERIES, neighbourhood_sums
from plotdb.queries.neighbours import Stand, basal_area_m2, targets_within
from plotdb.queries.plots import Interval
from plotdb.studies.selection import Selection
from plotdb.studies.study import Study
from plotdb.studies.survival.options import Options

TERMS = ("disturbance", "crowding", "basal_area")
DEFINITION = ["competition", "neighbours", "measure"]


class Sums:
    """Neighbourhood sums, kept in a spooled file: on a large plot they would not fit in memory."""

    def __init__(self, file: IO[bytes], radii_m: Sequence[float]) -> None:
        self.radii_m = list(radii_m)
        self._file = file
        self._blocks: list[tuple[int, int]] = []  # where each starts, and the bytes in each of its columns

    def add(self, block: Floats) -> None:
        try:
            self._blocks.append((self._file.seek(0, os.SEEK_END), block[0, 0].nbytes))
            self._file.write(block.tobytes())
        except OSError as error:
            raise StoreError(
                f"The neighbourhood sums cannot be written to the temporary folder ({error}). "
                "Free some space there, or try fewer radii with --radius-step."
            ) from None

    def column(self, radius_m: float, *series: str) -> Floats:
        number = self.radii_m.index(radius_m) * len(SERIES) + SERIES.index(series)
        parts = []
        for start, length in self._blocks:
            self._file.seek(start + number * length)
            parts.append(self._file.read(length))
        return np.frombuffer(b"".join(parts))


@dataclass(frozen=True)
class Sample:
    """`trees` has `interval` (a place in `intervals`), `species`, `dbh_start`, `basal_area` and `died`."""

    intervals: list[Interval]
    trees: pd.DataFrame
    sums: Sums

    def covariates(self, radius_m: float, competition: str, neighbours: str, measure: str) -> Floats:
        """One model's TERMS, by rows."""
        disturbance = self.sums.column(radius_m, "disturbance", measure)
        crowding = self.sums.column(radius_m, "crowding", competition, neighbours, measure)
        return np.stack([disturbance, crowding, self.trees["basal_area"].to_numpy()])


def draw_sample(study: Study, selection: Selection, options: Options, file: IO[bytes]) -> Sample:
    """Targets stand at least the largest radius inside the mapped ground, so that all likelihoods compare."""
    intervals, sums, parts, eligible = selection.consecutive(), Sums(file, options.radii_m), [], 0
    for number, interval in enumerate(intervals):
        area = selection.mapped_area(interval.start, interval.end)
        fates = selection.fates(interval, options.min_dbh, all_species=True)
        starting = selection.of_species(fates[fates["starting"]])
        targets = targets_within(starting, area, sums.radii_m[-1])
        with progress(f"Neighbours, {interval}", len(targets), at_least=10_000) as advance:
            for block in neighbourhood_sums(Stand(fates, options.canopy_dbh), targets, sums.radii_m):
                sums.add(block)
                advance(block.shape[2])
        eligible += len(starting)
        parts.append(
            targets[["species", "dbh_start"]].assign(interval=number, died=targets["fate"] == "died")
        )
    trees = pd.concat(parts, ignore_index=True)
    if trees.empty:
        raise DataError(_why_no_targets(selection, options, eligible))
    return Sample(intervals, trees.assign(basal_area=basal_area_m2(trees["dbh_start"])), sums)


def _why_no_targets(selection: Selection, options: Options, eligible: int) -> str:
    trees = f"tree of {', '.join(selection.species)}" if selection.species else "tree"
    start = f"Plot {selection.plot.name} has no {trees} of at least {options.min_dbh:g} cm"
    if not eligible:
        return f"{start} with a known fate. Lower --min-dbh, or choose other species or censuses."
    return f"{start} that is mapped {options.radii_m[-1]:g} m or more inside its edge. Lower --max-radius."
