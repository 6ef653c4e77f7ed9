"""Tagged plants: trees, their stems, and what each census recorded of them."""

from sqlalchemy import Boolean, Column, Date, Double, Integer, Table, Text, UniqueConstraint

from plotdb.store.schema.base import (
    identity,
    link,
    metadata,
    not_empty,
    not_negative,
    one_of,
    origin,
    position,
    positive,
)

tree = Table(
    "tree",
    metadata,
    identity(),
    link("plot"),
    Column("tag", Text, nullable=False),
    link("species", optional=True, index=True),
    Column("sex", Text),
    Column("source_id", Text),  # the file's own tree ID, which need not be unique
    origin(),
    UniqueConstraint("plot_id", "tag"),
    not_empty("tag"),
    one_of("sex", "female", "male", "both"),
)

former_tree_tag = Table(
    "former_tree_tag",
    metadata,
    link("plot", key=True),
    Column("tag", Text, primary_key=True),
    link("tree", index=True),
    origin(),
)

stem = Table(
    "stem",
    metadata,
    identity(),
    link("tree"),
    Column("tag", Text, nullable=False),  # empty where the lab does not tag stems
    Column("x_m", Double),
    Column("y_m", Double),
    link("quadrat", optional=True, index=True),
    Column("source_id", Text),  # the file's own stem ID, which reveals re-tagging
    origin(),
    UniqueConstraint("tree_id", "tag"),
    position("x_m", "y_m"),
)

# tree_id is the tree that the stem belonged to under that tag.
former_stem_tag = Table(
    "former_stem_tag",
    metadata,
    link("tree", key=True),
    Column("tag", Text, primary_key=True),
    link("stem", index=True),
    origin(),
)

measurement = Table(
    "measurement",
    metadata,
    link("stem", key=True),
    link("census", key=True, index=True),
    Column("status", Text, nullable=False),
    Column("dbh_cm", Double),
    Column("hom_m", Double),
    Column("height_m", Double),
    Column("basal_diameter_cm", Double),
    Column("layer", Text),
    Column("stage", Text),
    Column("fruits", Double),
    Column("seedling", Boolean),
    Column("codes", Text),
    Column("date", Date),
    # As written at this census; the tree and stem hold the ones that analyses use.
    Column("recorded_species", Text),
    Column("recorded_x_m", Double),
    Column("recorded_y_m", Double),
    Column("recorded_quadrat", Text),
    Column("recorded_sex", Text),
    Column("extra", Text),  # JSON: the file's other columns
    link("load", optional=True),
    Column("source_row", Integer),
    origin(),
    one_of("status", "alive", "dead", "missing"),
    positive("dbh_cm"),
    positive("hom_m"),
    not_negative("height_m"),
    not_negative("basal_diameter_cm"),
    not_negative("fruits"),
    sqlite_with_rowid=False,
)

accepted_finding = Table(
    "accepted_finding",
    metadata,
    link("plot", key=True),
    Column("finding", Text, primary_key=True),
    Column("rule", Text, nullable=False),
    Column("description", Text, nullable=False),
    origin(),
)
