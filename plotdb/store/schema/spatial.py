"""What follows from positions. Every change to the database works it out afresh (store/derived.py)."""

from sqlalchemy import CheckConstraint, Column, Double, Table, UniqueConstraint

from plotdb.store.schema.base import identity, link, metadata, not_negative, origin, positive

neighbour_set = Table(
    "neighbour_set",
    metadata,
    identity(),
    link("plot"),
    Column("radius_m", Double, nullable=False),
    Column("min_dbh_cm", Double, nullable=False),
    origin(),
    UniqueConstraint("plot_id"),  # one to a plot, so that a query on the pairs cannot count any twice
    positive("radius_m"),
    not_negative("min_dbh_cm"),
)

neighbour = Table(
    "neighbour",
    metadata,
    link("stem", key=True),
    link("stem", "neighbour_stem_id", key=True, index=True),
    Column("distance_m", Double, nullable=False),
    not_negative("distance_m"),
    CheckConstraint("stem_id <> neighbour_stem_id", name="two_stems"),
    sqlite_with_rowid=False,
)

unsurveyed_stem = Table("unsurveyed_stem", metadata, link("stem", key=True), link("census", key=True))

DERIVED = (neighbour, unsurveyed_stem)
