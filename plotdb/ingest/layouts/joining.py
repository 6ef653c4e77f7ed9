"""A table of stems (what and where each is) joined to a table of their measurements."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.cells import parse_labels
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import header_key
from plotdb.ingest.layouts.sheets import Sheet
from plotdb.ingest.readers import TextTable

_IDENTITY = ("plot", "tag", "stem", "tree_id", "stem_id")


@dataclass(frozen=True)
class Link:
    """What a table of stems has lent to a table of measurements."""

    stems: TextTable
    headers: dict[str, str]
    """Its own header for each column of the joined table that came from it."""
    rows: pd.Series
    """Its row number for each row of measurements that has one."""


class JoinedFaults(Faults):
    """Passes each fault of a joined table on to the file and row where the cell really is."""

    def __init__(self, faults: Faults, links: Sequence[Link]) -> None:
        self._faults, self._links = faults, links

    def add(
        self, table: TextTable, where: Any, column: str | None, kind: str, remedy: str, values: Any = None
    ) -> None:
        link = self._lender(column)
        if link is None or column is None:
            return self._faults.add(table, where, column, kind, remedy, values)
        found = Faults()
        found.add(table, where, column, kind, remedy)
        rows = link.rows[link.rows.index.isin(found.rows(table))]
        self._faults.add(link.stems, rows.unique(), link.headers[column], kind, remedy)
        return _refuse_measurements(self._faults, table, link.stems, rows)

    def add_fatal(
        self, table: TextTable, column: str | None, kind: str, remedy: str, value: str | None = None
    ) -> None:
        link = self._lender(column)
        self._faults.add_fatal(link.stems if link else table, column, kind, remedy, value)

    def _lender(self, column: str | None) -> Link | None:
        return next((link for link in self._links if column in link.headers), None)


def join(measured: Sheet, stems: Sheet, faults: Faults) -> tuple[TextTable, Link]:
    """The measurements with their stems' columns, paired by the tags or IDs that both tables have."""
    table, key = measured.table, _shared_key(measured, stems)
    listed = _listed_once(stems.table, list(key.values()), faults)
    own = pd.DataFrame({theirs: parse_labels(table, header) for header, theirs in key.items()})
    rows = own.merge(listed, how="left")["row number"].set_axis(table.frame.index)
    remedy = f"Add it to {stems.table.name}, or correct it here."
    faults.add(table, rows.isna(), list(key)[-1], f"a stem that {stems.table.name} does not list", remedy)
    rows = rows.dropna().astype("int64")
    _refuse_measurements(faults, table, stems.table, rows[rows.isin(faults.rows(stems.table))])
    # The day on which a stem was tagged is not the date of its measurements.
    taken = set(map(header_key, [*table.frame.columns, *stems.headers("date"), *stems.headers("census")]))
    headers = {
        f"{header} of stem" if header_key(header) in taken else header: header
        for header in stems.table.frame.columns
        if header not in key.values()
    }
    lent = stems.table.frame.loc[rows, list(headers.values())].set_axis(rows.index)
    frame = table.frame.join(lent.set_axis(list(headers), axis="columns"))
    return replace(table, frame=frame), Link(stems.table, headers, rows)


def _shared_key(measured: Sheet, stems: Sheet) -> dict[str, str]:
    """Each identifying header of the measurements, with its twin among the stems."""
    naming = {header_key(h) for sheet in (measured, stems) for name in _IDENTITY for h in sheet.headers(name)}
    theirs = {header_key(header): header for header in stems.table.frame.columns}
    key = {h: theirs[header_key(h)] for h in measured.table.frame if header_key(h) in naming & set(theirs)}
    for name in _IDENTITY:
        for own, other in zip(measured.headers(name), stems.headers(name), strict=False):
            if own not in key and other not in key.values():
                key[own] = other
    if not set(key) - set(measured.headers("plot")):
        raise DataError(
            f"{stems.table.name} has no sizes or status, so it was taken for a table of stems, but it shares "
            f"no tag with {measured.table.name}. Name their common column with --column tag=HEADER or "
            "--column stem=HEADER; or, if it is a census, name its sizes with --column dbh=HEADER."
        )
    return key


def _listed_once(stems: TextTable, key: list[str], faults: Faults) -> pd.DataFrame:
    """The key and row number of each stem. Rows that disagree about one stem are faults."""
    versions = stems.frame.assign(**{header: parse_labels(stems, header) for header in key}).drop_duplicates()
    remedy = "Keep the right row, or tell the stems apart in both files."
    faults.add(stems, versions.duplicated(key, keep=False), key[-1], "a stem that is listed twice", remedy)
    return versions[key].drop_duplicates().dropna(how="all").reset_index(names="row number")


def _refuse_measurements(faults: Faults, table: TextTable, stems: TextTable, rows: pd.Series) -> None:
    kind = f"a stem whose row in {stems.name} has a fault"
    faults.add(table, rows.index, None, kind, "Mend that row.", "row " + rows.astype("str"))
