"""Counts of untagged seedlings."""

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

# An unvisited quadrat has no row, so it pairs with nothing.
SEEDLING_TRANSITION = """
SELECT p.name AS plot, q.transect, q.name AS quadrat, sp.code AS species,
       c0.label AS from_census, c1.label AS to_census,
       a.new_count AS new_start, a.old_count AS old_start, b.new_count AS new_end, b.old_count AS old_end,
       q.plot_id, a.quadrat_id, a.species_id, c0.id AS from_census_id, c1.id AS to_census_id
FROM seedling_count a
JOIN quadrat q ON q.id = a.quadrat_id
JOIN plot p ON p.id = q.plot_id
JOIN species sp ON sp.id = a.species_id
JOIN census c0 ON c0.id = a.census_id
JOIN census c1 ON c1.plot_id = c0.plot_id AND c1.ordinal = (
    SELECT MIN(n.ordinal) FROM census n WHERE n.plot_id = c0.plot_id AND n.ordinal > c0.ordinal)
JOIN seedling_count b ON b.quadrat_id = a.quadrat_id AND b.species_id = a.species_id AND b.census_id = c1.id
"""
