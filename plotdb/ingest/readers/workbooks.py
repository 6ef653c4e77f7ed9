"""xlsx, xls and ods workbooks."""

import datetime
import io
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from plotdb.ingest.readers.heading import TOP_ROWS, filled, split_heading, usual_names
from plotdb.ingest.readers.options import ReadOptions
from plotdb.ingest.readers.source import choose_part, damaged
from plotdb.ingest.readers.table import Grid
from plotdb.ingest.readers.text import TEXT

Sheet = list[list[str]]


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
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            sheet.name: book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
    except CalamineError as error:
        raise damaged(name, "workbook", error) from None
    texts = {title: [list(map(_cell_text, row)) for row in rows] for title, rows in sheets.items()}
    return {title: rows for title, rows in texts.items() if any(map(filled, rows))}


def _is_table(rows: Sequence[Sequence[str]]) -> bool:
    """Unlike a sheet of notes, a table has rows of several cells, or known column names."""
    top = rows[:TOP_ROWS]
    return any(map(usual_names, top)) or sum(len(filled(row)) > 2 for row in top) > 1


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
