"""Counts of untagged seedlings, and the rule that pairs them."""

from sqlalchemy import Column, Integer, Table

from plotdb.store.schema.base import link, metadata, not_negative, origin

seedling_count = Table(
    "seedling_count",
    metadata,
    link("quadrat", key=True),
    link("census", key=True),
    link("species", key=True),
    Column("new_count", Integer, nullable=False),
    Column("old_count", Integer, nullable=False),
    link("load", optional=True),
    Column("source_row", Integer),
    origin(),
    not_negative("new_count"),
    not_negative("old_count"),
)

MONTHS_APART = (8, 16)  # what passes for a year between two censuses


def _month(day: str) -> str:
    text = f"CAST({day} AS TEXT)"
    return f"(12 * CAST(SUBSTR({text}, 1, 4) AS INTEGER) + CAST(SUBSTR({text}, 6, 2) AS INTEGER))"


# When a census `c` was, in months: midway between its dates, or else at the mean date of its plants.
_DATED = f"""COALESCE(
                ({_month("COALESCE(c.start_date, c.end_date)")}
                + {_month("COALESCE(c.end_date, c.start_date)")}) / 2.0,
                (SELECT AVG({_month("m.date")})
                 FROM measurement m WHERE m.census_id = c.id))"""
# Undated censuses with numbers for labels are taken to count years.
_NUMBERED = """CASE WHEN LTRIM(c.label, '0123456789') = '' AND LENGTH(c.label) <= 4
                THEN 12 * CAST(c.label AS INTEGER) END"""


def consecutive_visits(visits: str) -> str:
    """Each visit to a quadrat with its next, and whether that is `annual` (1 or 0).

    `visits` is a table or subquery of quadrat_id, species_id and census_id. An unvisited quadrat has no row
    there, so the visits on either side of it are not a year apart; nor are those around a skipped census.
    """
    # DISTINCT makes SQLite date each census once, instead of once for every quadrat.
    return f"""
    WITH visit AS (SELECT quadrat_id, species_id, census_id FROM {visits} v),
    timed AS (
        SELECT DISTINCT c.id, c.ordinal,
            {_DATED} AS dated,
            {_NUMBERED} AS numbered
        FROM census c WHERE c.id IN (SELECT census_id FROM visit))
    SELECT quadrat_id, species_id, from_census_id, to_census_id,
           CASE WHEN COALESCE(dated_months, numbered_months) BETWEEN {MONTHS_APART[0]} AND {MONTHS_APART[1]}
                THEN 1 ELSE 0 END AS annual
    FROM (
        SELECT quadrat_id, species_id, census_id AS from_census_id, LEAD(census_id) OVER w AS to_census_id,
               LEAD(dated) OVER w - dated AS dated_months,
               LEAD(numbered) OVER w - numbered AS numbered_months
        FROM visit JOIN timed ON timed.id = visit.census_id
        WINDOW w AS (PARTITION BY quadrat_id, species_id ORDER BY ordinal)) paired
    WHERE to_census_id IS NOT NULL"""


SEEDLING_TRANSITION = f"""
SELECT p.name AS plot, q.transect, q.name AS quadrat, sp.code AS species,
       c0.label AS from_census, c1.label AS to_census,
       a.new_count AS new_start, a.old_count AS old_start, b.new_count AS new_end, b.old_count AS old_end,
       q.plot_id, step.quadrat_id, step.species_id, step.from_census_id, step.to_census_id
FROM ({consecutive_visits("seedling_count")}) step
JOIN seedling_count a ON a.quadrat_id = step.quadrat_id AND a.species_id = step.species_id
    AND a.census_id = step.from_census_id
JOIN seedling_count b ON b.quadrat_id = step.quadrat_id AND b.species_id = step.species_id
    AND b.census_id = step.to_census_id
JOIN census c0 ON c0.id = step.from_census_id
JOIN census c1 ON c1.id = step.to_census_id
JOIN quadrat q ON q.id = step.quadrat_id
JOIN plot p ON p.id = q.plot_id
JOIN species sp ON sp.id = step.species_id
WHERE step.annual = 1
"""
