"""Finding the stored records that a user names."""

from typing import Any

from sqlalchemy import Connection, Table, func, select

from plotdb.errors import UsageError, choices
from plotdb.queries.plots import Plot
from plotdb.store.journal import Record
from plotdb.store.schema import trees


def rows_where(conn: Connection, table: Table, **equal: Any) -> list[Record]:
    query = select(table).filter_by(**equal).order_by(*table.primary_key)
    return [dict(row) for row in conn.execute(query).mappings()]


def row_where(conn: Connection, table: Table, **equal: Any) -> Record:
    """The one such row; empty if there is none."""
    return next(iter(rows_where(conn, table, **equal)), {})


def tree_tagged(conn: Connection, plot_id: int, tag: str) -> Record:
    """The tree that has the tag, or else once had it; empty if there is none."""
    if tree := row_where(conn, trees.tree, plot_id=plot_id, tag=tag):
        return tree
    former = row_where(conn, trees.former_tree_tag, plot_id=plot_id, tag=tag)
    return former and row_where(conn, trees.tree, id=former["tree_id"])


def find_tree(conn: Connection, plot: Plot, tag: str) -> Record:
    if tree := tree_tagged(conn, plot.id, tag):
        return tree
    stored = trees.tree.c
    alike = func.lower(func.ltrim(stored.tag, "0")) == tag.lstrip("0").lower()
    near = conn.scalars(select(stored.tag).where(stored.plot_id == plot.id, alike)).all()
    remedy = f"Did you mean {' or '.join(sorted(near))}?" if near else "Check the tag and the plot."
    raise UsageError(f"Plot {plot.name} has no tree tagged {tag}. {remedy}")


def find_stem(conn: Connection, tree: Record, tag: str | None) -> Record:
    """The tree's stem with that tag or former tag. With no tag: its only stem, or its untagged one."""
    stems = {stem["tag"]: stem for stem in rows_where(conn, trees.stem, tree_id=tree["id"])}
    if tag is None and len(stems) == 1:
        return next(iter(stems.values()))
    if (tag or "") in stems:
        return stems[tag or ""]
    if former := row_where(conn, trees.former_stem_tag, tree_id=tree["id"], tag=tag or ""):
        return row_where(conn, trees.stem, id=former["stem_id"])
    problem = f"has {len(stems)} stems; say which" if tag is None else f"has no stem {tag}"
    raise UsageError(f"Tree {tree['tag']} {problem}. {choices(tag or '', stems)}")
