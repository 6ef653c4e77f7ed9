"""Which gaps were open at a census, and which stems and quadrats lay in them."""

from typing import Literal

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection

from plotdb.errors import DataError
from plotdb.queries.plots import Census, Plot, censuses
from plotdb.store.bulk import read_frame
from plotdb.store.geometry import DISTANCE_TOLERANCE_M, inside

_SIGHTINGS = """
SELECT g.name, g.geometry_wkt, g.length_m, g.width_m, g.area_m2, g.x_m, g.y_m, g.is_new,
       seen.ordinal AS seen, formed.ordinal AS formed, closed.ordinal AS closed
FROM gap g JOIN census seen ON seen.id = g.seen_census_id
LEFT JOIN census formed ON formed.id = g.formed_census_id
LEFT JOIN census closed ON closed.id = g.closed_census_id
WHERE g.plot_id = :plot
"""
_DTYPES = {
    **dict.fromkeys(["length_m", "width_m", "area_m2", "x_m", "y_m", "seen", "formed", "closed"], "float64"),
    "name": "str",
    "is_new": "boolean",
}


def surveys(conn: Connection, plot: Plot) -> dict[int, str]:
    """The coverage of each gap survey, by its census's ordinal."""
    query = """SELECT c.ordinal, COALESCE(s.coverage, 'complete') AS coverage
               FROM census c LEFT JOIN gap_survey s ON s.census_id = c.id
               WHERE c.plot_id = :plot
                 AND (s.coverage IS NOT NULL OR c.id IN (SELECT seen_census_id FROM gap))"""
    return dict(read_frame(conn, query, plot=plot.id).itertuples(index=False))


def sightings(conn: Connection, plot: Plot) -> pd.DataFrame:
    """Each gap at each census that saw it; `seen`, `formed` and `closed` are census ordinals.

    Every row has an `area_m2` and a `width_m`: as recorded, else from its outline, else from an ellipse on
    its axes or a circle of its area. A gap with only a centre has a circle of its area for an `outline`.
    """
    rows = read_frame(conn, _SIGHTINGS, _DTYPES, plot=plot.id).sort_values(
        ["seen", "name"], ignore_index=True
    )
    drawn = shapely.from_wkt(rows["geometry_wkt"].to_numpy(object, na_value=None))
    ellipse_m2 = np.pi / 4 * rows["length_m"] * rows["width_m"]
    area_m2 = pd.Series(shapely.area(drawn)).fillna(rows["area_m2"]).fillna(ellipse_m2)
    diameter_m = 2 * np.sqrt(area_m2 / np.pi)
    centred = shapely.is_missing(drawn) & rows["x_m"].notna().to_numpy()
    centres = shapely.points(rows.loc[centred, ["x_m", "y_m"]].to_numpy())
    outline = drawn.copy()
    outline[centred] = shapely.buffer(centres, diameter_m[centred].to_numpy() / 2, quad_segs=64)
    narrowest = pd.Series([_least_width_m(shape) for shape in drawn], dtype=float)
    return rows[["name", "is_new", "seen", "formed", "closed"]].assign(
        area_m2=area_m2, width_m=rows["width_m"].fillna(narrowest).fillna(diameter_m), outline=outline
    )


def open_gaps(seen: pd.DataFrame, coverage: dict[int, str], census: Census) -> pd.DataFrame | None:
    """The `sightings` that stand for the gaps open at a census, or None if no survey tells.

    A gap stays as it was last seen until it is recorded closed or a complete survey omits it. One seen only
    later counts from the census at which it had formed.
    """
    now = census.ordinal
    so_far = [ordinal for ordinal in coverage if ordinal <= now]
    since = max((ordinal for ordinal in so_far if coverage[ordinal] == "complete"), default=-np.inf)
    latest = seen[seen["seen"].between(since, now)].drop_duplicates("name", keep="last")
    backdated = seen[(seen["seen"] > now) & (seen["formed"] <= now)]
    if not so_far and backdated.empty:
        return None
    found = pd.concat([latest, backdated]).drop_duplicates("name")
    return found[~(found["closed"] <= now)]


