"""Quadrats grouped by environmental history, with the age structure of each group."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from sqlalchemy import Connection, Table, select

from plotdb.errors import DataError, UsageError, choices, some_of
from plotdb.queries.plots import Plot
from plotdb.store.bulk import read_frame
from plotdb.store.schema import ages, plots


@dataclass(frozen=True)
class Environment:
    """`values` has a row for each quadrat id and a column for each (period, factor), the latest as 0."""

    values: pd.DataFrame
    factors: list[str]
    periods: list[str]
    period_years: int


@dataclass(frozen=True)
class AgeStructure:
    """`density` has a row for each sampled quadrat id and a column for each class, NaN where unknown."""

    density: pd.DataFrame
    unit: str
    caveats: list[str]


@dataclass(frozen=True)
class Histories:
    """For each distinct history: its quadrats' names, (periods, factors) of values, and density by class."""

    quadrats: list[list[str]]
    favourableness: NDArray[np.float64]
    density: NDArray[np.float64]


def quadrats(conn: Connection, plot: Plot) -> pd.DataFrame:
    """`name` and `area_m2` by id. An area that was given outright goes before the outline's."""
    q, c = plots.quadrat.c, plots.quadrat_condition.c
    given = (c.quadrat_id == q.id) & (c.name == ages.AREA_CONDITION) & c.census_id.is_(None)
    query = select(q.id, q.transect, q.name, q.geometry_wkt, c.value).outerjoin(
        plots.quadrat_condition, given
    )
    text = dict.fromkeys(["transect", "name", "geometry_wkt", "value"], "str")
    found = read_frame(conn, query.where(q.plot_id == plot.id), text).set_index("id")
    outlined = shapely.area(shapely.from_wkt(found["geometry_wkt"].to_numpy(object, na_value=None)))
    area = pd.to_numeric(found["value"], errors="coerce").astype(float)
    names = found["name"].where(found["transect"] == "", found["transect"] + "/" + found["name"])
    return pd.DataFrame({"name": names, "area_m2": area.where(area > 0, outlined)})


def aged_species(conn: Connection, plot: Plot) -> dict[str, int]:
    """The code and id of each species that has ages in the plot."""
    found: dict[str, int] = {}
    for table in (ages.age_count, ages.aged_tree):
        query = select(plots.species).select_from(table.join(plots.species).join(plots.quadrat))
        rows = conn.execute(query.where(plots.quadrat.c.plot_id == plot.id).distinct())
        found |= {row.code: row.id for row in rows}
    return dict(sorted(found.items()))


