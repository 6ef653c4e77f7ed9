"""Sorting target trees into subpopulations by their neighbours."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plotdb.methods.subpopulations import balanced_cut
from plotdb.queries.neighbours import Stand
from plotdb.studies.study import Study
from plotdb.studies.subpopulations.options import Options

_TARGETS_AT_ONCE = 5_000


@dataclass(frozen=True)
class Grouping:
    trees: pd.DataFrame
    cut: float
    pooled: bool


def with_neighbours(
    targets: pd.DataFrame, stand: Stand, options: Options, dead_species: list[str]
) -> pd.DataFrame:
    """Add each target's dead canopy neighbours, persistent neighbours, and dead of the named species."""
    named = stand.trees["species"].isin(dead_species).to_numpy()
    totals = []
    for first in range(0, len(targets), _TARGETS_AT_ONCE):
        some = targets.iloc[first : first + _TARGETS_AT_ONCE]
        pairs = stand.pairs(some, options.radius)
        crowding = pairs.crowding(options.competition, options.neighbours) * pairs.weights(options.measure)
        weights = (pairs.dead_canopy, crowding, pairs.dead_canopy & named[pairs.neighbour])
        totals.append([np.bincount(pairs.target, weight, len(some)) for weight in weights])
    dead_canopy, persistent, dead_named = np.concatenate(totals, axis=1)
    return targets.assign(
        dead_canopy=dead_canopy.astype(int),
        persistent=persistent.astype(int) if options.measure == "density" else persistent.round(12),
        beside_named_dead=dead_named > 0,
    )


def classify(study: Study, trees: pd.DataFrame, options: Options) -> Grouping:
    """Cross disturbance with crowding, pooling a disturbance level whose groups would be too small."""
    starting, disturbed = trees["starting"], trees["dead_canopy"] > 0
    cut = options.cut
    if cut is None:
        cut = balanced_cut(trees["persistent"][starting], disturbed[starting])
    trees = trees.assign(
        disturbance=np.where(disturbed, "disturbed", "undisturbed"),
        crowding=np.where(trees["persistent"] > cut, "high", "low"),
    )
    names = trees["disturbance"] + "-" + trees["crowding"]
    pooled = False
    for level in ("disturbed", "undisturbed"):
        members = trees["disturbance"] == level
        high, low = ((starting & members & (trees["crowding"] == side)).sum() for side in ("high", "low"))
        if not members.any():
            study.warn(
                f"No target tree is {level}. Try another --radius, --canopy-dbh or interval.",
                "subpopulations",
            )
        elif min(high, low) < options.min_trees:
            names, pooled = names.mask(members, level), True
            study.warn(
                f"The {level} trees are pooled: {high} of high and {low} of low crowding started, and each "
                f"group needs {options.min_trees}. Lower --min-trees to keep them apart.",
                "subpopulations",
            )
    whole = options.measure == "density" and cut == int(cut)
    return Grouping(trees.assign(subpopulation=names), int(cut) if whole else cut, pooled)
