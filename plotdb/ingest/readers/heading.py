"""Finding the row that names the columns, under any titles and notes."""

import re
from collections.abc import Sequence
from itertools import takewhile

from plotdb.errors import DataError, UsageError
from plotdb.ingest.readers.text import BLANKS

TOP_ROWS = 100
"""How far down the header is looked for."""

_USUAL_NAME = re.compile(
    r"(plot|census|year|date|tag|stem|tree|sp|species|code|latin|family|genus|quadrat|transect|status"
    r"|[gp]?[xy]|dbh|gap|age|new|old)([ _.]?(id|no|name|code|tag|\(?[cm]?m\)?))?",
    re.IGNORECASE,
)
_NUMERIC = re.compile(r"[-+]?[\d.,/: -]+")
_YEAR = re.compile(r"(19|20)\d\d")
_UNIT = re.compile(r"[(\[]?(mm|cm|m|in|ft|m2|m²|ha|%|years?|yr|deg|kg|g|count|units?|-)[)\]]?")
_STATED_UNIT = re.compile(r"[_ .(\[](mm|cm|m|in|ft|m2|ha)[.)\] ]*$", re.IGNORECASE)

Rows = Sequence[Sequence[str]]


def filled(row: Sequence[str]) -> list[str]:
    """The cells of a row that hold something."""
    return [cell for cell in map(str.strip, row) if cell not in BLANKS]


def usual_names(row: Sequence[str]) -> int:
    """How many cells are common column names; one alone may be a label in a title."""
    count = len({cell for cell in filled(row) if _USUAL_NAME.fullmatch(cell)})
    return count if count > 1 else 0


def find_header(name: str, top: Rows, header_row: int | None) -> int:
    """The position of the header: the row most like a list of names, no lower than the first full row."""
    if header_row is not None:
        if header_row > len(top) or not filled(top[header_row - 1]):
            raise UsageError(f"{name} has nothing in row {header_row}. Check --header-row.")
        return header_row - 1
    comments = len(list(takewhile(lambda row: "".join(row[:1]).startswith("# "), top[:-1])))
    if not any(map(usual_names, top[:comments])):
        top = [*[()] * comments, *top[comments:]]
    widths = [len(filled(row)) for row in top]
    candidates = range(widths.index(max(widths)) + 1)
    return max(candidates, key=lambda at: (usual_names(top[at]), _labels(top[at])))


def split_heading(name: str, top: Rows, header_row: int | None) -> tuple[list[str], int, list[str]]:
    """The column names, the number of rows before the data, and a note on what was passed over."""
    at = find_header(name, top, header_row)
    headers, skipped = list(top[at]), at + 1
    notes = []
    if header_row is None and any(filled(row) for row in top[:at]):
        notes.append(f"{name}: row {at + 1} was taken as the header, and the rows above it as titles.")
    below = top[skipped] if skipped < len(top) else []
    if len(headers) > 1 and filled(below) and all(_UNIT.fullmatch(cell) for cell in filled(below)):
        units = [unit.strip("()[] -") for unit in below] + [""] * len(headers)
        headers = [_with_unit(name, header, unit) for header, unit in zip(headers, units, strict=False)]
        skipped += 1
    return headers, skipped, notes


def _with_unit(name: str, header: str, unit: str) -> str:
    stated = _STATED_UNIT.search(header)
    if unit and stated and stated[1].lower() != unit:
        raise DataError(f"{name}: the column {header} has {unit} under it. Correct one of the two units.")
    return f"{header} ({unit})" if unit and not stated else header


def _labels(row: Sequence[str]) -> int:
    """Distinct names in a row. Years count too, as in a wide file, unless beside other numbers."""
    cells = set(filled(row))
    numbers = {cell for cell in cells if _NUMERIC.fullmatch(cell)}
    return len(cells) if all(map(_YEAR.fullmatch, numbers)) else len(cells - numbers)
