"""Rules about where a stem stands."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from sqlalchemy import select

from plotdb.checks.findings import flag
from plotdb.checks.limits import Limits
from plotdb.checks.records import Stand, Visit
from plotdb.store.geometry import DISTANCE_TOLERANCE_M
from plotdb.store.schema import plots

_FEWEST_STEMS = 5  # to tell where an unmapped quadrat or plot lies
_PLOT_SPANS = 4  # a plot's middle half spans about half its width
_QUADRAT_WIDTHS = 1.5
_MOST_STRAYS = 0.05


def changed_position(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """A return to the place before is not flagged again."""
    pairs = visit.beside_last("x")
    pairs["metres"] = _metres(pairs, "last_", "")
    moved, left, still_away = (
        _metres(pairs, *ends) > limits.max_move + DISTANCE_TOLERANCE_M
        for ends in (("last_", ""), ("last_but_one_", "last_"), ("last_but_one_", ""))
    )
    yield flag(
        pairs[moved & (still_away | ~left)],
        "At {x:.1f}, {y:.1f}: {metres:.1f} m from {last_x:.1f}, {last_y:.1f} at census {last_census}.",
        ["x", "y", "last_x", "last_y"],
    )


def scattered_stems(stand: Stand, limits: Limits) -> Iterator[pd.DataFrame]:
    """One finding for a tree, at the stem that stands farthest from its first."""
    mapped = stand.stems.dropna(subset="x").sort_values("stem")
    first = mapped.groupby("tree_id")[["x", "y", "stem"]].transform("first").add_prefix("first_")
    metres = _metres(mapped.join(first), "first_", "")
    apart = mapped.join(first).assign(metres=metres)[metres > limits.max_spread + DISTANCE_TOLERANCE_M]
    yield flag(
        apart.sort_values("metres", ascending=False, kind="stable").drop_duplicates("tree_id"),
        "{metres:.1f} m from stem {first_stem}: perhaps two trees share the tag.",
        ["x", "y"],
    )


def outside_plot(stand: Stand, limits: Limits) -> Iterator[pd.DataFrame]:
    """Outside the boundary; with none set, one of a few stems that lie far beyond all the rest."""
    mapped = stand.stems.dropna(subset="x")
    if stand.plot.boundary:
        yield flag(
            _beyond(mapped, stand.plot.boundary, limits), "{metres:.1f} m outside the boundary.", ["x", "y"]
        )
    elif len(mapped) >= _FEWEST_STEMS:
        xy = mapped[["x", "y"]]
        span = (xy.quantile(0.75) - xy.quantile(0.25)).max()
        mapped = mapped.assign(metres=(xy - xy.median()).abs().max(axis=1))
        far = mapped[mapped["metres"] > _PLOT_SPANS * span]
        if span and len(far) <= max(1, _MOST_STRAYS * len(mapped)):
            yield flag(
                far, "{metres:.0f} m from the middle of the plot, far beyond its other stems.", ["x", "y"]
            )


def outside_quadrat(stand: Stand, limits: Limits) -> Iterator[pd.DataFrame]:
    """Outside the quadrat's outline; with none, far from its other stems. A name never gives a position."""
    quadrat = plots.quadrat.c
    query = select(quadrat.id, quadrat.geometry_wkt).where(quadrat.plot_id == stand.plot.id)
    outlines = {key: shapely.from_wkt(wkt) for key, wkt in stand.conn.execute(query) if wkt}
    outlines = {key: outline for key, outline in outlines.items() if outline.area > 0}
    mapped = stand.stems.dropna(subset=["x", "quadrat_id"])
    drawn = mapped["quadrat_id"].isin(outlines)
    own_outline = mapped.loc[drawn, "quadrat_id"].map(outlines).to_numpy(object)
    yield flag(
        _beyond(mapped[drawn], own_outline, limits),
        "{metres:.1f} m outside quadrat {quadrat}.",
        ["x", "y", "quadrat"],
    )
    mapped = mapped[~drawn & (mapped.groupby("quadrat_id")["x"].transform("size") >= _FEWEST_STEMS)]
    mates = mapped.groupby("quadrat_id")[["x", "y"]]
    offsets = (mapped[["x", "y"]] - mates.transform("median")).abs()
    width = (mates.quantile(0.9, interpolation="lower") - mates.quantile(0.1, interpolation="higher")).max(
        axis=1
    )
    reach = _QUADRAT_WIDTHS * mapped["quadrat_id"].map(width.clip(lower=width.quantile(0.75)))
    mapped = mapped.assign(metres=offsets.max(axis=1))
    yield flag(
        mapped[mapped["metres"] > reach + limits.edge_tolerance],
        "{metres:.0f} m from the middle of the other stems of quadrat {quadrat}.",
        ["x", "y", "quadrat"],
    )


def _metres(rows: pd.DataFrame, first: str, second: str) -> pd.Series:
    """The distance between two positions in each row, named by prefix."""
    return np.hypot(rows[f"{first}x"] - rows[f"{second}x"], rows[f"{first}y"] - rows[f"{second}y"])


def _beyond(stems: pd.DataFrame, areas: object, limits: Limits) -> pd.DataFrame:
    metres = shapely.distance(areas, shapely.points(stems[["x", "y"]].to_numpy()))
    return stems.assign(metres=metres)[metres > limits.edge_tolerance + DISTANCE_TOLERANCE_M]