def environment(conn: Connection, plot: Plot, factors: Sequence[str] = ()) -> Environment:
    """The stored favourableness of these factors, or of all."""
    stored = _read(conn, plot, ages.environment_history, last_year="float64")
    known = sorted(stored["factor"].unique())
    if not known:
        raise DataError(f"Plot {plot.name} has no environmental history. Load one with `plotdb load ages`.")
    for factor in factors:
        if factor not in known:
            raise UsageError(f"Plot {plot.name} has no factor {factor!r}. {choices(factor, known)}")
    chosen = list(dict.fromkeys(factors)) or known
    stored = stored[stored["factor"].isin(chosen)]
    years, latest = _period_years(stored, plot), stored["first_year"].max()
    stored = stored.assign(period=(latest - stored["first_year"]) // years)
    periods = range(stored["period"].max() + 1)
    values = stored.pivot(index="quadrat_id", columns=["period", "factor"], values="favourableness")
    labels = [f"{latest - k * years}-{latest - (k - 1) * years - 1}" for k in periods]
    return Environment(
        values.reindex(columns=pd.MultiIndex.from_product([periods, chosen])), chosen, labels, years
    )


def age_structure(conn: Connection, plot: Plot, species_id: int, past: Environment) -> AgeStructure:
    """One species' densities, in classes as long as the periods and as far back as they reach."""
    classes = _read(conn, plot, ages.age_count, age_to="float64")
    classes = classes[classes["species_id"] == species_id]
    trees = _read(conn, plot, ages.aged_tree, age_years="float64")
    if classes.empty:
        return _from_trees(trees, species_id, past, quadrats(conn, plot))
    if (trees["species_id"] == species_id).any():
        raise DataError(
            f"Plot {plot.name} has both densities and aged trees of this species, which may count the same "
            "trees or differ in unit. Remove one of the loads with `plotdb undo`."
        )
    return _from_classes(classes, past)


def histories(past: Environment, density: pd.DataFrame, places: pd.DataFrame) -> Histories:
    """Pool the quadrats whose every factor was the same in every period that these classes lived through.

    A history's density is its quadrats' mean, weighted by area if every area is known.
    """
    places = places.loc[density.index.intersection(past.values.index)].sort_values("name")
    values = past.values.loc[places.index].iloc[:, : density.shape[1] * len(past.factors)]
    history = values.groupby(list(values.columns), dropna=False, sort=False).ngroup()
    area = places["area_m2"] if places["area_m2"].notna().all() else 1.0
    density = density.loc[places.index]
    trees, ground = (part.mul(area, axis=0).groupby(history).sum() for part in (density, density.notna()))
    return Histories(
        quadrats=[list(names) for _, names in places["name"].groupby(history)],
        favourableness=values.groupby(history).first().to_numpy().reshape(len(trees), -1, len(past.factors)),
        density=(trees / ground.where(ground > 0)).to_numpy(),
    )


def _read(conn: Connection, plot: Plot, table: Table, **dtypes: str) -> pd.DataFrame:
    return read_frame(
        conn, select(table).join(plots.quadrat).where(plots.quadrat.c.plot_id == plot.id), dtypes
    )


def _period_years(stored: pd.DataFrame, plot: Plot) -> int:
    """The one length of the periods, whether written 1901-1930, 1931-1960 or 1900-1930, 1930-1960."""
    steps = np.diff(np.unique(stored["first_year"]))
    lengths = (stored["last_year"] - stored["first_year"]).dropna()
    years = steps.min() if len(steps) else lengths.max() + 1
    if np.isnan(years) or (steps % years).any() or not lengths.isin([years - 1, years]).all():
        raise DataError(
            f"The periods of plot {plot.name} ({_listed(stored[['first_year', 'last_year']])}) do not "
            "follow one another at one known length. Load equal periods, each as long as an age class, or "
            "choose the factors that have them with --factor."
        )
    return int(years)


def _from_classes(stored: pd.DataFrame, past: Environment) -> AgeStructure:
    years, reach = past.period_years, past.period_years * len(past.periods)
    within = (stored["age_from"] < reach) & (stored["age_to"] <= reach)
    older, stored = stored[~within], stored[within].assign(age_class=lambda rows: rows["age_from"] // years)
    # 30-60, 30-59 and 31-60 are all the second class of 30 years.
    late, short = stored["age_from"] % years, (stored["age_class"] + 1) * years - stored["age_to"]
    fits = (
        short.isin([0, 1]) & (late + short <= 1) & ~stored.duplicated(["quadrat_id", "age_class"], keep=False)
    )
    if not fits.all():
        raise DataError(
            f"The age classes {_listed(stored.loc[~fits, ['age_from', 'age_to']])} do not match the periods, "
            f"which last {years} year(s). Load classes of that length (0-{years}, {years}-{2 * years} and so "
            "on), or aged trees."
        )
    density = stored.pivot(index="quadrat_id", columns="age_class", values="density")
    left_out = f"Age classes that are open, or older than the history's {reach} years, are left out: "
    return AgeStructure(
        density.reindex(columns=range(max(density.columns, default=-1) + 1)),
        "as loaded",
        [f"{left_out}{_listed(older[['age_from', 'age_to']], '+')}."] if len(older) else [],
    )


def _from_trees(
    stored: pd.DataFrame, species_id: int, past: Environment, places: pd.DataFrame
) -> AgeStructure:
    """A quadrat in which any species was aged has been searched, so its empty classes are zeros."""
    trees = stored[stored["species_id"] == species_id]
    age_class = trees["age_years"] // past.period_years
    within = age_class < len(past.periods)
    classes = range(int(age_class[within].max()) + 1 if within.any() else 0)
    counts = pd.crosstab(trees["quadrat_id"][within], age_class[within].astype(int))
    counts = counts.reindex(index=stored["quadrat_id"].unique(), columns=classes, fill_value=0).astype(float)
    caveats = []
    if unaged := age_class.isna().sum():
        caveats.append(f"{unaged} tree(s) have no age and are left out, so some densities are too low.")
    if older := (age_class >= len(past.periods)).sum():
        caveats.append(f"{older} tree(s) were born before the history begins, and are left out.")
    places = places.loc[counts.index]
    if places["area_m2"].isna().all():
        caveats.append("The quadrats have no areas, so are taken as equal. If not, load a column area_m2.")
        return AgeStructure(counts, "trees per quadrat", caveats)
    if len(unsized := places.loc[places["area_m2"].isna(), "name"]):
        raise DataError(
            f"Some quadrats with aged trees have an area, but {len(unsized)} do not "
            f"({', '.join(unsized.head(8))}). Load theirs too, in a column area_m2 or with `plotdb load "
            "quadrats`."
        )
    density = counts.div(places["area_m2"], axis=0) * ages.DENSITY_AREA_M2
    return AgeStructure(density, f"trees per {ages.DENSITY_AREA_M2} m2", caveats)


def _listed(spans: pd.DataFrame, open_end: str = "") -> str:
    rows = spans.drop_duplicates().sort_values(list(spans.columns)).to_numpy()
    texts = [f"{first:g}{open_end if np.isnan(last) else f'-{last:g}'}" for first, last in rows]
    return some_of(texts)
