"""Storing a plot's pairs of neighbouring stems, for use in SQL."""

from typing import Any

import pandas as pd
from pydantic import Field
from sqlalchemy import select

from plotdb.errors import DataError
from plotdb.options import BaseOptions
from plotdb.queries import plots as known
from plotdb.queries.stems import stem_counts
from plotdb.result import Draft, Result
from plotdb.store.database import Database
from plotdb.store.schema import spatial


class Settings(BaseOptions):
    plot: str | None = Field(None, description="The plot; needless if there is only one.")
    radius: float = Field(12, gt=0, description="Store pairs of stems up to this far apart, in m.")
    min_dbh: float = Field(7.6, ge=0, description="Pair only stems that reach this dbh in cm at some census.")
    drop: bool = Field(False, description="Remove the plot's stored pairs.")


def neighbours(db: Database, **options: Any) -> Result:
    """Store a plot's pairs of neighbouring stems, replacing earlier ones. Every change keeps them current."""
    settings = Settings.parse(options)
    chosen = spatial.neighbour_set
    wanted = {"radius_m": settings.radius, "min_dbh_cm": settings.min_dbh}
    with db.changing("neighbours", "neighbour pairs for SQL") as change:
        place = known.find_plot(change.conn, settings.plot)
        stored = [{"id": key} for key in change.conn.scalars(select(chosen.c.id).filter_by(plot_id=place.id))]
        if settings.drop:
            change.delete(chosen, stored)
        elif known.positions(change.conn, place).empty:
            raise DataError(f"Plot {place.name} has no stem positions, so no neighbours. Load x and y first.")
        elif stored:
            change.update(chosen, [stored[0] | wanted])
        else:
            change.insert(chosen, [{"plot_id": place.id} | wanted])
    with db.reading() as conn:
        pairs = stem_counts(conn, place)["neighbour_pairs"]
    draft = Draft("neighbours", settings.model_dump(mode="json"))
    rows = [] if settings.drop else [{"plot": place.name, **wanted, "pairs": pairs}]
    draft.table("neighbours", pd.DataFrame(rows, columns=["plot", *wanted, "pairs"]))
    draft.note(
        "The pairs are gone." if settings.drop else "The view neighbour_pair holds each pair both ways round."
    )
    return draft.result()
