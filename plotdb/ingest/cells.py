"""Columns of text as numbers, flags and labels. A format is decided per column, never per cell.

Each parser returns a Series with the table's index, missing where the cell is empty or faulty, and records
the faults. The work is done on a column's distinct values, which are few even in a large census.
"""

import re

import numpy as np
import pandas as pd

from plotdb.ingest.faults import Faults
from plotdb.ingest.readers import TextTable

NO_VALUE = ("-", "--", "–", "—", ".", "na", "Na", "n.a.", "NAN", "None", "Null")
"""Missing where a number, flag or date belongs, though they may mean something among codes."""

_TRUE = ("1", "1.0", "1,0", "true", "t", "yes", "y")
_FALSE = ("0", "0.0", "0,0", "false", "f", "no", "n")
_RESPELT_LABELS = {r"-?\d+[.,]0": r"[.,]0$", r"(1[, ]9|2[, ]0)\d\d": r"[, ]"}
_LARGEST_WHOLE = 2**31 - 1


def _written_with(decimal: str, thousands: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?"


_PATTERNS = {"point": _written_with(".", ","), "comma": _written_with(",", ".")}


class Distinct:
    """A column's distinct values, and the way back from them to its rows."""

    def __init__(self, table: TextTable, header: str, faults: Faults) -> None:
        self._table, self._header, self._faults = table, header, faults
        self._codes, values = table.frame[header].factorize()
        text = pd.Series(values, dtype="str")
        if not text.str.isascii().all():
            text = text.str.normalize("NFKC").str.replace("−", "-").str.replace("’", "'")
        self.text = text.mask(text.isin(NO_VALUE))

    def counts(self) -> np.ndarray:
        """How many rows hold each value."""
        return np.bincount(self._codes + 1, minlength=len(self.text) + 1)[1:]

    def spread(self, parsed: pd.Series) -> pd.Series:
        """A result for each distinct value, as one for each row."""
        values = parsed.array.take(self._codes, allow_fill=True)
        return pd.Series(values, self._table.frame.index, name=self._header)

    def refuse(self, bad: pd.Series, kind: str, remedy: str) -> None:
        """Record a fault in every row that holds a bad value."""
        if bad.any():
            rows = np.append(bad.to_numpy(bool), False)[self._codes]
            self._faults.add(self._table, rows, self._header, kind, remedy)

    def ask(self, example: str, kind: str, remedy: str) -> None:
        """Record that the whole column is ambiguous."""
        self._faults.add_fatal(self._table, self._header, kind, remedy, example)


def require(table: TextTable, header: str, faults: Faults, what: str | None = None) -> pd.Series:
    """A column of text in which an empty cell is a fault."""
    text = table.frame[header]
    faults.add(table, text.isna(), header, f"no {what or header}", "Fill in the cell, or delete the row.")
    return text


def parse_labels(table: TextTable, header: str) -> pd.Series:
    """Names of censuses or quadrats, where a program may have written every 2014 as 2014.0 or 2,014."""
    text = table.frame[header]
    first = text.iloc[text.notna().argmax()] if text.count() else ""
    for pattern, noise in _RESPELT_LABELS.items():
        if re.fullmatch(pattern, first) and text.dropna().str.fullmatch(pattern).all():
            return text.str.replace(noise, "", regex=True)
    return text


def parse_numbers(
    table: TextTable,
    header: str,
    faults: Faults,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
) -> pd.Series:
    """Floats, written with a decimal point or comma and perhaps with marks between thousands."""
    column = Distinct(table, header, faults)
    return column.spread(_within(column, _numbers(column, table), minimum, maximum))


def parse_whole_numbers(
    table: TextTable,
    header: str,
    faults: Faults,
    *,
    minimum: float | None = None,
    maximum: float | None = None,
) -> pd.Series:
    """Nullable integers; 12.0 is 12."""
    column = Distinct(table, header, faults)
    numbers = _numbers(column, table)
    fractional = numbers % 1 > 0
    column.refuse(fractional, "not a whole number", "Write a whole number, or leave the cell empty.")
    low = -_LARGEST_WHOLE if minimum is None else minimum
    high = _LARGEST_WHOLE if maximum is None else maximum
    return column.spread(_within(column, numbers.mask(fractional), low, high).astype("Int64"))


def parse_flags(table: TextTable, header: str, faults: Faults) -> pd.Series:
    """Nullable booleans, from 1 and 0, true and false, or yes and no."""
    column = Distinct(table, header, faults)
    words = column.text.str.lower()
    known = words.isin(_TRUE + _FALSE)
    column.refuse(words.notna() & ~known, "neither yes nor no", "Write 1 or 0, TRUE or FALSE, or yes or no.")
    return column.spread(words.isin(_TRUE).astype("boolean").where(known))


def _numbers(column: Distinct, table: TextTable) -> pd.Series:
    text = column.text
    if table.options.decimal != "comma" and (numbers := _plain_numbers(text)) is not None:
        return numbers
    mark = table.options.decimal or _decimal_mark(column, table)
    if mark is None:
        return pd.Series(np.nan, text.index)
    readable = text.str.fullmatch(_PATTERNS[mark])
    digits = text.where(readable).str.replace("[. ']" if mark == "comma" else "[, ']", "", regex=True)
    numbers = _floats(digits.str.replace(",", "."))
    numbers = numbers.where(np.isfinite(numbers))
    bad = text.notna() & numbers.isna()
    if bad.any():
        other = bad & ~readable & text.str.fullmatch("|".join(_PATTERNS.values()))
        column.refuse(other, "another decimal mark", f"Write it with a decimal {mark}, or check --decimal.")
        column.refuse(bad & ~other, "not a number", "Write just the number, or leave the cell empty.")
    return numbers


def _plain_numbers(text: pd.Series) -> pd.Series | None:
    """The quick way, for the usual column: all numbers, with a point that cannot divide thousands."""
    try:
        numbers = _floats(text)
    except ValueError:
        return None
    pointed = text[text.str.contains(".", regex=False)].head(20)
    doubtful = len(pointed) and pointed.str.fullmatch(_PATTERNS["comma"]).all()
    return None if doubtful or np.isfinite(numbers).sum() < text.count() else numbers


def _floats(text: pd.Series) -> pd.Series:
    return text.astype("float64[pyarrow]").astype(float)


def _decimal_mark(column: Distinct, table: TextTable) -> str | None:
    """The mark that the column's own values prove; failing that (1,234), the mark of the rest of the file."""
    text = column.text
    point, comma = (text.str.fullmatch(pattern) for pattern in _PATTERNS.values())
    only_point, only_comma = point & ~comma, comma & ~point
    if only_comma.any():
        counts = column.counts()
        return "comma" if counts[only_comma].sum() > counts[only_point].sum() else "point"
    doubtful = text[point & comma & text.str.contains("[.,]")]
    if only_point.any() or doubtful.empty:
        return "point"
    marks = _marks_elsewhere(table)
    if doubtful.str.contains(",").any():
        if len(marks) == 1:
            return marks.pop()
    elif marks != {"comma"}:
        return "point"
    column.ask(
        doubtful.iloc[0],
        "a mark that may be decimal or divide thousands",
        "Say which is the decimal mark: --decimal point or --decimal comma.",
    )
    return None


def _marks_elsewhere(table: TextTable) -> set[str]:
    cells = {cell for cell in table.frame.head(200).to_numpy().ravel() if isinstance(cell, str)}
    fits = [{mark for mark, pattern in _PATTERNS.items() if re.fullmatch(pattern, cell)} for cell in cells]
    return {marks.pop() for marks in fits if len(marks) == 1}


def _within(column: Distinct, numbers: pd.Series, minimum: float | None, maximum: float | None) -> pd.Series:
    remedy = "Correct it, or leave the cell empty if there is no value."
    if minimum is not None:
        column.refuse(numbers < minimum, f"a number below {minimum:,.10g}", remedy)
        numbers = numbers.mask(numbers < minimum)
    if maximum is not None:
        column.refuse(numbers > maximum, f"a number above {maximum:,.10g}", remedy)
        numbers = numbers.mask(numbers > maximum)
    return numbers
