"""A plot's records as the rules see them. One census is held at a time, so memory does not grow with them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd
from sqlalchemy import Connection, select

from plotdb.errors import UsageError
from plotdb.queries.plots import DAYS_A_YEAR, Census, Plot, census_day, censuses, find_species
from plotdb.store.bulk import read_frame
from plotdb.store.journal import corrected_values
from plotdb.store.schema import plots, spatial, trees

_STEMS = """
SELECT s.id AS stem_id, s.tree_id, t.tag, s.tag AS stem, sp.code AS species, t.source_id AS tree_source,
       s.quadrat_id, q.transect, q.name AS quadrat, s.x_m AS x, s.y_m AS y
FROM stem s JOIN tree t ON t.id = s.tree_id
LEFT JOIN species sp ON sp.id = t.species_id LEFT JOIN quadrat q ON q.id = s.quadrat_id
WHERE t.plot_id = :plot
"""
_STEM_TYPES = {
    **dict.fromkeys(["stem_id", "tree_id"], "int64"),
    **dict.fromkeys(["tag", "stem", "species", "tree_source", "transect", "quadrat"], "str"),
    **dict.fromkeys(["quadrat_id", "x", "y"], "float64"),
}
_RECORDS = """
SELECT stem_id, status, dbh_cm AS dbh, hom_m AS hom, CAST(date AS TEXT) AS date,
       recorded_species AS species, recorded_x_m AS x, recorded_y_m AS y, change_id
FROM measurement WHERE census_id = :census
"""
_RECORD_TYPES = {
    **dict.fromkeys(["stem_id", "change_id"], "int64"),
    **dict.fromkeys(["status", "date", "species"], "str"),
    **dict.fromkeys(["dbh", "hom", "x", "y"], "float64"),
}
# What is carried from census to census, and with it, what was recorded at the same time.
_CARRIED = {"found": ["status"], "dbh": ["dbh", "hom", "day"], "species": ["species"], "x": ["x", "y"]}


@dataclass(frozen=True)
class Visit:
    """One census. Every frame has a row for each stem of the plot, by id, null where nothing is known."""

    stand: "Stand"
    census: Census
    now: pd.DataFrame
    """status, dbh (if alive), hom, date, species, x and y as recorded; `day` is the census's if undated."""
    last: dict[str, pd.DataFrame]
    """By what was recorded (found, dbh, species, x): its latest earlier record, with that record's `census`,
    and the record before that as `but_one_COLUMN`."""
    previous: "Visit | None"
    day: float

    def beside_last(self, what: str) -> pd.DataFrame:
        """The stems that have a record of something both now and earlier, the earlier as `last_COLUMN`."""
        both = self.now[what].notna() & self.last[what]["census"].notna()
        return self.now[both].join(self.last[what][both].add_prefix("last_"))

    @cached_property
    def growth(self) -> pd.DataFrame:
        """Each dbh beside the stem's last, with the `years` between them: NaN if undated or out of order."""
        pairs = self.beside_last("dbh")
        years = (pairs["day"] - pairs["last_day"]) / DAYS_A_YEAR
        return pairs.assign(years=years.where(years > 0), ratio=pairs["dbh"] / pairs["last_dbh"])


class Stand:
    """A plot's stems, by id, and its censuses."""

    def __init__(self, conn: Connection, plot: Plot) -> None:
        self.conn, self.plot = conn, plot
        self.censuses = censuses(conn, plot)
        self.stems = read_frame(conn, _STEMS, _STEM_TYPES, plot=plot.id).set_index("stem_id").sort_index()
        self._code = cache(self._species_code)

    def visits(self) -> Iterator[Visit]:
        """Each census in turn."""
        visit: Visit | None = None
        for census in self.censuses:
            day = census_day(self.conn, census)
            now = self._read(census, day)
            last = {what: _updated(visit, what) if visit else _nothing_yet(now, what) for what in _CARRIED}
            visit = Visit(self, census, now, last, visit and replace(visit, last={}, previous=None), day)
            yield visit

    def _read(self, census: Census, day: float) -> pd.DataFrame:
        now = read_frame(self.conn, _RECORDS, _RECORD_TYPES, census=census.id)
        now = now.set_index("stem_id").reindex(self.stems.index)
        days = {text: date.fromisoformat(text).toordinal() for text in now["date"].dropna().unique()}
        now["day"] = now["date"].map(days).astype(float).fillna(day)
        now["species"] = (
            now["species"].map({n: self._code(n) for n in now["species"].dropna().unique()}).astype("str")
        )
        now["dbh"] = now["dbh"].where(now["status"] == "alive")
        now["found"] = now["status"].where(now["status"] != "missing")
        unsurveyed = select(spatial.unsurveyed_stem.c.stem_id).filter_by(census_id=census.id)
        now["surveyed"] = ~now.index.isin(self.conn.scalars(unsurveyed).all())
        # A correction settles what the censuses before it had written.
        for names, corrected in self._corrections.items():
            settled = now["change_id"] <= corrected
            for name in names:
                now[name] = now[name].mask(settled, self.stems[name])
        return now.drop(columns="change_id")

    def _species_code(self, written: str) -> str:
        try:
            return next(iter(find_species(self.conn, [written])))
        except UsageError:
            return written

    @cached_property
    def _corrections(self) -> dict[tuple[str, ...], pd.Series]:
        """For each stem, the last standing correction of its tree's species, and of its position."""
        species = set(self.conn.scalars(select(plots.species.c.id)))
        named, placed = {}, {}
        for step in corrected_values(self.conn):
            # A species that is gone was merged as a synonym, which says nothing of this tree.
            if step.table is trees.tree and step.old.get("species_id") in species:
                named[step.key["id"]] = step.change_id
            elif step.table is trees.stem and step.old.keys() & {"x_m", "y_m"}:
                placed[step.key["id"]] = step.change_id
        return {
            ("species",): self.stems["tree_id"].map(named).astype(float),
            ("x", "y"): pd.Series(placed, dtype=np.float64).reindex(self.stems.index),
        }


def _updated(visit: Visit, what: str) -> pd.DataFrame:
    names, last = _CARRIED[what], visit.last[what]
    newer = visit.now[names].assign(census=visit.census.label).join(last[names].add_prefix("but_one_"))
    known = visit.now[what].notna()
    return pd.DataFrame({name: newer[name].where(known, last[name]) for name in newer})


def _nothing_yet(now: pd.DataFrame, what: str) -> pd.DataFrame:
    none = now[_CARRIED[what]].iloc[:0]
    return none.join(none.add_prefix("but_one_")).assign(census="").reindex(now.index)
