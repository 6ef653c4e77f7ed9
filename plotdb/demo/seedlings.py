"""The demo's plot `transects`: seedlings counted with the design and estimates of Beckage et al. (2005)."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

import plotdb
from plotdb.result import Result
from plotdb.store.database import Database

PLOT = "transects"
TRUTH = {"intercept": -2.06, "gap": 0.12, "shrub": -0.88, "gap:shrub": -0.25, "old": 1.46, "find": 0.51}

_YEAR_EFFECTS = {1993: 0.59, 1994: -1.84, 1995: 0.81, 1996: 1.0, 1997: 0.86, 1998: 0.0}
_SD_TRANSECT = 0.22


def section(db: Database, field: Path, rng: np.random.Generator) -> list[Result]:
    file = field / "seedling-counts.csv"
    simulate_counts(rng).to_csv(file, index=False)
    plotdb.load_seedlings(db, [file], plot=PLOT, species="maple", reason="simulated field files")
    result = plotdb.run(db, "seedlings.toml", draws=500, warmup=150)
    truth = ", ".join(f"{term} {value:g}" for term, value in TRUTH.items())
    note = (
        f"The truth is known here: the simulation ran {truth}. The simulated years' effects average "
        f"{np.mean(list(_YEAR_EFFECTS.values())[:-1]):.2f}, which the intercept takes up."
    )
    return [replace(result, notes=(*result.notes, note))]


def simulate_counts(
    rng: np.random.Generator, rate: float = 6, transects: int = 12, quadrats: int = 32
) -> pd.DataFrame:
    """Half of the transects lie under shrubs, and the middle half of each is in a gap from the second year.

    `rate` is the typical number of new seedlings in a quadrat without shrubs, found or not.
    """
    transect, quadrat = np.divmod(np.arange(transects * quadrats), quadrats)
    shrub = (transect >= transects / 2).astype(int)
    middle = (np.abs(quadrat + 0.5 - quadrats / 2) < quadrats / 4).astype(int)
    place_effect = rng.normal(0, _SD_TRANSECT, transects)[transect]
    density = rate * np.where(shrub, 0.3, 1)
    old = rng.poisson(density / 3)
    sheets = []
    for year, year_effect in _YEAR_EFFECTS.items():
        gap = middle * (year > min(_YEAR_EFFECTS))
        germinated = rng.poisson(density * rng.lognormal(0, 0.5, (transects, 2))[transect, gap])
        place = {"transect": transect + 1, "quadrat": quadrat + 1, "year": year, "gap": gap, "shrub": shrub}
        sheets.append(pd.DataFrame(place | {"new": rng.binomial(germinated, TRUTH["find"]), "old": old}))
        conditions = TRUTH["gap"] * gap + TRUTH["shrub"] * shrub + TRUTH["gap:shrub"] * gap * shrub
        log_odds = TRUTH["intercept"] + conditions + place_effect + year_effect
        old = rng.binomial(germinated, expit(log_odds)) + rng.binomial(old, expit(log_odds + TRUTH["old"]))
    return pd.concat(sheets, ignore_index=True)
