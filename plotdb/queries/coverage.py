"""What a plot's censuses cover: which species, and from what size."""

from sqlalchemy import Connection, func, select

from plotdb.queries.plots import Census, Plot
from plotdb.store.schema import plots, trees


def smallest_dbh_cm(conn: Connection, census: Census) -> float:
    """Of its live stems; 0 if it measured none."""
    m = trees.measurement.c
    return conn.scalar(select(func.min(m.dbh_cm)).where(m.census_id == census.id, m.status == "alive")) or 0.0


def species_in(conn: Connection, plot: Plot) -> list[str]:
    """The codes of the species that have a tree in the plot."""
    query = select(plots.species.c.code).join(trees.tree).where(trees.tree.c.plot_id == plot.id).distinct()
    return sorted(conn.scalars(query))
