"""Each quadrat's counts of new and old seedlings, paired with its next, from counts or from tagged plants."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection

from plotdb.queries.fates import fates
from plotdb.queries.plots import Census, Plot, intervals
from plotdb.store.bulk import read_frame
from plotdb.store.schema.seedlings import consecutive_visits

COUNTS = ["new_start", "old_start", "new_end", "old_end"]
_STEP = ["quadrat_id", "from_census_id", "to_census_id"]

_STEPS = """
SELECT step.quadrat_id, step.from_census_id, step.to_census_id, step.annual,
       q.transect, q.name AS quadrat, c0.label AS from_census, c1.label AS to_census
FROM ({pairs}) step
JOIN quadrat q ON q.id = step.quadrat_id
JOIN census c0 ON c0.id = step.from_census_id
JOIN census c1 ON c1.id = step.to_census_id
"""

_COUNTED = """(SELECT quadrat_id, 0 AS species_id, census_id,
       SUM(CASE WHEN species_id = :species THEN new_count ELSE 0 END) AS new,
       SUM(CASE WHEN species_id = :species THEN old_count ELSE 0 END) AS old
FROM seedling_count WHERE census_id IN :censuses {of_species} GROUP BY quadrat_id, census_id)"""

# A quadrat that ever held a tagged plant was searched, unless it lay outside the surveyed area, or should
# have had plants and none was found, alive or dead. An empty one was searched if its transect was.
_STEMS = "SELECT 1 FROM stem s WHERE s.quadrat_id = q.id"
_FOUND = "SELECT 1 FROM measurement m WHERE m.stem_id = s.id AND m.census_id = c.id AND m.status <> 'missing'"
_EXPECTED = "SELECT 1 FROM stem_census v WHERE v.stem_id = s.id AND v.census_id = c.id AND v.status <> 'dead'"
_SEARCHED = f"""(SELECT q.id AS quadrat_id, 0 AS species_id, c.id AS census_id
FROM quadrat q JOIN census c ON c.plot_id = q.plot_id
WHERE c.id IN :censuses AND EXISTS ({_STEMS})
AND NOT EXISTS ({_STEMS} AND EXISTS (SELECT 1 FROM unsurveyed_stem WHERE stem_id = s.id AND census_id = c.id))
AND CASE WHEN EXISTS ({_STEMS} AND EXISTS ({_FOUND})) THEN TRUE
         WHEN EXISTS ({_STEMS} AND EXISTS ({_EXPECTED})) THEN FALSE
         ELSE EXISTS (SELECT 1 FROM quadrat other JOIN stem s ON s.quadrat_id = other.id
                      WHERE other.plot_id = q.plot_id AND other.transect = q.transect
                      AND EXISTS ({_FOUND})) END)"""

# A plant is a new seedling once: a flag that is carried forward does not make it new again.
_FLAGS = """
SELECT m.stem_id, s.quadrat_id, m.seedling, EXISTS (
    SELECT 1 FROM stem own JOIN measurement o ON o.stem_id = own.id JOIN census oc ON oc.id = o.census_id
    WHERE own.tree_id = s.tree_id AND o.status = 'alive' AND oc.ordinal < :ordinal) AS seen_before
FROM measurement m JOIN stem s ON s.id = m.stem_id WHERE m.census_id = :census AND m.status = 'alive'
"""


def counted_species(conn: Connection, plot: Plot) -> dict[str, int]:
    """The code and id of each species that has seedling counts in the plot."""
    query = """SELECT DISTINCT sp.code, sp.id FROM seedling_count n JOIN species sp ON sp.id = n.species_id
               JOIN census c ON c.id = n.census_id WHERE c.plot_id = :plot"""
    return dict(sorted(read_frame(conn, query, plot=plot.id).itertuples(index=False)))


def flagged_species(conn: Connection, plot: Plot) -> dict[str, int]:
    """Likewise for tagged plants of which any was flagged as a new seedling. No species is "", with id 0."""
    query = """SELECT DISTINCT COALESCE(sp.code, '') AS code, COALESCE(sp.id, 0) AS id
               FROM tree t JOIN stem s ON s.tree_id = t.id JOIN measurement m ON m.stem_id = s.id
               LEFT JOIN species sp ON sp.id = t.species_id WHERE t.plot_id = :plot AND m.seedling"""
    return dict(sorted(read_frame(conn, query, plot=plot.id).itertuples(index=False)))


def condition_names(conn: Connection, plot: Plot) -> list[str]:
    query = """SELECT DISTINCT c.name FROM quadrat_condition c JOIN quadrat q ON q.id = c.quadrat_id
               WHERE q.plot_id = :plot"""
    return sorted(read_frame(conn, query, plot=plot.id)["name"])


def counts(
    conn: Connection, censuses: Sequence[Census], species_id: int, *, unlisted_zero: bool
) -> pd.DataFrame:
    """A species' counts by quadrat and census; with `unlisted_zero`, 0 wherever only others were counted."""
    query = f"SELECT * FROM {_counted(unlisted_zero)} counted"
    dtypes = {"new": "int64", "old": "int64"}
    return read_frame(conn, query, dtypes, censuses=[census.id for census in censuses], species=species_id)


