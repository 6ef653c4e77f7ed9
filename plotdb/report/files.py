"""Tables as JSON, CSV and xlsx, at full precision. Users' text never becomes a formula."""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from plotdb.ingest.readers.formulas import guard
from plotdb.result import Result

XLSX_ROWS = 1_048_575


def json_text(result: Result, names: Sequence[str]) -> str:
    tables = {name: result.tables[name].to_dict("records") for name in names}
    whole = {
        "analysis": result.analysis,
        "options": result.options,
        "warnings": result.warnings,
        "tables": tables,
    }
    return json.dumps(_plain(whole), allow_nan=False, default=str)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
        return None
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    return value.item() if hasattr(value, "item") else value


def write_csv(frame: pd.DataFrame, target: Path | TextIO) -> None:
    """Text that a spreadsheet would run gets a leading apostrophe, which plotdb's reader takes off."""
    guarded = frame.set_axis(guard(pd.Series(frame.columns, dtype="str")), axis="columns")
    for at, dtype in enumerate(frame.dtypes):
        if dtype.kind == "O":
            guarded.isetitem(at, guard(frame.iloc[:, at].astype("str")))
    guarded.to_csv(target, index=False, lineterminator="\n")


def write_xlsx(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """One sheet for each table that fits on one."""
    with path.open("wb") as file, pd.ExcelWriter(file, "xlsxwriter", datetime_format="YYYY-MM-DD") as book:
        for name, frame in tables.items():
            if len(frame) <= XLSX_ROWS:
                sheet = book.book.add_worksheet(name[:31])
                sheet.add_write_handler(str, _write_text)
                frame.to_excel(book, sheet_name=sheet.name, index=False, freeze_panes=(1, 0))


def _write_text(sheet: Any, row: int, column: int, text: str, *style: Any) -> Any:
    # XlsxWriter's own strings_to_formulas switch still lets {=...} through as a formula.
    return sheet.write_string(row, column, text, *style) if text else 0
