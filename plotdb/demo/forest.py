"""The demo's mapped plot, `forest`: its field files, its summary, rates and subpopulations."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import plotdb
from plotdb.demo.simulation import MIN_DBH_CM, SPECIES, simulate_forest
from plotdb.result import Result
from plotdb.store.database import Database

PLOT = "forest"


def section(db: Database, field: Path, rng: np.random.Generator) -> list[Result]:
    sheets = list(simulate_forest(rng))
    _plant_field_errors(sheets)
    files = [field / f"forest-census-{number}.csv" for number in range(1, len(sheets) + 1)]
    for sheet, file in zip(sheets, files, strict=True):
        sheet.to_csv(file, index=False)
    plotdb.load_trees(db, files, plot=PLOT, reason="simulated field files")
    minimum = dict.fromkeys("123", MIN_DBH_CM)
    plotdb.plot(db, PLOT, boundary="0,0,300,200", min_dbh=minimum, event={"hurricane": "2011-09-10"})
    return [
        plotdb.summary(db, plot=PLOT),
        _beside_the_truth(plotdb.rates(db, plot=PLOT, by="species")),
        plotdb.run(db, "subpopulations.toml"),
    ]


def _plant_field_errors(sheets: list[pd.DataFrame]) -> None:
    """Three slips for `check` to find: a dbh in mm, a live tree marked dead, and swapped coordinates."""
    middle, last = sheets[1], sheets[2]
    oaks = middle[(middle["species"] == "oak") & middle["dbh_cm"].between(8, 12)]
    slip, buried, swapped = oaks[
        oaks["tag"].isin(last["tag"][last["status"] == "alive"]) & (oaks["x"] < 200)
    ].index[:3]
    middle.loc[slip, "dbh_cm"] = round(10 * middle.loc[slip, "dbh_cm"])
    middle.loc[buried, ["status", "dbh_cm", "layer"]] = "dead", np.nan, None
    middle.loc[swapped, ["x", "y"]] = middle.loc[swapped, ["y", "x"]].to_numpy()


def _beside_the_truth(rates: Result) -> Result:
    truths = [
        f"{name} with mortality {row['mortality']:g} and growth {row['growth_cm']:g} cm a year"
        for name, row in SPECIES.loc[["oak", "elm"]].iterrows()
    ]
    note = f"The truth is known here: the simulation ran {', and '.join(truths)}."
    return replace(rates, notes=(*rates.notes, note))
