"""Age structures, and the past environments that they grew in."""

import re

from sqlalchemy import CheckConstraint, Column, Double, Integer, Table, Text

from plotdb.store.schema.base import link, metadata, not_empty, not_negative, origin

# The quadrat condition that gives the area of a quadrat with no outline.
AREA_CONDITION = "area_m2"
DENSITY_AREA_M2 = 100  # counts become trees per this area, as in the published example


def factor_name(written: str) -> str:
    """A factor as stored: `Basal area` and R's `Basal.area` are both `basal_area`."""
    return re.sub(r"[\s.,]+", "_", written.lower())


age_count = Table(
    "age_count",
    metadata,
    link("quadrat", key=True),
    link("species", key=True),
    Column("age_from", Integer, primary_key=True, autoincrement=False),
    Column("age_to", Integer),  # null for an open class, such as 90+
    Column("density", Double, nullable=False),
    Column("extra", Text),  # JSON: the file's other columns
    link("load", optional=True),
    origin(),
    CheckConstraint("age_from >= 0 AND (age_to IS NULL OR age_to >= age_from)", name="ages"),
    not_negative("density"),
)

aged_tree = Table(
    "aged_tree",
    metadata,
    link("quadrat", key=True),
    link("species", key=True),
    Column("tag", Text, primary_key=True),
    Column("age_years", Double),  # null for a tree that could not be aged
    Column("extra", Text),
    link("load", optional=True),
    origin(),
    not_empty("tag"),
    not_negative("age_years"),
)

environment_history = Table(
    "environment_history",
    metadata,
    link("quadrat", key=True),
    Column("factor", Text, primary_key=True),
    Column("first_year", Integer, primary_key=True, autoincrement=False),
    Column("last_year", Integer),  # null if the period is named by its first year alone
    Column("favourableness", Double, nullable=False),
    Column("extra", Text),
    link("load", optional=True),
    origin(),
    CheckConstraint("last_year >= first_year", name="years"),
    not_empty("factor"),
    not_negative("favourableness"),
)
