"""The demo's plot `thicket`: a dioecious shrub under changing gaps, after Cipollini et al. (1994)."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
import shapely.affinity
from shapely.geometry.base import BaseGeometry

import plotdb
from plotdb.result import Result
from plotdb.store.database import Database

PLOT = "thicket"
GAP_RATE, GAP_WIDTH_M = 0.02, 6.0
IN_GAPS = {"germination": 0.12, "seedling": 0.6, "juvenile": 0.65, "maturing": 0.018, "adult": 0.99}
COSTS = {"seed": 0.2, "seedling": 0.5, "juvenile": 0.5, "adults": 0.65, "fruit": 0.1}

_YEARS = range(2019, 2024)
_GROUND = shapely.box(0, 0, 120, 100)
_OPEN_YEARS = 9
_GAP_AREA_M2 = np.pi / 4 * GAP_WIDTH_M * 10
_QUADRAT_SIDE_M = 2
_COSTED = {"germination": "seed", "seedling": "seedling", "juvenile": "juvenile", "maturing": "juvenile"}


def section(db: Database, field: Path, rng: np.random.Generator) -> list[Result]:
    load_thicket(db, field, rng)
    truths = {
        "gaps.toml": f"a gap rate of {GAP_RATE}, with gaps {GAP_WIDTH_M:g} m wide on average",
        "stage-matrix.toml": "these yearly rates in gaps: " + _listed(IN_GAPS),
        "patches.toml": "these costs: " + _listed(COSTS),
    }
    results = [plotdb.run(db, file, plot=PLOT) for file in truths]
    return [
        replace(result, notes=(*result.notes, f"The truth is known here: the simulation ran {truth}."))
        for result, truth in zip(results, truths.values(), strict=True)
    ]


def load_thicket(db: Database, field: Path, rng: np.random.Generator) -> None:
    """Simulate the field files, and load them."""
    gaps = _gaps(rng)
    covers = {year: shapely.union_all(gaps.loc[gaps["census"] == year, "outline"]) for year in _YEARS}
    quadrats = _quadrats(rng, covers)
    ramets, counts = _shrubs(rng, covers, quadrats)
    features = [
        {
            "type": "Feature",
            "properties": {"gap": gap.gap, "census": gap.census},
            "geometry": gap.outline.__geo_interface__,
        }
        for gap in gaps.itertuples()
    ]
    (field / "gaps.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features}), "utf-8"
    )
    for name, table in {"shrubs": ramets, "shrub-quadrats": quadrats, "shrub-seedlings": counts}.items():
        table.to_csv(field / f"{name}.csv", index=False)
    where = {"plot": PLOT, "reason": "simulated field files"}
    plotdb.load_plants(db, [field / "shrubs.csv"], **where)
    plotdb.plot(db, name=PLOT, boundary=",".join(map(str, _GROUND.bounds)), reason=where["reason"])
    plotdb.load_gaps(db, [field / "gaps.geojson"], **where)
    plotdb.load_quadrats(db, [field / "shrub-quadrats.csv"], size=_QUADRAT_SIDE_M, anchor="centre", **where)
    plotdb.load_seedlings(db, [field / "shrub-seedlings.csv"], species="spicebush", **where)


def _listed(rates: dict[str, float]) -> str:
    return ", ".join(f"{name} {rate:g}" for name, rate in rates.items())


def _gaps(rng: np.random.Generator) -> pd.DataFrame:
    """Ellipses that fall anywhere, each mapped in every year for which it is open."""
    yearly = round(-np.log1p(-GAP_RATE) * _GROUND.area / _GAP_AREA_M2)
    rows = []
    for number, formed in enumerate(np.repeat(range(_YEARS[0] - _OPEN_YEARS + 1, _YEARS[-1] + 1), yearly), 1):
        circle = shapely.Point(rng.uniform((3, 3), (117, 97))).buffer(0.5, quad_segs=6)
        ellipse = shapely.affinity.scale(circle, GAP_WIDTH_M * rng.uniform(0.75, 1.25), rng.uniform(8, 12))
        outline = shapely.set_precision(shapely.affinity.rotate(ellipse, rng.uniform(0, 180)), 0.01)
        rows += [(f"G{number}", year, outline) for year in _YEARS if 0 <= year - formed < _OPEN_YEARS]
    return pd.DataFrame(rows, columns=["gap", "census", "outline"])


def _quadrats(rng: np.random.Generator, covers: dict[int, BaseGeometry]) -> pd.DataFrame:
    x, y = (grid.ravel() for grid in np.meshgrid(np.arange(2, 120, 5), np.arange(2, 100, 5)))
    places = pd.DataFrame({"quadrat": [f"Q{number + 1}" for number in range(len(x))], "x": x, "y": y})
    return pd.concat(
        places.assign(
            census=year,
            light=(
                np.where(shapely.contains_xy(cover, x, y), 280, 40) * rng.lognormal(0, 0.25, len(x))
            ).round(),
        )
        for year, cover in covers.items()
    )


def _shrubs(
    rng: np.random.Generator, covers: dict[int, BaseGeometry], quadrats: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Adults are tagged throughout the plot; the young are only counted, in the quadrats."""
    plants = _adults(rng, rng.uniform((0, 0), (120, 100), (900, 2)), rng.gamma(3, 120, 900), first_tag=1)
    places = quadrats.drop_duplicates("quadrat")
    new, old = rng.poisson(1.2, len(places)), rng.poisson(1.0, len(places))
    ramets, counts = [], []
    for year, cover in covers.items():
        shaded = ~shapely.contains_xy(cover, plants["x"], plants["y"])
        crop = rng.poisson(0.2 * plants["volume"] * (1 - COSTS["fruit"] * shaded))
        plants["fruits"] = pd.Series(crop, plants.index).where(
            (plants["sex"] == "female") & (plants["status"] == "alive")
        )
        ramets.append(_field_sheet(rng, plants, year))
        counts.append(pd.DataFrame({"quadrat": places["quadrat"], "census": year, "new": new, "old": old}))

        dim = ~shapely.contains_xy(cover, places["x"], places["y"])
        rate = {name: IN_GAPS[name] * (1 - COSTS[stage] * dim) for name, stage in _COSTED.items()}
        # Seeds fall in the kind of site that bore them, as the estimate of germination assumes.
        under_canopy = plants["fruits"][shaded].sum() / _GROUND.difference(cover).area
        in_gaps = plants["fruits"][~shaded].sum() / _GROUND.intersection(cover).area
        seed_rain = np.where(dim, under_canopy, in_gaps) * _QUADRAT_SIDE_M**2
        maturing = rng.poisson(old * rate["maturing"] * _GROUND.area / (len(places) * _QUADRAT_SIDE_M**2))
        old = rng.binomial(new, rate["seedling"]) + rng.binomial(old, rate["juvenile"])
        new = rng.poisson(seed_rain * rate["germination"])

        growth = np.where(plants["sex"] == "male", 130, 110) * (1 - COSTS["adults"] * shaded)
        plants = plants.assign(volume=np.maximum(plants["volume"] + rng.normal(growth, 40), 20))
        plants = plants[plants["status"] == "alive"]
        plants = plants.assign(status=np.where(rng.random(len(plants)) < IN_GAPS["adult"], "alive", "dead"))
        xy = places[["x", "y"]].to_numpy().repeat(maturing, axis=0) + rng.uniform(-1, 1, (maturing.sum(), 2))
        recruits = _adults(rng, xy, rng.uniform(20, 80, len(xy)), first_tag=1000 * (year + 2 - _YEARS[0]))
        plants = pd.concat([plants, recruits], ignore_index=True)
    return pd.concat(ramets), pd.concat(counts)


