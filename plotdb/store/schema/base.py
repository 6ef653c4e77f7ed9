"""What every table shares: the metadata, and columns and constraints of the usual kinds."""

from sqlalchemy import CheckConstraint, Column, ForeignKey, Integer, MetaData

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        "ck": "ck_%(table_name)s_%(constraint_name)s",
    }
)


def identity() -> Column[int]:
    """An id given out under the write lock, so that bulk loads and restores need no sequences."""
    return Column("id", Integer, primary_key=True, autoincrement=False)


def link(
    table: str, name: str | None = None, *, optional: bool = False, key: bool = False, index: bool = False
) -> Column[int]:
    return Column(
        name or f"{table}_id",
        Integer,
        ForeignKey(f"{table}.id"),
        nullable=optional,
        primary_key=key,
        autoincrement=False,
        index=index,
    )


def origin() -> Column[int]:
    """The change that made the row; undoing that change removes it."""
    return link("change")


# The upper bound also keeps out NaN and infinity, and text in SQLite's loosely typed columns.
def positive(column: str) -> CheckConstraint:
    return CheckConstraint(f"{column} > 0 AND {column} < 1e12", name=column)


def not_negative(column: str) -> CheckConstraint:
    return CheckConstraint(f"{column} >= 0 AND {column} < 1e12", name=column)


def position(x: str, y: str) -> CheckConstraint:
    """Both coordinates or neither."""
    finite = f"{x} BETWEEN -1e12 AND 1e12 AND {y} BETWEEN -1e12 AND 1e12"
    return CheckConstraint(f"({x} IS NULL) = ({y} IS NULL) AND {finite}", name="position")


def one_of(column: str, *values: str) -> CheckConstraint:
    return CheckConstraint(f"{column} IN ({', '.join(map(repr, values))})", name=column)


def not_empty(column: str) -> CheckConstraint:
    return CheckConstraint(f"{column} <> ''", name=column)
