"""Results as text for people: rounded, aligned, and safe to print."""

import math
import re
import shutil
import sys
import textwrap
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd

from plotdb.result import Result

_MOST_ROWS = 40
_GAP = "  "
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str, *, keep_lines: bool = False) -> str:
    """Users' text with control characters spelt out, so that it cannot steer the terminal."""
    return _CONTROL.sub(lambda c: c[0] if keep_lines and c[0] == "\n" else repr(c[0])[1:-1], text)


def rounded(value: Any) -> str:
    """Four significant figures; five from 1 to 2, where growth rates differ in the fourth place."""
    if pd.isna(value) is True:
        return "-"
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if not isinstance(value, float) or math.isinf(value):
        return printable(str(value))
    if 1000 <= abs(value) < 1e12:
        return f"{value:.1f}".removesuffix(".0")
    return f"{value:.{5 if 1 <= abs(value) < 2 else 4}g}"


def paragraph(text: str) -> str:
    text = printable(text, keep_lines=True)
    if "\n" in text or not sys.stdout.isatty():
        return text
    return textwrap.fill(
        text, _width(), subsequent_indent=_GAP, break_long_words=False, break_on_hyphens=False
    )


def tables_text(result: Result, names: Sequence[str]) -> str:
    """One table in full; or several, with long ones cut short and details only named."""
    if len(names) == 1:
        return table_text(result.tables[names[0]]) + "\n" * bool(result.notes)
    details = [name for name in names if name in result.presentation.detail_tables]
    blocks = []
    for name in names:
        if name in details:
            continue
        frame, caption = result.tables[name], result.presentation.captions.get(name)
        block = [paragraph(f"[{name}] {caption or ''}".rstrip()), table_text(frame.head(_MOST_ROWS))]
        if len(frame) > _MOST_ROWS:
            block.append(f"... {len(frame) - _MOST_ROWS} more rows: see them with --table {name}")
        blocks.append("\n".join(block))
    if details:
        blocks.append(paragraph(f"More tables, for --table NAME: {', '.join(details)}."))
    return "\n\n".join(blocks) + "\n" * bool(result.notes or result.warnings)


def table_text(frame: pd.DataFrame) -> str:
    """Aligned columns. A table too wide for the terminal is turned on its side, or else continued below."""
    if frame.empty:
        return "(no rows)"
    cells = [[printable(str(name)), *map(rounded, values)] for name, values in frame.items()]
    columns = [
        _aligned(column, dtype.kind in "iuf") for column, dtype in zip(cells, frame.dtypes, strict=True)
    ]
    if not _fits(columns):
        turned = [_aligned(list(row), k > 0) for k, row in enumerate(zip(*cells, strict=True))]
        columns = turned if _fits(turned) else columns
    blocks = [[columns[0]]]
    for column in columns[1:]:
        if len(blocks[-1]) > 1 and not _fits([*blocks[-1], column]):
            blocks.append([columns[0]])
        blocks[-1].append(column)
    return "\n\n".join(
        "\n".join(_GAP.join(row).rstrip() for row in zip(*block, strict=True)) for block in blocks
    )


def _aligned(cells: list[str], to_the_right: bool) -> list[str]:
    width = max(map(len, cells))
    return [
        cell.rjust(width) if to_the_right else cell.ljust(width)
        for cell in (cells[0], "-" * width, *cells[1:])
    ]


def _fits(columns: list[list[str]]) -> bool:
    return len(_GAP.join(column[0] for column in columns)) <= _width()


def _width() -> int:
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize
