"""Canopy gaps, as each survey found them."""

from sqlalchemy import Boolean, CheckConstraint, Column, Double, Integer, Table, Text, UniqueConstraint

from plotdb.store.schema.base import identity, link, metadata, not_empty, one_of, origin, position, positive

# What a census's list means for earlier gaps that it omits: in a complete survey they have closed,
# in one of additions they are still open, and in a partial one they were not visited.
gap_survey = Table(
    "gap_survey",
    metadata,
    link("census", key=True),
    Column("coverage", Text, nullable=False),
    origin(),
    one_of("coverage", "complete", "additions", "partial"),
)

# One row for each gap and census at which it was seen, since its outline changes.
gap = Table(
    "gap",
    metadata,
    identity(),
    link("plot"),
    Column("name", Text, nullable=False),
    Column("geometry_wkt", Text),
    Column("border_tags", Text),  # JSON: the trees that gave the outline of an expanded gap
    Column("length_m", Double),
    Column("width_m", Double),
    Column("area_m2", Double),
    Column("x_m", Double),
    Column("y_m", Double),
    Column("is_new", Boolean),  # as judged in the field
    link("census", "formed_census_id", optional=True),
    link("census", "seen_census_id"),
    link("census", "closed_census_id", optional=True),
    Column("extra", Text),  # JSON: the file's other columns
    link("load", optional=True),
    Column("source_row", Integer),
    origin(),
    UniqueConstraint("seen_census_id", "name"),
    not_empty("name"),
    positive("length_m"),
    positive("width_m"),
    positive("area_m2"),
    position("x_m", "y_m"),
    CheckConstraint(
        "geometry_wkt IS NOT NULL OR area_m2 IS NOT NULL OR (length_m IS NOT NULL AND width_m IS NOT NULL)",
        name="has_size",
    ),
)
