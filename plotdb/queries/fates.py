"""What became of each tree or stem between two censuses. The rules are in store/schema/counting.py."""

from collections.abc import Collection
from typing import Literal

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from plotdb.queries.plots import DAYS_A_YEAR, Interval
from plotdb.store.bulk import read_frame
from plotdb.store.schema import counting

Unit = Literal["tree", "stem"]

FATES = ("survived", "shrank", "died", "missing", "recruited")

_FATES = """
WITH ends AS (
    SELECT MAX(tree_id) AS tree_id, MAX(tag) AS tag, MAX(species) AS species, {both_ends}
    FROM {unit}_census individual
    WHERE census_id IN (:start, :end) {of_species} AND {is_candidate}
    GROUP BY {unit}_id)
SELECT tree_id, tag, COALESCE({stem}_start, {stem}_end) AS stem, species, {fate} AS fate,
       stem_id_start AS stem_start, stem_id_end AS stem_end, dbh_cm_start AS dbh_start, dbh_cm_end AS dbh_end,
       hom_m_start AS hom_start, hom_m_end AS hom_end, layer_start, layer_end, date_start, date_end, {place}
FROM ends
"""
_PLACE = ("x", "y", "quadrat")

_DTYPES = {
    **dict.fromkeys(["tag", "stem", "species", "fate", "quadrat", "layer_start", "layer_end"], "str"),
    **dict.fromkeys(
        ["stem_start", "stem_end", "dbh_start", "dbh_end", "hom_start", "hom_end", "x", "y"], "float64"
    ),
    **dict.fromkeys(["date_start", "date_end"], "datetime64[s]"),
    "tree_id": "int64",
}


def fates(
    conn: Connection,
    interval: Interval,
    min_dbh_cm: float,
    *,
    unit: Unit = "tree",
    species_ids: Collection[int] = (),
) -> pd.DataFrame:
    """One row for each member of the starting population and each recruit, in order of tag.

    `x`, `y` and `quadrat` are at the start, or at the end for recruits. `stem_start` and `stem_end`
    identify the main stem; `years` is the individual's own interval, or the censuses' if it is undated.
    `starting` marks the starting population less the missing: the usual denominator.
    """
    at_start = counting.counted("start", ":min_dbh")
    stem = "main_stem" if unit == "tree" else "stem"
    query = _FATES.format(
        unit=unit,
        stem=stem,
        both_ends=counting.both_ends(":start", stem, "hom_m", "layer", "date", *_PLACE),
        is_candidate=_is_candidate(conn, unit),
        of_species="AND species_id IN :species" if species_ids else "",
        fate=counting.fate(":start", ":end", ":min_dbh"),
        place=", ".join(f"CASE WHEN {at_start} THEN {c}_start ELSE {c}_end END AS {c}" for c in _PLACE),
    )
    species = {"species": list(species_ids)} if species_ids else {}
    found = read_frame(
        conn,
        query,
        _DTYPES,
        start=interval.start.id,
        end=interval.end.id,
        min_dbh=float(min_dbh_cm),
        **species,
    )
    # A fixed order makes sums and bootstrap draws the same whatever order the files were in.
    found = found.dropna(subset="fate").sort_values(["tag", "stem"], ignore_index=True)
    own_years = (found["date_end"] - found["date_start"]) / np.timedelta64(1, "D") / DAYS_A_YEAR
    return found.assign(
        years=own_years.where(own_years > 0, interval.years),
        starting=found["fate"].isin(["survived", "shrank", "died"]),
    )


def _is_candidate(conn: Connection, unit: Unit) -> str:
    """Only individuals counted at either census can have a fate; testing that first saves most work."""
    own_id = "s.tree_id" if unit == "tree" else "s.id"
    counted = f"""FROM measurement m JOIN stem s ON s.id = m.stem_id
        WHERE m.census_id IN (:start, :end) AND m.status = 'alive'
        AND (:min_dbh = 0 OR {counting.large_enough("m.dbh_cm", ":min_dbh")})"""
    if conn.dialect.name == "postgresql":  # which would leave an IN or EXISTS until last
        return f"1 = (SELECT 1 {counted} AND {own_id} = individual.{unit}_id LIMIT 1)"
    return f"{unit}_id IN (SELECT {own_id} {counted})"


def dbh_if_survived(found: pd.DataFrame) -> pd.Series:
    """Size at the end for classing: NaN for all but survivors, and the old size for an unmeasured one."""
    return found["dbh_end"].fillna(found["dbh_start"]).where(found["fate"] == "survived")
