"""The tables and views as they are today. A test holds them equal to what the migrations build."""

from plotdb.store.schema import ages, counting, gaps, history, plots, seedlings, spatial, trees
from plotdb.store.schema.base import metadata

__all__ = ["REVISIONS", "VIEWS", "ages", "gaps", "history", "metadata", "plots", "spatial", "trees"]

# Listed here so that opening a database does not have to import Alembic.
REVISIONS = ("0001", "0002")

VIEWS = {
    "stem_census": counting.STEM_CENSUS,
    "tree_census": counting.TREE_CENSUS,
    "tree_fate": counting.TREE_FATE,
    "neighbour_pair": counting.NEIGHBOUR_PAIR,
    "seedling_transition": seedlings.SEEDLING_TRANSITION,
}
