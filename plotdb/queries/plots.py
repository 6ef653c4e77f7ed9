"""Plots, censuses and species by name, and the time between censuses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry
from sqlalchemy import Connection, func, select, text

from plotdb.errors import DataError, UsageError, choices
from plotdb.store.bulk import read_frame
from plotdb.store.schema import counting, plots, trees

DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Plot:
    id: int
    name: str
    boundary: BaseGeometry | None


@dataclass(frozen=True)
class Census:
    id: int
    plot: Plot
    label: str
    ordinal: int
    start_date: date | None
    end_date: date | None
    min_dbh_cm: float | None
    surveyed: BaseGeometry | None


@dataclass(frozen=True)
class Interval:
    start: Census
    end: Census
    years: float  # NaN if the censuses are undated

    def __str__(self) -> str:
        return f"census {self.start.label} to {self.end.label}"

    @property
    def min_dbh_cm(self) -> float:
        """The smallest dbh that both censuses are known to have measured from; 0 if neither says."""
        return max(self.start.min_dbh_cm or 0.0, self.end.min_dbh_cm or 0.0)

    @property
    def labels(self) -> dict[str, str]:
        """The two columns that name an interval in result tables."""
        return {"from_census": self.start.label, "to_census": self.end.label}


def all_plots(conn: Connection) -> list[Plot]:
    rows = conn.execute(select(plots.plot))
    found = [Plot(row.id, row.name, shapely.from_wkt(row.boundary_wkt)) for row in rows]
    return sorted(found, key=lambda plot: plot.name)


def find_plot(conn: Connection, name: str | None) -> Plot:
    """The named plot, or the only one."""
    known = {plot.name: plot for plot in all_plots(conn)}
    if not known:
        raise DataError(
            "The database holds no plots yet. Load one with `plotdb load trees FILE --plot NAME`."
        )
    if name is None and len(known) == 1:
        return next(iter(known.values()))
    if name is None:
        raise UsageError(f"The database holds {len(known)} plots; name one with --plot. {choices('', known)}")
    if name not in known:
        raise UsageError(f"There is no plot {name!r}. {choices(name, known)}")
    return known[name]


def censuses(conn: Connection, plot: Plot, *, with_stems: bool = True) -> list[Census]:
    """A plot's censuses in order: those that recorded stems, or else all."""
    table = plots.census
    query = select(table).where(table.c.plot_id == plot.id).order_by(table.c.ordinal)
    if with_stems:
        query = query.where(text(counting.HAS_STEMS.format(census=table.name)))
    return [
        Census(
            row.id,
            plot,
            row.label,
            row.ordinal,
            row.start_date,
            row.end_date,
            row.min_dbh_cm,
            shapely.from_wkt(row.surveyed_wkt),
        )
        for row in conn.execute(query)
    ]


def find_census(known: Sequence[Census], label: str) -> Census:
    by_label = {census.label: census for census in known}
    if label not in by_label:
        raise UsageError(f"The plot has no census {label!r}. {choices(label, by_label)}")
    return by_label[label]


def census_day(conn: Connection, census: Census) -> float:
    """A census's mean date, as `date.toordinal`: of its live stems, else of its own dates, else NaN."""
    m = trees.measurement.c
    dated = (m.census_id == census.id) & (m.status == "alive") & m.date.is_not(None)
    counts = conn.execute(select(m.date, func.count()).where(dated).group_by(m.date)).all()
    days = [(day, n) for day, n in counts] or [
        (day, 1) for day in (census.start_date, census.end_date) if day
    ]
    return sum(day.toordinal() * n for day, n in days) / sum(n for _, n in days) if days else math.nan


def as_date(day: float) -> date | None:
    return None if math.isnan(day) else date.fromordinal(round(day))


def intervals(conn: Connection, pairs: Sequence[tuple[Census, Census]]) -> list[Interval]:
    distinct = {census.id: census for pair in pairs for census in pair}
    day = {key: census_day(conn, census) for key, census in distinct.items()}
    years = [(day[end.id] - day[start.id]) / DAYS_A_YEAR for start, end in pairs]
    return [
        Interval(*pair, length if length > 0 else math.nan) for pair, length in zip(pairs, years, strict=True)
    ]


def find_species(conn: Connection, names: Sequence[str]) -> dict[str, int]:
    """The code and id of each species, given by code, synonym or name, in any case."""
    rows = conn.execute(select(plots.species)).all()
    code_of = {row.id: row.code for row in rows}
    synonyms = conn.execute(select(plots.species_synonym.c.synonym, plots.species_synonym.c.species_id)).all()
    spellings = (
        [(row.code, row.id) for row in rows],
        synonyms,
        [(row.name, row.id) for row in rows if row.name],
    )
    found: dict[str, int] = {}
    for name in names:
        matches = [{key for spelt, key in pairs if spelt == name} for pairs in spellings]
        matches.append(
            {key for pairs in spellings for spelt, key in pairs if spelt.casefold() == name.casefold()}
        )
        ids = next(filter(None, matches), set())
        if len(ids) != 1:
            among = sorted(code_of[key] for key in ids or code_of)
            raise UsageError(
                f"There is {'more than one' if ids else 'no'} species {name!r}. {choices(name, among)}"
            )
        found |= {code_of[key]: key for key in ids}
    return found


def positions(conn: Connection, plot: Plot) -> pd.DataFrame:
    """x and y of every mapped stem."""
    query = """SELECT s.x_m AS x, s.y_m AS y FROM stem s JOIN tree t ON t.id = s.tree_id
               WHERE t.plot_id = :plot AND s.x_m IS NOT NULL"""
    return read_frame(conn, query, {"x": "float64", "y": "float64"}, plot=plot.id)


def stem_outline(conn: Connection, plot: Plot) -> BaseGeometry | None:
    """The convex hull of a plot's stems, or None if they enclose no ground."""
    xy = positions(conn, plot).to_numpy()
    hull = shapely.convex_hull(shapely.linestrings(xy)) if len(xy) > 2 else None
    return hull if hull is not None and hull.area > 0 else None


def events(conn: Connection, plot: Plot) -> list[tuple[str, date]]:
    """The plot's named events, earliest first."""
    e = plots.event.c
    rows = conn.execute(select(e.name, e.date).where(e.plot_id == plot.id).order_by(e.date, e.name))
    return [(row.name, row.date) for row in rows]