def paired_counts(
    conn: Connection, censuses: Sequence[Census], species_id: int, *, unlisted_zero: bool
) -> pd.DataFrame:
    """One row for each count and the same quadrat's next; `annual` marks those a year apart."""
    steps = _steps(conn, _counted(unlisted_zero), censuses, species=species_id)
    stored = counts(conn, censuses, species_id, unlisted_zero=unlisted_zero).set_index(
        ["quadrat_id", "census_id"]
    )
    for end, census in (("start", "from_census_id"), ("end", "to_census_id")):
        steps = steps.join(stored[["new", "old"]].add_suffix(f"_{end}"), on=["quadrat_id", census])
    return steps


def paired_plants(
    conn: Connection, censuses: Sequence[Census], species: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The same from tagged plants, and the plants of the annual steps, each with its `fate` and `is_new`.

    A plant that is missing at either end of a step is in neither count, so it cannot pass for a death.
    `new_survived` and `old_survived` are what the tags show and counts cannot.
    """
    steps = _steps(conn, _SEARCHED, censuses)
    by_id = {census.id: census for census in censuses}
    annual = steps.loc[steps["annual"], _STEP[1:]].drop_duplicates()
    pairs = [(by_id[start], by_id[end]) for start, end in annual.itertuples(index=False)]
    if not pairs:
        return steps.reindex(columns=[*steps, *COUNTS]), pd.DataFrame(
            columns=["quadrat_id", "fate", "is_new"]
        )
    flags = {census.id: _flags(conn, census) for census in {census for pair in pairs for census in pair}}
    parts = []
    for interval in intervals(conn, pairs):
        found = fates(conn, interval, 0)
        found = found[found["species"].fillna("") == species]
        recruit = found["fate"] == "recruited"
        for rows, census, end in ((~recruit, interval.start, "start"), (recruit, interval.end, "end")):
            part = found[rows].join(flags[census.id], on=f"stem_{end}")
            # The plot's trees, which have a dbh and were never asked about, are not old seedlings.
            part = part[part["seedling"].notna() | part[f"dbh_{end}"].isna()]
            parts.append(part.assign(from_census_id=interval.start.id, to_census_id=interval.end.id))
    plants = pd.concat(parts, ignore_index=True)
    new, start = plants["is_new"], plants["starting"]
    survived, recruit = plants["fate"] == "survived", plants["fate"] == "recruited"
    tallies = {
        "new_start": start & new,
        "old_start": start & ~new,
        "new_end": recruit & new,
        "old_end": survived | (recruit & ~new),
        "new_survived": survived & new,
        "old_survived": survived & ~new,
    }
    totals = plants[_STEP].assign(**tallies).groupby(_STEP).sum()
    steps = steps.join(totals, on=_STEP).fillna(dict.fromkeys(tallies, 0))
    return steps.astype(dict.fromkeys(tallies, "int64")), plants


def _counted(unlisted_zero: bool) -> str:
    return _COUNTED.format(of_species="" if unlisted_zero else "AND species_id = :species")


def _steps(conn: Connection, visits: str, censuses: Sequence[Census], **parameters: int) -> pd.DataFrame:
    query = _STEPS.format(pairs=consecutive_visits(visits))
    dtypes = {"annual": "bool", **dict.fromkeys(_STEP, "int64")}
    steps = read_frame(conn, query, dtypes, censuses=[census.id for census in censuses], **parameters)
    # A fixed order gives the same draws whatever the engine and the order of the files.
    order = steps["from_census_id"].map({census.id: census.ordinal for census in censuses})
    return (
        steps.assign(order=order)
        .sort_values(["order", "transect", "quadrat"], ignore_index=True)
        .drop(columns="order")
    )


def _flags(conn: Connection, census: Census) -> pd.DataFrame:
    dtypes = {"stem_id": "float64", "quadrat_id": "float64", "seedling": "boolean", "seen_before": "bool"}
    found = read_frame(conn, _FLAGS, dtypes, census=census.id, ordinal=census.ordinal).set_index("stem_id")
    return found.assign(is_new=found["seedling"].fillna(False).astype(bool) & ~found["seen_before"])
