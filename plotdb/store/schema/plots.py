"""Places, times and names: plots, censuses, quadrats, events and species."""

from sqlalchemy import (
    CheckConstraint,
    Column,
    Date,
    Double,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    text,
)

from plotdb.store.schema.base import identity, link, metadata, not_empty, not_negative, origin

plot = Table(
    "plot",
    metadata,
    identity(),
    Column("name", Text, nullable=False, unique=True),
    Column("boundary_wkt", Text),
    origin(),
    not_empty("name"),
)

ORDINAL_STEP = 1024  # room between censuses, so that one can be loaded later and alter no other

census = Table(
    "census",
    metadata,
    identity(),
    link("plot"),
    Column("label", Text, nullable=False),
    Column("ordinal", Integer, nullable=False),  # only the order matters
    Column("start_date", Date),
    Column("end_date", Date),
    Column("min_dbh_cm", Double),
    Column("surveyed_wkt", Text),
    origin(),
    UniqueConstraint("plot_id", "label"),
    UniqueConstraint("plot_id", "ordinal"),
    not_empty("label"),
    not_negative("min_dbh_cm"),
    CheckConstraint("start_date <= end_date", name="dates"),
)

quadrat = Table(
    "quadrat",
    metadata,
    identity(),
    link("plot"),
    Column("transect", Text, nullable=False, server_default=""),
    Column("name", Text, nullable=False),
    Column("geometry_wkt", Text),
    origin(),
    UniqueConstraint("plot_id", "transect", "name"),
    not_empty("name"),
)

_UNDATED = text("census_id IS NULL")

# With no census, a condition holds at every census that has no value of its own.
quadrat_condition = Table(
    "quadrat_condition",
    metadata,
    identity(),
    link("quadrat"),
    link("census", optional=True),
    Column("name", Text, nullable=False),
    Column("value", Text, nullable=False),
    origin(),
    UniqueConstraint("quadrat_id", "name", "census_id"),
    Index(
        "uq_undated_condition",
        "quadrat_id",
        "name",
        unique=True,
        sqlite_where=_UNDATED,
        postgresql_where=_UNDATED,
    ),
    not_empty("name"),
)

event = Table(
    "event",
    metadata,
    identity(),
    link("plot"),
    Column("name", Text, nullable=False),
    Column("date", Date, nullable=False),
    origin(),
    UniqueConstraint("plot_id", "name", "date"),
    not_empty("name"),
)

species = Table(
    "species",
    metadata,
    identity(),
    Column("code", Text, nullable=False, unique=True),
    Column("name", Text),
    Column("family", Text),
    Column("extra", Text),  # JSON: the file's other columns
    origin(),
    not_empty("code"),
)

species_synonym = Table(
    "species_synonym",
    metadata,
    Column("synonym", Text, primary_key=True),
    link("species", index=True),
    origin(),
)
