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

# Only individuals counted at either census can have a fate; finding them first saves most of the work.
_FATES = """
WITH candidate AS MATERIALIZED (
    SELECT DISTINCT {candidate} AS id
    FROM measurement m JOIN stem s ON s.id = m.stem_id JOIN tree t ON t.id = s.tree_id
    WHERE m.census_id IN (:start, :end) AND m.status = 'alive'
      AND (:min_dbh = 0 OR {large_enough}) {of_species}),
state AS MATERIALIZED (
    SELECT tree_id, stem_id, census_id, tag, {stem} AS stem, species, quadrat, x, y,
           status, recorded_status, dbh_cm, hom_m, layer, date
    FROM {unit}_census
    WHERE census_id IN (:start, :end) AND {unit}_id IN (SELECT id FROM candidate))
SELECT b.tree_id, b.tag, COALESCE(a.stem, b.stem) AS stem, b.species, {fate} AS fate,
       a.stem_id AS stem_start, b.stem_id AS stem_end, a.dbh_cm AS dbh_start, b.dbh_cm AS dbh_end,
       a.hom_m AS hom_start, b.hom_m AS hom_end, a.layer AS layer_start, b.layer AS layer_end,
       a.date AS date_start, b.date AS date_end,
       {place}
FROM state b LEFT JOIN state a ON a.{unit}_id = b.{unit}_id AND a.census_id = :start
WHERE b.census_id = :end
"""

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
    at_start = counting.counted("a", ":min_dbh")
    query = _FATES.format(
        unit=unit,
        candidate="s.tree_id" if unit == "tree" else "s.id",
        stem="main_stem" if unit == "tree" else "stem",
        large_enough=counting.large_enough("m.dbh_cm", ":min_dbh"),
        of_species="AND t.species_id IN :species" if species_ids else "",
        fate=counting.fate(":start", ":min_dbh"),
        place=", ".join(
            f"CASE WHEN {at_start} THEN a.{c} ELSE b.{c} END AS {c}" for c in ("x", "y", "quadrat")
        ),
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


def dbh_if_survived(found: pd.DataFrame) -> pd.Series:
    """Size at the end for classing: NaN for all but survivors, and the old size for an unmeasured one."""
    return found["dbh_end"].fillna(found["dbh_start"]).where(found["fate"] == "survived")
