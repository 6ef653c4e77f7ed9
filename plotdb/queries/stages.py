"""Whole plants from their ramets, census by census, and the quadrats in which young ones were counted."""

import json
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
import shapely
from sqlalchemy import Connection

from plotdb.queries.plots import Census, Interval
from plotdb.store.bulk import read_frame

_RAMETS = """
SELECT s.tree_id, m.census_id, t.sex, s.quadrat_id, m.stage, m.fruits, m.seedling,
       m.basal_diameter_cm, m.height_m, m.dbh_cm, m.extra
FROM measurement m JOIN stem s ON s.id = m.stem_id JOIN tree t ON t.id = s.tree_id
JOIN census c ON c.id = m.census_id
WHERE m.census_id IN :censuses AND m.status = 'alive' {of_species}
ORDER BY c.ordinal, t.tag, s.tag
"""
_DTYPES = {
    **dict.fromkeys(["quadrat_id", "fruits", "basal_diameter_cm", "height_m", "dbh_cm"], "float64"),
    **dict.fromkeys(["sex", "stage", "extra"], "str"),
    "seedling": "boolean",
}

_COUNTS = """
SELECT a.quadrat_id, q.geometry_wkt, SUM(a.new_count) AS new_start, SUM(a.old_count) AS old_start,
       SUM(b.new_count) AS new_end, SUM(b.old_count) AS old_end
FROM seedling_count a
JOIN seedling_count b ON b.quadrat_id = a.quadrat_id AND b.species_id = a.species_id AND b.census_id = :end
JOIN quadrat q ON q.id = a.quadrat_id
WHERE a.census_id = :start AND a.species_id IN :species
GROUP BY a.quadrat_id, q.transect, q.name, q.geometry_wkt
ORDER BY q.transect, q.name
"""


def recording(conn: Connection, censuses: Sequence[Census], species_ids: Collection[int]) -> list[Census]:
    """The censuses that found any of these plants, alive or dead."""
    query = """SELECT DISTINCT m.census_id FROM measurement m
               JOIN stem s ON s.id = m.stem_id JOIN tree t ON t.id = s.tree_id
               WHERE m.census_id IN :censuses AND m.status <> 'missing' {of_species}"""
    found = set(_of_species(conn, query, {}, censuses, species_ids)["census_id"])
    return [census for census in censuses if census.id in found]


def live_ramets(conn: Connection, censuses: Sequence[Census], species_ids: Collection[int]) -> pd.DataFrame:
    """One row for each stem recorded alive at each census."""
    return _of_species(conn, _RAMETS, _DTYPES, censuses, species_ids)


def _of_species(
    conn: Connection,
    query: str,
    dtypes: dict[str, str],
    censuses: Sequence[Census],
    species_ids: Collection[int],
) -> pd.DataFrame:
    species = {"species": list(species_ids)} if species_ids else {}
    query = query.format(of_species="AND t.species_id IN :species" if species else "")
    return read_frame(conn, query, dtypes, censuses=[census.id for census in censuses], **species)


def other_columns(ramets: pd.DataFrame) -> pd.DataFrame:
    """The columns of the field files that served no field, as text."""
    rows = [json.loads(extra) for extra in ramets["extra"].fillna("{}")]
    return pd.DataFrame(rows, ramets.index, dtype="str")


def conditions(conn: Connection, census: Census, name: str) -> pd.Series:
    """Each quadrat's value of a condition at a census, by quadrat id."""
    query = """SELECT c.quadrat_id, c.value, c.census_id FROM quadrat_condition c
               JOIN quadrat q ON q.id = c.quadrat_id
               WHERE q.plot_id = :plot AND c.name = :name
                 AND (c.census_id = :census OR c.census_id IS NULL)"""
    dtypes = {"census_id": "float64", "value": "str"}
    found = read_frame(conn, query, dtypes, plot=census.plot.id, name=name.lower(), census=census.id)
    return found.sort_values("census_id").drop_duplicates("quadrat_id").set_index("quadrat_id")["value"]


def quadrat_counts(conn: Connection, interval: Interval, species_ids: Collection[int]) -> pd.DataFrame:
    """New and old seedlings in each quadrat counted at both censuses, with its area and centre."""
    ends = {"start": interval.start.id, "end": interval.end.id}
    dtypes = dict.fromkeys(["new_start", "old_start", "new_end", "old_end"], "float64")
    found = read_frame(conn, _COUNTS, dtypes, species=list(species_ids), **ends)
    shapes = shapely.from_wkt(found.pop("geometry_wkt").to_numpy(object, na_value=None))
    centres, area_m2 = shapely.centroid(shapes), shapely.area(shapes)
    return found.assign(
        area_m2=np.where(area_m2 > 0, area_m2, np.nan), x=shapely.get_x(centres), y=shapely.get_y(centres)
    )
