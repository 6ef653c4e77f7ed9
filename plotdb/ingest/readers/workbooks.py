"""xlsx, xls and ods workbooks."""

import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from plotdb.ingest.readers.heading import TOP_ROWS, filled, split_heading, usual_names
from plotdb.ingest.readers.options import ReadOptions
from plotdb.ingest.readers.source import MAX_SHEET_CELLS, ZIP, check_shape, choose_part, damaged
from plotdb.ingest.readers.table import Grid
from plotdb.ingest.readers.text import TEXT

Sheet = list[list[str]]

_ROW = re.compile(rb'row r="(\d{1,9})"')
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d')


def read_workbook(name: str, content: bytes, options: ReadOptions) -> Grid:
    """Read the sheet asked for, or the only one that holds a table."""
    sheets = _sheets(name, content)
    tables = list(sheets)
    if options.sheet is None:
        tables = [title for title in tables if _is_table(sheets[title])] or tables
    title = choose_part(name, "sheet", tables, options.sheet)
    rows = sheets[title]
    headers, skipped, notes = split_heading(
        name, rows[: TOP_ROWS + (options.header_row or 0)], options.header_row
    )
    if options.sheet is None and len(sheets) > 1:
        others = ", ".join(other for other in sheets if other != title)
        notes.append(f"{name}: the sheet {title} was read, and not {others}. Choose another with --sheet.")
    grid = Grid(headers, skipped + 1, notes, part=title if options.sheet and len(sheets) > 1 else None)
    if rows[skipped:]:
        grid.append([pa.array(cells, TEXT) for cells in zip(*rows[skipped:], strict=True)])
    return grid


def _sheets(name: str, content: bytes) -> dict[str, Sheet]:
    try:
        _check_extent(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise damaged(name, "workbook", error) from None
    texts = {title: [_row_text(row) for row in rows] for title, rows in sheets.items()}
    return {title: rows for title, rows in texts.items() if any(map(filled, rows))}


def _check_extent(name: str, content: bytes) -> None:
    """Calamine holds a sheet's whole rectangle, so one stray cell in a far corner would exhaust memory."""
    if not content.startswith(ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for part in archive.namelist():
            if part.startswith("xl/worksheets/"):
                xml = archive.read(part)
                rows = max(map(int, _ROW.findall(xml)), default=0)
                columns = max(map(_column_number, set(_FAR_COLUMN.findall(xml))), default=26)
                check_shape(name, rows, columns, MAX_SHEET_CELLS)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _is_table(rows: Sequence[Sequence[str]]) -> bool:
    """Unlike a sheet of notes, a table has rows of several cells, or known column names."""
    top = rows[:TOP_ROWS]
    return any(map(usual_names, top)) or sum(len(filled(row)) > 2 for row in top) > 1


def _row_text(row: list[Any]) -> list[str]:
    return row if row.count("") == len(row) else list(map(_cell_text, row))


def _cell_text(value: object) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        text = repr(value)
        return np.format_float_positional(value, trim="-") if "e" in text else text.removesuffix(".0")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    return str(value)
