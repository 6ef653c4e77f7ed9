"""Each kind of record in the plain layout of its loader."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Connection

from plotdb.ingest.headers import KEPT
from plotdb.ingest.quadrats import is_field
from plotdb.queries.records import plot_records, species_records

KINDS = ("species", "quadrats", "trees", "seedlings", "gaps", "ages")
"""In the order that they load."""

_ALWAYS = {"stem", "species", "date", "x", "y", "dbh_cm", "name", "family", "age", "age_to", "last_year"}


class Piece(NamedTuple):
    """One file to write: its name without a suffix, its table, and the words after `plotdb load`."""

    name: str
    frame: pd.DataFrame
    load_with: str


@dataclass(frozen=True)
class Selection:
    """Which records to export. An empty list of censuses or species means all."""

    plot_ids: list[int]
    censuses: Sequence[str]
    species: Sequence[str]

    def read(self, conn: Connection, name: str) -> pd.DataFrame:
        frame = plot_records(conn, name, self.plot_ids)
        if self.censuses and "census" in frame:
            frame = frame[frame["census"].isin(self.censuses) | frame["census"].isna()]
        if self.species and "species" in frame:
            frame = frame[frame["species"].isin(self.species)]
        return frame


def plain_pieces(conn: Connection, selection: Selection, kind: str) -> list[Piece]:
    """The files for one kind of record; none if there are no such records."""
    return [
        Piece(name, finished(frame), f"{kind} FILE{flags}")
        for name, frame, flags in _tables(conn, selection, kind)
        if len(frame)
    ]


def finished(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the optional columns that are empty, and with a column for each that a load kept."""
    frame = frame.replace({"transect": {"": None}, "stem": {"": None}}).drop(
        columns="ordinal", errors="ignore"
    )
    shown = [name for name in frame if name in _ALWAYS or frame[name].notna().any()]
    if "extra" not in shown:
        return frame[shown]
    return frame[shown].drop(columns="extra").join(kept_columns(frame["extra"]))


def kept_columns(extra: pd.Series) -> pd.DataFrame:
    """JSON objects as columns, marked so that no load takes one for a field."""
    places, objects = extra.factorize()
    columns = pd.DataFrame(list(map(json.loads, objects)), dtype="str").reindex(places).set_axis(extra.index)
    return columns.rename(columns=lambda name: KEPT + name.removeprefix(KEPT)).sort_index(axis="columns")


def _tables(conn: Connection, selection: Selection, kind: str) -> Iterator[tuple[str, pd.DataFrame, str]]:
    if kind == "species":
        species = species_records(conn)
        yield kind, species[species["code"].isin(selection.species or species["code"])], ""
    elif kind == "quadrats":
        yield kind, _quadrats(conn, selection), ""
    elif kind == "gaps":
        for coverage, gaps in selection.read(conn, kind).groupby("coverage"):
            name = kind if coverage == "complete" else f"gaps-{coverage}"
            yield name, gaps.drop(columns="coverage"), f" --coverage {coverage}"
    else:
        for name in ("age-classes", "aged-trees", "environments") if kind == "ages" else (kind,):
            yield name, selection.read(conn, name), ""


def _quadrats(conn: Connection, selection: Selection) -> pd.DataFrame:
    """A row for each quadrat and each census at which it has conditions."""
    conditions = selection.read(conn, "conditions")
    place = [name for name in conditions if name not in ("name", "value")]
    wide = conditions.pivot(index=place, columns="name", values="value").rename_axis(columns=None)
    wide = wide.rename(
        columns=lambda name: KEPT + name if is_field(name) or name in (*place, "extra") else name
    )
    rows = selection.read(conn, "quadrats").merge(
        wide.reset_index().astype(conditions.dtypes[place]), how="left"
    )
    return rows.sort_values(["plot", "transect", "quadrat", "ordinal"], na_position="first")
