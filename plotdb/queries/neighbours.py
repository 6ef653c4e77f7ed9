"""Each target tree's neighbours, and which of them disturb or crowd it (Lin and Augspurger 2008)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from plotdb.store.geometry import DISTANCE_TOLERANCE_M, PointIndex, inside
from plotdb.store.schema.counting import DBH_TOLERANCE_CM

Competition = Literal["asymmetric", "symmetric"]
Neighbours = Literal["all", "conspecific"]
Measure = Literal["density", "basal_area"]


def basal_area_m2(dbh_cm: ArrayLike) -> NDArray[np.float64]:
    return np.pi * (np.asarray(dbh_cm, float) / 200) ** 2


def targets_within(fates: pd.DataFrame, area: BaseGeometry, radius_m: float) -> pd.DataFrame:
    """The trees whose whole neighbourhood is mapped."""
    return fates[inside(area, fates["x"], fates["y"], radius_m)].reset_index(drop=True)


@dataclass(frozen=True)
class Pairs:
    """One entry for each target and neighbour. `target` and `neighbour` are row numbers."""

    target: NDArray[np.intp]
    neighbour: NDArray[np.intp]
    distance_m: NDArray[np.float64]
    basal_area_m2: NDArray[np.float64]
    dead_canopy: NDArray[np.bool_]
    survived: NDArray[np.bool_]
    larger: NDArray[np.bool_]
    conspecific: NDArray[np.bool_]

    def crowding(self, competition: Competition, neighbours: Neighbours) -> NDArray[np.bool_]:
        """The persistent neighbours: survivors that compete with the target under this definition."""
        return (
            self.survived
            & (self.larger | (competition == "symmetric"))
            & (self.conspecific | (neighbours == "all"))
        )

    def weights(self, measure: Measure) -> NDArray[np.float64]:
        return np.ones(len(self.target)) if measure == "density" else self.basal_area_m2

    def rings(self, radii_m: ArrayLike) -> NDArray[np.intp]:
        """For ascending radii, the first that holds each pair."""
        return np.searchsorted(np.asarray(radii_m, float) + DISTANCE_TOLERANCE_M, self.distance_m)


class Stand:
    """The mapped starting population of every species: the possible neighbours."""

    def __init__(self, fates: pd.DataFrame, canopy_dbh_cm: float) -> None:
        self.trees = fates[(fates["fate"] != "recruited") & fates["x"].notna()].reset_index(drop=True)
        self._index = PointIndex(self.trees[["x", "y"]])
        self._start = self.trees["dbh_start"].to_numpy()
        self._survived = (self.trees["fate"] == "survived").to_numpy()
        canopy = self._start >= canopy_dbh_cm - DBH_TOLERANCE_CM
        self._dead_canopy = (self.trees["fate"] == "died").to_numpy() & canopy
        self._species, self._codes = pd.factorize(self.trees["species"])

    def pairs(self, targets: pd.DataFrame, radius_m: float) -> Pairs:
        """Pair rows of the same table of fates with the other trees around them.

        Sizes are compared at the start, or at the end for a recruit.
        """
        i, j, distance = self._index.near(targets[["x", "y"]], radius_m)
        other = targets["tree_id"].to_numpy()[i] != self.trees["tree_id"].to_numpy()[j]
        i, j, distance = i[other], j[other], distance[other]
        recruit = (targets["fate"] == "recruited").to_numpy()
        own_dbh = np.where(recruit, targets["dbh_end"], targets["dbh_start"])[i]
        their_dbh = np.where(recruit[i], self.trees["dbh_end"].to_numpy()[j], self._start[j])
        own_species = self._codes.get_indexer(targets["species"])[i]
        return Pairs(
            target=i,
            neighbour=j,
            distance_m=distance,
            basal_area_m2=np.nan_to_num(basal_area_m2(self._start))[j],
            dead_canopy=self._dead_canopy[j],
            survived=self._survived[j],
            larger=their_dbh > own_dbh + DBH_TOLERANCE_CM,
            conspecific=(own_species >= 0) & (own_species == self._species[j]),
        )
