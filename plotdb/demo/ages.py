"""A simulated stand of aged trees with known rates, `old-stand`; and the published example, `table-1`."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import plotdb
from plotdb.catalogue import bundled
from plotdb.methods.age_structure import log_design
from plotdb.result import Result
from plotdb.store.database import Database

_PLOT = "old-stand"
_HISTORIES, _QUADRATS_EACH, _AREA_M2 = 20, 3, 100
_PERIOD_YEARS, _FIRST_YEARS = 20, (2001, 1981, 1961)  # the latest first
_RATES = {"N0S1": 120, "S2": 0.6, "S3": 0.85}
_EXPONENTS = {"light": (1.2, 0.6, 0.2), "moisture": (0.8, 0.3, 0.3)}


def section(db: Database, field: Path, rng: np.random.Generator) -> list[Result]:
    history, trees = _simulate(rng)
    files = [field / "old-stand-history.csv", field / "old-stand-ages.csv"]
    history.to_csv(files[0], index=False)
    trees.to_csv(files[1], index=False)
    plotdb.load_ages(db, files, plot=_PLOT, species="hemlock", reason="simulated field files")
    # Not simulated, so kept out of the report; it lets analyses/age-structure.toml run as it stands.
    table_1 = bundled("analyses") / "age-structure-table-1.csv"
    plotdb.load_ages(db, table_1, plot="table-1", species="hypothetical", reason="the published example")

    result = plotdb.age_structure(db, plot=_PLOT, bounded=True)
    truths = [f"{name} = {rate:g}" for name, rate in _RATES.items()]
    truths += [f"betas of {factor} {betas}" for factor, betas in _EXPONENTS.items()]
    return [replace(result, notes=(f"The truth is known here: the simulation ran {', '.join(truths)}.",))]


def _simulate(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each quadrat's favourableness by period, and its trees: Poisson counts around Eq. 7b."""
    classes = len(_FIRST_YEARS)
    histories = rng.choice([0.3, 0.5, 0.75, 1], (_HISTORIES, classes, len(_EXPONENTS)))
    favourableness = histories.repeat(_QUADRATS_EACH, axis=0)
    quadrats = np.array([f"Q{number + 1:02}" for number in range(len(favourableness))])
    periods = [f"{year}-{year + _PERIOD_YEARS - 1}" for year in _FIRST_YEARS]
    rows = pd.MultiIndex.from_product([quadrats, periods], names=["quadrat", "period"])
    history = pd.DataFrame(favourableness.reshape(len(rows), -1), rows, list(_EXPONENTS)).reset_index()

    parameters = np.concatenate([np.log(list(_RATES.values())), *_EXPONENTS.values()])
    counts = rng.poisson(np.exp(log_design(favourableness, classes) @ parameters))
    quadrat, age_class = np.divmod(np.arange(counts.size).repeat(counts.ravel()), classes)
    ages = age_class * _PERIOD_YEARS + rng.integers(_PERIOD_YEARS, size=len(quadrat))
    trees = pd.DataFrame({"quadrat": quadrats[quadrat], "tag": np.arange(len(ages)) + 1, "age": ages})
    return history.assign(area_m2=_AREA_M2), trees
