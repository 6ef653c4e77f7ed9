"""Matching a file's headers to plotdb's fields."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from plotdb.errors import DataError, UsageError, choices
from plotdb.ingest.readers import TextTable

KEPT = "extra:"
"""Before a header, marks a column that serves no field. It is kept under the rest of its name."""
METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "in": 0.0254}

_UNITS = {
    "mm": "mm|millimet(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "m2": "m\\^?2|sq[ _.]?m",
    "ft2": "ft\\^?2|sq[ _.]?ft",
    "m": "m|met(?:er|re)s?",
    "in": "in|inch|inches",
    "ft": "ft|feet",
    "ha": "ha",
    "%": "%|pct|percent",
    "years": "yrs?|years",
}
_WITH_UNIT = re.compile(
    rf"(.+?)(?:[\s_.,/(\[-]+(?:in[\s_.])?|(?<=dbh)|(?<=gbh))({'|'.join(_UNITS.values())})[\s_.)\]]*", re.I
)
_REPEAT = re.compile(r" #\d+$")


class Column(NamedTuple):
    """A header as written, and the unit that it states: mm, cm, m, in, ft, m2, ft2, ha, % or years."""

    header: str
    unit: str | None


def header_key(header: str) -> str:
    """A header without case, accents, spaces or punctuation: `Tag No.` and `tag_no` are both `tagno`."""
    letters = unicodedata.normalize("NFKD", _REPEAT.sub("", header)).casefold()
    return "".join(filter(str.isalnum, letters))


def split_unit(header: str) -> tuple[str, str | None]:
    """A header's name and unit: `DBH (cm)`, `dbh_cm` and R's `DBH..cm.` all give `cm`."""
    found = _WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", _REPEAT.sub("", header)))
    if not found:
        return header, None
    return found[1], next(unit for unit, words in _UNITS.items() if re.fullmatch(words, found[2], re.I))


def find_header(table: TextTable, wanted: str) -> str:
    """The header that a user means, given in any case or spacing, with or without its unit."""
    headers = list(table.frame.columns)
    found = [wanted] if wanted in headers else matching(headers, wanted)
    if len(found) == 1:
        return found[0]
    raise UsageError(
        f"{table.name} has {'several columns like' if found else 'no column'} {wanted}. "
        f"{choices(wanted, found or headers, most=40)}"
    )


def match_headers(
    table: TextTable,
    fields: Mapping[str, Sequence[str]],
    overrides: Mapping[str, str] | None = None,
    required: Iterable[str] = (),
) -> dict[str, Column]:
    """The column for each field that the table has.

    `fields` gives each field's other names, the likeliest first. A field's own name comes before them,
    unless it is listed among them. `overrides` is `--column FIELD=HEADER`; an empty header unmaps the
    field. A header serves one field, unless the user says otherwise.
    """
    overrides = overrides or {}
    for field in overrides:
        if field not in fields:
            raise UsageError(f"--column names an unknown field, {field}. {choices(field, fields, most=40)}")
    chosen = {field: find_header(table, header) for field, header in overrides.items() if header}
    for field, synonyms in fields.items():
        if field not in overrides:
            free = [header for header in table.frame.columns if header not in chosen.values()]
            names = synonyms if field in synonyms else (field, *synonyms)
            if header := _first_match(table, field, names, free):
                chosen[field] = header
    if absent := [field for field in required if field not in chosen]:
        raise DataError(
            f"{table.name} has no column for {' or '.join(absent)}. Its columns are "
            f"{', '.join(table.frame.columns[:40])}. Name the right one with --column {absent[0]}=HEADER; "
            "if these are not its headers, give --header-row or --separator."
        )
    return {field: Column(chosen[field], split_unit(chosen[field])[1]) for field in fields if field in chosen}


def unmatched(table: TextTable, columns: Mapping[str, Column]) -> list[str]:
    """The headers that serve no field."""
    used = {column.header for column in columns.values()}
    return [header for header in table.frame.columns if header not in used]


def matching(headers: Sequence[str], name: str) -> list[str]:
    """The headers that spell a name."""
    key = header_key(name)
    return [header for header in headers if key in (header_key(header), header_key(split_unit(header)[0]))]


def _first_match(table: TextTable, field: str, names: Sequence[str], free: Sequence[str]) -> str | None:
    for name in names:
        found = matching(free, name)
        if any(not table.frame[other].equals(table.frame[found[0]]) for other in found[1:]):
            raise DataError(
                f"{table.name} has several columns that could be {field}: {', '.join(found)}. "
                f"Choose one with --column '{field}={found[0]}'."
            )
        if found:
            return found[0]
    return None
