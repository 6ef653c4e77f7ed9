"""The table of text that every reader yields, whatever the format."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from plotdb.errors import DataError
from plotdb.ingest.readers.options import ReadOptions
from plotdb.ingest.readers.source import check_shape
from plotdb.ingest.readers.text import ERROR_CELLS, TEXT, has_letter, tidy

_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+|__index_level_\d+__")
_TOTALS = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_ERROR_CELLS = pa.array(ERROR_CELLS, TEXT)


class BrokenRow(NamedTuple):
    """A row that is no record as it stands. It stays in the table, for the loader to refuse."""

    row: int
    text: str
    kind: str
    remedy: str


@dataclass(frozen=True, eq=False)
class TextTable:
    """A file's cells as trimmed text, missing ones NA, indexed by the row number that a user sees."""

    name: str
    sha256: str
    frame: pd.DataFrame
    notes: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    broken: tuple[BrokenRow, ...] = ()


@dataclass
class Grid:
    """What a reader finds: headers as written, and the rows below them in blocks."""

    headers: list[str]
    first_row: int
    notes: list[str] = field(default_factory=list)
    broken: list[BrokenRow] = field(default_factory=list)
    part: str | None = None
    """The sheet or data frame, in a file of several."""
    blocks: list[list[pa.Array]] = field(default_factory=list)
    error_cells: int = 0

    def append(self, columns: list[pa.Array]) -> None:
        """Add a block of rows, tidied at once so that only one copy of a large file is held."""
        for cells in columns:
            if has_letter(cells, "#"):
                self.error_cells += pc.is_in(cells, _ERROR_CELLS).true_count
        self.blocks.append([tidy(cells) for cells in columns])

    def columns(self) -> list[pa.ChunkedArray]:
        """Whole columns. Blocks may differ in width, where a row has cells beyond the header."""
        width = max([len(self.headers), *map(len, self.blocks)])
        return [
            pa.chunked_array(
                [block[at] if at < len(block) else pa.nulls(len(block[0]), TEXT) for block in self.blocks],
                TEXT,
            )
            for at in range(width)
        ]


def assemble(name: str, sha256: str, grid: Grid, options: ReadOptions, corner: str) -> TextTable:
    """Name the columns and drop what is not data: empty rows, unnamed empty columns, row numbers."""
    columns = _named_columns(grid, corner)
    if not columns:
        raise DataError(f"{name} holds no table. Check that it is the right file.")
    cells = pa.table(columns)
    check_shape(name, cells.num_rows, cells.num_columns)
    frame = pd.DataFrame({header: pd.array(cells[header], dtype="str") for header in columns}, copy=False)
    frame.index = pd.RangeIndex(grid.first_row, grid.first_row + len(frame), name="row")
    notes = list(grid.notes)
    if unnamed := [header for header in columns if re.fullmatch(r"column \d+", header)]:
        notes.append(
            f"{name} has cells but no header in {', '.join(unnamed)}. Check that no row has slipped."
        )
    if grid.error_cells:
        notes.append(f"{name}: {grid.error_cells:,} spreadsheet error cells were read as missing.")
    dropped = (_empty_rows(cells) | _repeated_headers(frame)) & ~frame.index.isin(
        [b.row for b in grid.broken]
    )
    if dropped.any():
        frame = frame[~dropped]
    if frame.empty:
        raise DataError(f"{name} has a header but no rows under it. Check that it was saved whole.")
    return TextTable(name, sha256, frame, tuple(notes), options, (*grid.broken, *_totals(frame)))


def _named_columns(grid: Grid, corner: str) -> dict[str, pa.ChunkedArray]:
    columns: dict[str, pa.ChunkedArray] = {}
    seen: Counter[str] = Counter()
    for at, cells in enumerate(grid.columns()):
        written = grid.headers[at] if at < len(grid.headers) else ""
        header = " ".join(unicodedata.normalize("NFC", written).replace("\0", "").split())
        if _UNNAMED.fullmatch(header):
            if cells.null_count == len(cells) or (not columns and not corner and _numbers_rows(cells)):
                continue
            header = corner if corner and not columns else f"column {at + 1}"
        unique = header
        while unique in columns:
            seen[header] += 1
            unique = f"{header} #{seen[header] + 1}"
        columns[unique] = cells
    return columns


def _numbers_rows(cells: pa.ChunkedArray) -> bool:
    present = cells.drop_null()
    return pc.all(pc.ascii_is_decimal(present)).as_py() and len(present.unique()) == len(present)


def _empty_rows(cells: pa.Table) -> np.ndarray:
    empty = np.ones(cells.num_rows, bool)
    for column in sorted(cells.columns, key=lambda column: column.null_count):
        empty &= column.is_null().to_numpy()
        if not empty.any():
            break
    return empty


def _repeated_headers(frame: pd.DataFrame) -> np.ndarray:
    """Files pasted one under another repeat their header."""
    repeated = np.full(len(frame), len(frame.columns) > 1)
    for header in frame.columns:
        if not repeated.any():
            break
        repeated &= (frame[header] == header).to_numpy()
    return repeated


def _totals(frame: pd.DataFrame) -> list[BrokenRow]:
    cells = frame.iloc[-1].dropna().tolist()
    if cells and _TOTALS.fullmatch(cells[0]) and not (frame.iloc[:-1, 0] == cells[0]).any():
        return [BrokenRow(int(frame.index[-1]), ", ".join(cells), "a row of totals", "Delete the row.")]
    return []