def gap_cover(conn: Connection, census: Census) -> BaseGeometry:
    """The ground in gaps at a census, by the latest survey. DataError if it is not known where that is."""
    coverage = surveys(conn, census.plot)
    found = open_gaps(sightings(conn, census.plot), coverage, census)
    if found is None:
        raise DataError(
            f"No gaps were surveyed in plot {census.plot.name} at or before census {census.label}. "
            "Load them with `plotdb load gaps`, or start from a later census with --from."
        )
    if {how for ordinal, how in coverage.items() if ordinal <= census.ordinal} == {"partial"}:
        raise DataError(
            f"Up to census {census.label}, plot {census.plot.name} has only a partial survey of gaps, so it "
            "is not known what was closed canopy. Load a complete one with `plotdb load gaps`."
        )
    if len(unplaced := found.loc[found["outline"].isna(), "name"]):
        raise DataError(
            f"{len(unplaced)} gap(s) open at census {census.label} of plot {census.plot.name}, such as "
            f"{unplaced.iloc[0]}, have no position, so nothing can be classed as in or out of a gap. "
            "Load them with outlines, border trees, or the x and y of their centres."
        )
    return shapely.union_all(found["outline"].to_numpy())


def latest_survey(conn: Connection, census: Census) -> Census | None:
    """The last survey of all the gaps on its ground, at or before a census."""
    coverage = surveys(conn, census.plot)
    earlier = [c for c in censuses(conn, census.plot, with_stems=False) if c.ordinal <= census.ordinal]
    return next((c for c in reversed(earlier) if coverage.get(c.ordinal, "partial") != "partial"), None)


def canopy(conn: Connection, census: Census, places: pd.DataFrame, border_m: float = 0) -> pd.Series:
    """The class of each `x` and `y`: "gap" (its edge included), "border" within `border_m`, or "closed".

    It is NaN for a place with no position, or beyond the ground that was searched for gaps.
    """
    cover, survey = gap_cover(conn, census), latest_survey(conn, census)
    known = places["x"].notna()
    if survey and survey.surveyed is not None:
        known &= inside(survey.surveyed, places["x"], places["y"])
    points = shapely.points(places.loc[known, ["x", "y"]].to_numpy(float))
    shapely.prepare(cover)
    within = [shapely.dwithin(cover, points, reach + DISTANCE_TOLERANCE_M) for reach in (0, border_m)]
    classes = pd.Series(np.select(within, ["gap", "border"], "closed"), places.index[known], dtype="str")
    return classes.reindex(places.index)


def quadrat_canopy(conn: Connection, census: Census, border_m: float = 0) -> pd.Series:
    """The `canopy` at each quadrat's centre, by quadrat id."""
    return canopy(conn, census, _quadrats(conn, census.plot), border_m)


def classed(
    conn: Connection, census: Census, kind: Literal["stems", "quadrats"], border_m: float
) -> pd.DataFrame:
    """Every stem or quadrat of the plot by name, with its position and `canopy`."""
    found = (_stems if kind == "stems" else _quadrats)(conn, census.plot)
    return found.assign(canopy=canopy(conn, census, found, border_m))


def _stems(conn: Connection, plot: Plot) -> pd.DataFrame:
    query = """SELECT t.tag, s.tag AS stem, s.x_m AS x, s.y_m AS y
               FROM stem s JOIN tree t ON t.id = s.tree_id WHERE t.plot_id = :plot"""
    found = read_frame(conn, query, {"x": "float64", "y": "float64"}, plot=plot.id)
    return found.sort_values(["tag", "stem"])


def _quadrats(conn: Connection, plot: Plot) -> pd.DataFrame:
    query = "SELECT id, transect, name AS quadrat, geometry_wkt FROM quadrat WHERE plot_id = :plot"
    found = read_frame(conn, query, plot=plot.id).set_index("id").sort_values(["transect", "quadrat"])
    centres = shapely.centroid(shapely.from_wkt(found.pop("geometry_wkt").to_numpy(object, na_value=None)))
    return found.assign(x=shapely.get_x(centres), y=shapely.get_y(centres))


def _least_width_m(shape: BaseGeometry | None) -> float:
    """The short side of the smallest rectangle around a gap's largest piece."""
    if shape is None:
        return np.nan
    largest = max(shapely.get_parts(shape), key=shapely.area)
    corners = shapely.get_coordinates(shapely.oriented_envelope(largest))
    return float(np.hypot(*np.diff(corners[:3], axis=0).T).min())
