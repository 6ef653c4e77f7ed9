"""Beech in the simulated forest, before and after its hurricane."""

from dataclasses import replace
from pathlib import Path

import numpy as np

import plotdb
from plotdb.demo.simulation import SPECIES
from plotdb.result import Result
from plotdb.store.database import Database


def section(db: Database, field: Path, rng: np.random.Generator) -> list[Result]:
    beech = plotdb.run(db, "size-matrix.toml", bootstrap=400)
    files = []
    for period, entries in beech.tables["entries"].groupby("period", sort=False):
        classes = entries["from_class"].unique()
        matrix = entries.pivot(index="to_class", columns="from_class", values="value").loc[classes, classes]
        files.append(field / f"beech-{period}.csv")
        matrix.round(4).rename_axis("class").to_csv(files[-1])
    hazard, growth_cm = SPECIES.loc["beech", ["mortality", "growth_cm"]]
    truth = (
        f"The truth is known here: simulated beech died at {hazard:g} and grew {growth_cm:g} cm a year at "
        "every size, until the hurricane raised the mortality of overstory trees and the growth of those "
        "beneath."
    )
    return [replace(beech, notes=(*beech.notes, truth)), plotdb.matrix(files[0], other=files[1], years=6)]
