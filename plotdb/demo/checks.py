"""The demo's check of the plot `forest`, whose field files hold a few slips on purpose."""

from pathlib import Path

import numpy as np

import plotdb
from plotdb.demo.forest import PLOT
from plotdb.result import Result
from plotdb.store.database import Database


def section(db: Database, field: Path, rng: np.random.Generator) -> list[Result]:
    return [plotdb.check(db, plot=PLOT)]