def _adults(rng: np.random.Generator, xy: np.ndarray, volume_cm3: np.ndarray, first_tag: int) -> pd.DataFrame:
    count = len(xy)
    plants = pd.DataFrame(xy.round(1), columns=["x", "y"]).assign(
        tag=first_tag + np.arange(count), status="alive"
    )
    return plants.assign(
        sex=rng.choice(["female", "male"], count), ramets=rng.integers(1, 3, count), volume=volume_cm3
    )


def _field_sheet(rng: np.random.Generator, plants: pd.DataFrame, year: int) -> pd.DataFrame:
    """A row for each ramet, as cones of equal volume. A plant's fruits stand on its first row."""
    rows = plants.loc[plants.index.repeat(plants["ramets"])].reset_index(drop=True)
    stem = rows.groupby("tag").cumcount() + 1
    volume_cm3 = (rows["volume"] / rows["ramets"]).where(rows["status"] == "alive")
    height_m = (0.3 * volume_cm3 ** (1 / 3) * rng.lognormal(0, 0.05, len(rows))).round(2)
    return rows[["tag", "x", "y", "sex", "status"]].assign(
        stem=stem,
        species="spicebush",
        census=year,
        date=f"{year}-06-20",
        basal_diameter_cm=np.sqrt(12 * volume_cm3 / (np.pi * 100 * height_m)).round(2),
        height_m=height_m,
        fruits=rows["fruits"].where(stem == 1).astype("Int64"),
    )
