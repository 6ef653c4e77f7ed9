"""The tables that follow from positions. Each change empties and refills them, so they are never stale."""

import pandas as pd
import shapely
from sqlalchemy import Connection, select

from plotdb.store.bulk import read_frame, write_frame
from plotdb.store.geometry import PointIndex, inside
from plotdb.store.schema import counting, plots, spatial

_STEMS_AT_ONCE = 5_000

_MAPPED_STEMS = """
SELECT s.id, s.tree_id, s.x_m, s.y_m FROM stem s JOIN tree t ON t.id = s.tree_id
WHERE t.plot_id = :plot AND s.x_m IS NOT NULL
"""
_EVER_LARGE_ENOUGH = f"""
AND EXISTS (SELECT 1 FROM measurement m WHERE m.stem_id = s.id AND m.status = 'alive'
            AND (:min_dbh = 0 OR {counting.large_enough("m.dbh_cm", ":min_dbh")}))
"""


def clear(conn: Connection) -> None:
    for table in spatial.DERIVED:
        conn.execute(table.delete())


def rebuild(conn: Connection) -> None:
    for chosen in conn.execute(select(spatial.neighbour_set)).all():
        _store_neighbours(conn, chosen.plot_id, chosen.radius_m, chosen.min_dbh_cm)
    for census in conn.execute(select(plots.census).where(plots.census.c.surveyed_wkt.is_not(None))).all():
        stems = read_frame(conn, _MAPPED_STEMS, plot=census.plot_id)
        outside = stems[~inside(shapely.from_wkt(census.surveyed_wkt), stems["x_m"], stems["y_m"])]
        rows = pd.DataFrame({"stem_id": outside["id"], "census_id": census.id})
        write_frame(conn, spatial.unsurveyed_stem, rows)


def _store_neighbours(conn: Connection, plot_id: int, radius_m: float, min_dbh_cm: float) -> None:
    query = f"{_MAPPED_STEMS} {_EVER_LARGE_ENOUGH} ORDER BY s.id"
    stems = read_frame(conn, query, plot=plot_id, min_dbh=min_dbh_cm)
    xy, stem_id, tree_id = (stems[columns].to_numpy() for columns in (["x_m", "y_m"], "id", "tree_id"))
    index = PointIndex(xy)
    for first in range(0, len(stems), _STEMS_AT_ONCE):
        i, j, distance = index.near(xy[first : first + _STEMS_AT_ONCE], radius_m)
        i += first
        pairs = pd.DataFrame({"stem_id": stem_id[i], "neighbour_stem_id": stem_id[j], "distance_m": distance})
        pairs = pairs[tree_id[i] != tree_id[j]].sort_values(["stem_id", "neighbour_stem_id"])
        write_frame(conn, spatial.neighbour, pairs)
