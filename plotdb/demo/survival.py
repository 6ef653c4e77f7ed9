"""Which neighbourhood kills the simulated forest's maples."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

import plotdb
from plotdb.demo.simulation import CROWDING_LOG_HAZARD, CROWDING_RADIUS_M
from plotdb.result import Result
from plotdb.store.database import Database


def section(db: Database, field: Path, rng: np.random.Generator) -> list[Result]:
    result = plotdb.run(db, "survival.toml")
    truth = (
        f"The truth is known here: each larger neighbour of any species within {CROWDING_RADIUS_M:g} m "
        f"multiplied a maple's hazard by {math.exp(CROWDING_LOG_HAZARD):.2f}, whether or not that neighbour "
        "survived."
    )
    return [replace(result, notes=(*result.notes, truth))]
