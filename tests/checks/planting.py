"""Stores the rows of `stands.rows` directly, in a tenth of a load's time, for tests that need no file."""

import pandas as pd
from sqlalchemy import select

from plotdb.store.schema import plots, trees


def plant(db, *stems, plot="test", boundary="POLYGON ((0 0, 100 0, 100 100, 0 100, 0 0))"):
    """One change. A tree's species and a stem's place are those of its last row."""
    rows = pd.DataFrame([row for stem in stems for row in stem]).rename(columns={"x": "x_m", "y": "y_m"})
    rows = rows.reindex(columns=list(dict.fromkeys([*rows, "quadrat"])))
    with db.changing("load trees", "Simulated records") as change:

        def add(table, by, **columns):
            last = rows.groupby(by).last().reset_index()
            made = pd.DataFrame({name: last[source] for name, source in columns.items()})
            last[f"{table.name}_id"] = change.insert(table, made)
            return rows.merge(last[[*by, f"{table.name}_id"]], how="left")

        rows["plot_id"] = change.insert(plots.plot, [{"name": plot, "boundary_wkt": boundary}])[0]
        codes = select(plots.species.c["code", "id"])
        new = set(rows["species"]) - set(change.conn.scalars(codes))
        change.insert(plots.species, [{"code": code} for code in sorted(new)])
        rows["species_id"] = rows["species"].map(dict(change.conn.execute(codes).all()))
        rows["label"] = rows["census"].astype(str)
        rows = add(plots.census, ["census"], plot_id="plot_id", label="label", ordinal="census")
        rows = add(plots.quadrat, ["quadrat"], plot_id="plot_id", name="quadrat")
        rows = add(trees.tree, ["tag"], plot_id="plot_id", tag="tag", species_id="species_id")
        place = {name: name for name in ("tree_id", "x_m", "y_m", "quadrat_id")}
        rows = add(trees.stem, ["tree_id", "stem"], tag="stem", **place)
        rows = rows.rename(columns={name: f"recorded_{name}" for name in ("species", "x_m", "y_m")})
        change.insert(trees.measurement, rows.filter(trees.measurement.c.keys()))
    return db
