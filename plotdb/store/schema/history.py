"""Who did what, when and why. Rows are only ever added to these tables."""

from sqlalchemy import CheckConstraint, Column, Integer, Table, Text, UniqueConstraint

from plotdb.store.schema.base import identity, link, metadata, not_empty

change = Table(
    "change",
    metadata,
    identity(),
    Column("kind", Text, nullable=False),
    Column("made_at", Text, nullable=False),  # ISO 8601, UTC
    Column("made_by", Text, nullable=False),
    Column("reason", Text, nullable=False),
    link("change", "undoes_id", optional=True),
    UniqueConstraint("undoes_id"),
    not_empty("reason"),
)

# One edited value. With no column_name: whole rows under a row of column names, removed (old_value) or
# inserted (new_value), which row_key counts; or, where row_key is {}, a count of the new rows that carry the
# change's id. Keys and values are JSON.
change_value = Table(
    "change_value",
    metadata,
    link("change", key=True),
    Column("step", Integer, primary_key=True, autoincrement=False),
    Column("table_name", Text, nullable=False),
    Column("row_key", Text, nullable=False),
    Column("column_name", Text),
    Column("old_value", Text),
    Column("new_value", Text),
    Column("reason", Text),  # where a step has one of its own, as a row of a corrections file may
)

load = Table(
    "load",
    metadata,
    identity(),
    link("change", index=True),
    Column("kind", Text, nullable=False),
    Column("file_name", Text, nullable=False),
    Column("sha256", Text, nullable=False),
    Column("settings", Text, nullable=False),  # JSON
    Column("rows_read", Integer, nullable=False),
    Column("rows_stored", Integer, nullable=False),
    Column("rows_padding", Integer, nullable=False),
    Column("rows_refused", Integer, nullable=False),
    CheckConstraint("rows_read = rows_stored + rows_padding + rows_refused", name="every_row_counted"),
)

refused_row = Table(
    "refused_row",
    metadata,
    link("load", key=True),
    Column("source_row", Integer, primary_key=True, autoincrement=False),
    Column("reason", Text, nullable=False),
    Column("content", Text, nullable=False),  # JSON
)

run = Table(
    "run",
    metadata,
    Column("id", Text, primary_key=True),  # a UUID: analyses do not take the write lock
    Column("analysis", Text, nullable=False),
    Column("options", Text, nullable=False),  # JSON
    Column("version", Text, nullable=False),
    Column("made_at", Text, nullable=False),
    Column("made_by", Text, nullable=False),
    link("change", "last_change_id", optional=True),
)

TABLES = (change, change_value, load, refused_row, run)
