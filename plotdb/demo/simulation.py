"""A simulated mapped forest whose rates are known."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from plotdb.store.geometry import PointIndex

MIN_DBH_CM = 2.0
CROWDING_RADIUS_M = 10.0
CROWDING_LOG_HAZARD = 0.15  # for maple, per larger neighbour of 7.6 cm or more
STORM_AFTER_CENSUS = 2

# Share of trees, mean dbh above the minimum (cm), and yearly hazard, growth (cm) and recruits per tree.
SPECIES = pd.DataFrame(
    [
        ("maple", 0.45, 11.0, 0.002, 0.45, 0.035),
        ("beech", 0.25, 14.0, 0.012, 0.16, 0.012),
        ("oak", 0.18, 24.0, 0.015, 0.35, 0.006),
        ("elm", 0.12, 22.0, 0.060, 0.30, 0.020),
    ],
    columns=["species", "share", "size", "mortality", "growth_cm", "recruits"],
).set_index("species")


def simulate_forest(
    rng: np.random.Generator,
    *,
    width_m: float = 300,
    height_m: float = 200,
    trees: int = 6_000,
    years: Sequence[int] = (2005, 2011, 2017),
    saplings: float = 0.0,
) -> Iterator[pd.DataFrame]:
    """Each census's field sheet: the live stems, and those newly found dead.

    Oak and elm die and grow at the constant rates of SPECIES. Maple dies faster when crowded or old. A storm
    doubles the hazard of overstory beech, and speeds the growth of the beech beneath, for one interval.
    A share of the trees, `saplings`, start a tenth as far above the minimum and grow a tenth as fast.
    """

    def newcomers(species: np.ndarray, above_minimum: np.ndarray, first_tag: int) -> pd.DataFrame:
        x, y = rng.uniform(0, [width_m, height_m], (len(species), 2)).round(1).T
        tag = first_tag + np.arange(len(species))
        vigour = np.where(tag % 100 < 100 * saplings, 0.1, 1.0)
        sizes = {"dbh": MIN_DBH_CM + vigour * above_minimum, "canopy_from": rng.logistic(28, 4, len(species))}
        return pd.DataFrame({"tag": tag, "species": species, "x": x, "y": y, "vigour": vigour, **sizes})

    species = rng.choice(SPECIES.index, trees, p=SPECIES["share"])
    stand = newcomers(species, rng.exponential(SPECIES.loc[species, "size"]), 1)
    yield _sheet(stand, 1, years[0], "alive")
    tagged = trees
    for census, (year, length) in enumerate(zip(years[1:], np.diff(years), strict=True), start=2):
        rates = SPECIES.loc[stand["species"]].set_axis(stand.index)
        storm = (stand["species"] == "beech") & (census == STORM_AFTER_CENSUS + 1)
        overstory = stand["dbh"] >= stand["canopy_from"]
        old_age = 1 + 9 * ((stand["species"] == "maple") & (stand["dbh"] >= 39.1))
        hazard = old_age * (
            rates["mortality"] * np.exp(CROWDING_LOG_HAZARD * _crowding(stand)) * (1 + (storm & overstory))
        )
        growth = (
            rates["growth_cm"]
            * stand["vigour"]
            * (1 + 0.6 * (storm & ~overstory))
            * rng.gamma(5, 1 / 5, len(stand))
        )
        died = rng.random(len(stand)) > np.exp(-hazard * length)
        species = np.repeat(stand["species"].to_numpy(), rng.poisson(rates["recruits"] * length))
        arrived = rng.random(len(species)) * length * SPECIES.loc[species, "growth_cm"].to_numpy()
        recruits = newcomers(species, arrived, tagged + 1)
        dead, tagged = stand[died], tagged + len(recruits)
        stand = pd.concat(
            [stand.assign(dbh=stand["dbh"] + growth * length)[~died], recruits], ignore_index=True
        )
        sheets = [_sheet(stand, census, year, "alive"), _sheet(dead.assign(dbh=np.nan), census, year, "dead")]
        yield pd.concat(sheets).sort_values("tag", ignore_index=True)


def _crowding(stand: pd.DataFrame) -> np.ndarray:
    """For maples, the larger trees of 7.6 cm or more within the crowding radius; 0 for the others."""
    maples, others = stand[stand["species"] == "maple"], stand[stand["dbh"] >= 7.6]
    i, j, _ = PointIndex(others[["x", "y"]]).near(maples[["x", "y"]], CROWDING_RADIUS_M)
    larger = others["dbh"].to_numpy()[j] > maples["dbh"].to_numpy()[i]
    return np.bincount(maples.index[i], larger, len(stand))


def _sheet(stand: pd.DataFrame, census: int, year: int, status: str) -> pd.DataFrame:
    # The crew works from west to east, a day for every 10 m.
    day = np.datetime64(f"{year}-06-15") + (stand["x"].to_numpy() // 10).astype("timedelta64[D]")
    layer = pd.Series(np.where(stand["dbh"] >= stand["canopy_from"], "overstory", "understory"), stand.index)
    return pd.DataFrame(
        {
            "tag": stand["tag"].astype(str).str.zfill(6),
            "stem": "1",
            "species": stand["species"],
            "census": str(census),
            "date": day,
            "x": stand["x"],
            "y": stand["y"],
            "dbh_cm": stand["dbh"].round(1),
            "status": status,
            "layer": layer.where(stand["dbh"].notna()),
        }
    )
