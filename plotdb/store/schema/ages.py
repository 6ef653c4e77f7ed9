"""Age structures, and the past environments that they grew in."""

from sqlalchemy import CheckConstraint, Column, Double, Integer, Table, Text

from plotdb.store.schema.base import link, metadata, not_negative, origin

age_count = Table(
    "age_count",
    metadata,
    link("quadrat", key=True),
    link("species", key=True),
    Column("age_from", Integer, primary_key=True, autoincrement=False),
    Column("age_to", Integer, nullable=False),
    Column("density", Double, nullable=False),
    link("load", optional=True),
    origin(),
    CheckConstraint("age_from >= 0 AND age_to > age_from", name="ages"),
    not_negative("density"),
)

environment_history = Table(
    "environment_history",
    metadata,
    link("quadrat", key=True),
    Column("period", Text, primary_key=True),
    Column("factor", Text, primary_key=True),
    Column("favourableness", Double, nullable=False),
    link("load", optional=True),
    origin(),
    not_negative("favourableness"),
)
