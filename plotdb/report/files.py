"""Tables as JSON, CSV and xlsx, at full precision. Users' text never becomes a formula."""

import json
import math
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any, TextIO

import pandas as pd

from plotdb.result import Result

_FORMULA = r"^(?![-+]?[\d.]*$)(?=[=+\-@\t\r])"
_XLSX_ROWS = 1_048_575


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
    """Text that a spreadsheet would run gets a leading apostrophe."""
    guarded = frame.apply(lambda c: c.replace(_FORMULA, "'", regex=True) if c.dtype.kind == "O" else c)
    guarded.to_csv(target, index=False, lineterminator="\n")


def write_xlsx(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """One sheet for each table that fits on one."""
    settings = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    with pd.ExcelWriter(path, engine="xlsxwriter", engine_kwargs=settings) as book:
        for name, frame in tables.items():
            if len(frame) <= _XLSX_ROWS:
                frame.to_excel(book, sheet_name=name[:31], index=False, freeze_panes=(1, 0))
