"""Which column of a table serves which field."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from plotdb.errors import UsageError, choices
from plotdb.ingest.headers import Column, find_header, header_key, match_headers, split_unit
from plotdb.ingest.layouts import wide
from plotdb.ingest.layouts.known import FIELDS, SIZES, Layout, recognise
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.readers import TextTable

_JOINABLE = ("plot", "census", "tag", "stem", "species", "quadrat", "x", "y")


@dataclass(frozen=True)
class Sheet:
    """A table, and how it is understood."""

    table: TextTable
    layout: Layout
    columns: dict[str, Column]
    parts: dict[str, list[str]] = field(default_factory=dict)
    """All the headers of each field that is made of several columns."""
    by_census: dict[str, dict[str, Column]] = field(default_factory=dict)
    """In a wide file, each census's own columns."""

    def has(self, *fields: str) -> bool:
        """Whether any of these fields has a column."""
        return any(name in columns for columns in (self.columns, *self.by_census.values()) for name in fields)

    def headers(self, name: str) -> list[str]:
        return self.parts.get(name) or ([self.columns[name].header] if name in self.columns else [])

    def uses(self) -> dict[str, Column]:
        """Every column in use, by what it serves."""
        uses = {name: column for name, column in self.columns.items() if name not in self.parts}
        for name, headers in self.parts.items():
            uses |= {f"{name} part {at}": Column(header, None) for at, header in enumerate(headers, 1)}
        for label, columns in self.by_census.items():
            uses |= {f"{name} at {label}": column for name, column in columns.items()}
        return uses


def understand(table: TextTable, options: CensusOptions) -> Sheet:
    """Map a table's columns. A --column whose header the table lacks is left to the load's other files."""
    layout = recognise(table)
    named = {name: _named(table, name, wanted) for name, wanted in options.column.items()}
    given = {name: headers[0] for name, headers in named.items() if headers}
    given |= {name: "" for name, wanted in options.column.items() if not wanted}
    parts = {name: headers for name, headers in named.items() if len(headers) > 1}
    # A quadrat that is part of the tag is still the quadrat.
    columns = match_headers(table, layout.fields, given | dict.fromkeys(parts, ""))
    columns |= {name: Column(headers[0], split_unit(headers[0])[1]) for name, headers in parts.items()}
    _drop_rivals(columns, given)
    if "species" not in given:
        parts |= _binomial(table, columns)
    by_census = wide.census_columns(table, layout.fields, columns, options)
    if by_census:
        columns = wide.shared_columns(table, columns, by_census, given)
    return Sheet(table, layout, columns, parts, by_census)


def check_named_columns(tables: Sequence[TextTable], options: CensusOptions) -> None:
    """Stop unless every --column names a field, and a header that some file has."""
    for name, wanted in options.column.items():
        if name not in FIELDS:
            raise UsageError(f"--column names an unknown field, {name}. {choices(name, FIELDS, most=40)}")
        if wanted and not any(
            _named(table, name, wanted) or wide.labelled(table, wanted) for table in tables
        ):
            headers = dict.fromkeys(header for table in tables for header in table.frame.columns)
            raise UsageError(
                f"--column {name}={wanted} fits no one column of {', '.join(t.name for t in tables)}. "
                f"{choices(wanted, headers, most=40)}"
            )


def records_plants(sheet: Sheet, kind: str) -> bool:
    """Whether a table says how plants were at a census, and not only what and where they are."""
    if kind == "trees":
        return sheet.has("status", "dbh", "girth")
    return sheet.has("status", "fruits", "seedling", "census", *SIZES)


def _named(table: TextTable, name: str, wanted: str) -> list[str]:
    """The header that a --column names, or the several that it joins with + or a comma."""
    if not wanted or wide.SLOT in wanted:
        return []
    several = [part.strip() for part in re.split("[+,]", wanted)] if name in _JOINABLE else [wanted]
    for names in ([wanted], several) if wanted in table.frame else (several, [wanted]):
        with suppress(UsageError):
            return [find_header(table, one) for one in names]
    return []


def _drop_rivals(columns: dict[str, Column], given: Mapping[str, str]) -> None:
    """Of two ways to give one thing, keep the one that the user named, or else the more direct."""
    for direct, other in ((["dbh"], ["girth"]), (["x", "y"], ["qx", "qy"])):
        if all(any(name in columns for name in way) for way in (direct, other)):
            for name in direct if given.get(other[0]) and not given.get(direct[0]) else other:
                columns.pop(name, None)


def _binomial(table: TextTable, columns: Mapping[str, Column]) -> dict[str, list[str]]:
    """Beside a Genus column, a Species column of epithets would put every `alba` in one species."""
    genus = [header for header in table.frame.columns if header_key(header) == "genus"]
    species = columns.get("species")
    if not (genus and species and header_key(species.header) in ("species", "speciesname")):
        return {}
    pairs = table.frame[[genus[0], species.header]].dropna().drop_duplicates().to_numpy()
    named_in_full = any(name.casefold().startswith(first.casefold() + " ") for first, name in pairs)
    return {} if named_in_full else {"species": [genus[0], species.header]}
