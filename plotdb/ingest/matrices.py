"""A projection matrix from a labelled table: columns are the classes now, rows the classes next time."""

import re
from pathlib import Path

import pandas as pd
from pandas.api.types import is_integer_dtype

from plotdb.errors import DataError
from plotdb.ingest.cells import parse_numbers
from plotdb.ingest.faults import Faults
from plotdb.ingest.readers import ReadOptions, read_table

_CORNER = "row names"
_NOT_A_NUMBER = r"(?s).*([^-+.,\deE ]|\d *[-+]).*"  # a word, or a size class such as 2-4 or 64+
_LAYOUT = "Name the classes across the first row and down the first column, one row and one column for each."


def read_matrix(path: Path, options: ReadOptions) -> tuple[pd.DataFrame, list[str]]:
    """The file's numbers under its own labels, NaN where a cell is empty, and notes on how it was read."""
    table, faults = read_table(path, options, corner=_CORNER), Faults()
    faults.add_broken_rows(table)
    faults.raise_if_any()
    labels, classes = _labels_and_classes(table.frame)
    numbers = pd.DataFrame(
        {header: parse_numbers(table, header, faults) for header in classes}, table.frame.index
    )
    faults.raise_if_any()
    return numbers.set_axis(labels), list(table.notes)


def _labels_and_classes(cells: pd.DataFrame) -> tuple[list[str] | list[int], list[str]]:
    """The rows' labels, and the columns that hold entries."""
    numbers = None
    if _CORNER in cells and cells[_CORNER].str.fullmatch(r"\d+").all():  # classes, or R's count of the rows
        numbers, cells = [*map(int, cells[_CORNER])], cells.drop(columns=_CORNER)
    worded = [header for header in cells if cells[header].str.fullmatch(_NOT_A_NUMBER).all()]
    if cells.columns.empty or (not worded and len(cells) == cells.shape[1]):
        return numbers or list(cells), list(cells)
    naming = next(iter(worded), cells.columns[0])
    labels = cells[naming].fillna("").tolist()
    named = {_plain(label) for label in labels}
    # A column with no row of its name is a remark, unless it holds numbers: then a row is lacking.
    return labels, [
        header
        for header in cells.columns.drop(naming)
        if _plain(header) in named or not cells[header].dropna().str.fullmatch(_NOT_A_NUMBER).all()
    ]


def in_class_order(name: str, entries: pd.DataFrame) -> pd.DataFrame:
    """The same matrix with its rows in the order of its columns.

    Both must name the same classes, unless the rows are merely numbered in rising order.
    """
    if entries.shape[0] != entries.shape[1] or entries.empty:
        raise DataError(
            f"{name} has {entries.shape[0]} rows and {entries.shape[1]} columns of numbers. {_LAYOUT}"
        )
    rows, columns = ([str(label) for label in axis] for axis in entries.axes)
    for spelling in (str, _plain):
        row_keys, column_keys = [*map(spelling, rows)], [*map(spelling, columns)]
        if sorted(row_keys) == sorted(set(column_keys)):
            ordered = entries.iloc[[row_keys.index(key) for key in column_keys]].set_axis(columns, axis=1)
            return ordered.set_axis(columns)
    if is_integer_dtype(entries.index) and entries.index.is_monotonic_increasing:
        return entries.set_axis(columns).set_axis(columns, axis=1)
    raise DataError(
        f"The rows of {name} ({', '.join(rows)}) are not named as its columns are ({', '.join(columns)}). "
        f"{_LAYOUT}"
    )


def _plain(label: str) -> str:
    """A label without case or punctuation, and without the X that R puts before a digit."""
    return re.sub(r"^x(?=\d)|[\W_]", "", label.casefold())
