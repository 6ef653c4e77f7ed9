"""Plane geometry in metres: areas from text, edge buffers, and the search for close pairs."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from shapely.geometry.base import BaseGeometry

from plotdb.errors import DataError

DISTANCE_TOLERANCE_M = 1e-6  # maps drawn to 0.1 m have exact ties


def parse_area(given: str) -> BaseGeometry:
    """A valid area from "xmin,ymin,xmax,ymax", WKT or GeoJSON, or a file that holds one of them."""
    place, text = f"The area {given[:60]!r}", given
    if len(given) < 250 and Path(given).is_file():
        place, text = f"The area in {given}", Path(given).read_text("utf-8-sig", errors="replace")
    try:
        pieces = _pieces(text.strip())
    except (ValueError, KeyError, TypeError, AttributeError, shapely.errors.ShapelyError):
        raise DataError(
            f"{place} cannot be read. Give xmin,ymin,xmax,ymax in metres, WKT or GeoJSON, or a file of one."
        ) from None
    for piece in pieces:
        if not piece.is_valid:
            raise DataError(
                f"{place} is not a valid polygon: {shapely.is_valid_reason(piece)}. Redraw it there."
            )
    if not pieces or not all(piece.area > 0 for piece in pieces):
        raise DataError(f"{place} encloses no ground. Give polygons, not points or lines.")
    return shapely.force_2d(shapely.union_all(pieces))


def _pieces(text: str) -> list[BaseGeometry]:
    if text.startswith("{"):
        found: Any = json.loads(text)
        return [shapely.geometry.shape(feature) for feature in found.get("features", [found])]
    if text[:1].isalpha():
        return [shapely.from_wkt(text)]
    xmin, ymin, xmax, ymax = map(float, text.replace(",", " ").split())
    if xmin >= xmax or ymin >= ymax:
        raise ValueError(text)
    return [shapely.box(xmin, ymin, xmax, ymax)]


def inside(area: BaseGeometry, x: ArrayLike, y: ArrayLike, margin_m: float = 0) -> NDArray[np.bool_]:
    """Which points lie in the area, at least `margin_m` from every edge, holes included."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    found = np.isfinite(x + y)
    points = shapely.points(x[found], y[found])
    shapely.prepare(area)
    within = shapely.dwithin(area, points, DISTANCE_TOLERANCE_M)
    if margin_m > 0:
        within &= shapely.distance(area.boundary, points) >= margin_m - DISTANCE_TOLERANCE_M
    found[found] = within
    return found


class PointIndex:
    """A k-d tree of positions, for finding those near other points without trying all pairs."""

    def __init__(self, xy: ArrayLike) -> None:
        from scipy.spatial import cKDTree

        self._tree = cKDTree(np.asarray(xy, float).reshape(-1, 2))

    def near(
        self, xy: ArrayLike, radius_m: float
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
        """For each pair within the radius, inclusive: its row in `xy`, its row in the index, its distance."""
        reach = radius_m + DISTANCE_TOLERANCE_M
        pairs = PointIndex(xy)._tree.sparse_distance_matrix(self._tree, reach, output_type="ndarray")
        return pairs["i"], pairs["j"], pairs["v"]
