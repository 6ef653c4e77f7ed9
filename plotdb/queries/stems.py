"""A plot's stems: how many there are, and their state at one census."""

from collections.abc import Collection

import pandas as pd
from sqlalchemy import Connection, text

from plotdb.queries.plots import Census, Plot
from plotdb.store.bulk import read_frame

_DTYPES = {
    **dict.fromkeys(["species", "status", "recorded_status"], "str"),
    **dict.fromkeys(["x", "y", "dbh_cm"], "float64"),
    "tree_id": "int64",
}


def stems_at(conn: Connection, census: Census, species_ids: Collection[int] = ()) -> pd.DataFrame:
    """Rows of the `stem_census` view, smallest dbh first so that sums do not depend on storage order."""
    query = f"SELECT {', '.join(_DTYPES)} FROM stem_census WHERE census_id = :census"
    if species_ids:
        query += " AND species_id IN :species"
    species = {"species": list(species_ids)} if species_ids else {}
    return read_frame(conn, query, _DTYPES, census=census.id, **species).sort_values(["dbh_cm", "x", "y"])


def stem_counts(conn: Connection, plot: Plot) -> dict[str, int]:
    """How many trees, stems and stored neighbour pairs a plot has."""
    stems = "stem s JOIN tree t ON t.id = s.tree_id"
    sources = {
        "trees": "tree t",
        "stems": stems,
        "neighbour_pairs": f"{stems} JOIN neighbour n ON n.stem_id = s.id",
    }
    return {
        name: conn.scalar(text(f"SELECT COUNT(*) FROM {source} WHERE t.plot_id = :plot"), {"plot": plot.id})
        for name, source in sources.items()
    }


def unmeasured_stems(conn: Connection, census: Census) -> pd.DataFrame:
    """The species of each stem that a census recorded alive with no dbh."""
    query = """SELECT species FROM stem_census
               WHERE census_id = :census AND recorded_status = 'alive' AND dbh_cm IS NULL"""
    return read_frame(conn, query, {"species": "str"}, census=census.id)
