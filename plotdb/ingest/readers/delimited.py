"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from plotdb.errors import DataError
from plotdb.ingest.readers.encodings import as_utf8
from plotdb.ingest.readers.formulas import unguard
from plotdb.ingest.readers.heading import TOP_ROWS, Rows, filled, split_heading, usual_names
from plotdb.ingest.readers.options import ReadOptions
from plotdb.ingest.readers.source import check_shape
from plotdb.ingest.readers.table import BrokenRow, Grid
from plotdb.ingest.readers.text import BLANKS, TEXT, as_text, has_letter

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(rb'"?sep=([^\r\n])"?\s*[\r\n]', re.IGNORECASE)
_BINARY = re.compile(rb"[\x01-\x08\x0e-\x19]")
_QUOTED_WORDS = re.compile(rb'"[^"]*" "')
_R_SCIENTIFIC = r"^[1-9](\.\d+)?e\+(0\d|1[0-4])$"
_BLOCK_ROWS = 50_000
_QUOTE_REMEDY = 'Close the quotation mark or remove it; inside a quoted cell, write it twice ("").'


def read_delimited(name: str, content: bytes, options: ReadOptions) -> Grid:
    """Read text with Arrow where every row is regular, and else row by row."""
    _refuse_binary(name, content)
    content, note = as_utf8(name, content, options.encoding)
    separator = options.separator or _find_separator(name, content)
    top = list(islice(_records(name, content, separator), TOP_ROWS + (options.header_row or 0)))
    if not any(map(filled, top)):
        raise DataError(f"{name} has nothing in its first {TOP_ROWS} rows. Check that it is the right file.")
    headers, skipped, notes = split_heading(name, top, options.header_row)
    if _has_row_names(headers, top[skipped:]):
        headers.insert(0, "")
    check_shape(name, _line_ends(content), len(headers))
    notes += [note] if note else []
    grid = Grid(headers, skipped + 1, notes)
    if not _read_regular(grid, content, separator, top[:skipped]):
        grid = Grid(headers, skipped + 1, notes)
        _read_irregular(grid, islice(_records(name, content, separator), skipped, None), separator)
    if b'"' in content:
        _refuse_open_quotes(name, grid, content, separator)
    return grid


def _refuse_binary(name: str, content: bytes) -> None:
    start = content[:4096]
    if start.startswith(b"%PDF") or len(_BINARY.findall(start)) > len(start) / 30 > 1 > start.count(b"\n\0"):
        raise DataError(f"{name} is not a table. Give a CSV, TSV, xlsx, xls, ods, R or Parquet file.")
    if re.match(rb"\s*<(!doctype|html|\?xml|table)", start, re.IGNORECASE):
        raise DataError(f"{name} is a web page or XML, not a table. Download it again, or save it as CSV.")


def _line_ends(content: bytes) -> int:
    return content.count(b"\n") or content.count(b"\r")


def _records(name: str, content: bytes, separator: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    records = csv.reader(
        map(str.strip, lines) if separator == " " else lines, delimiter=separator, skipinitialspace=True
    )
    row = 1
    try:
        for record in records:
            yield record
            row += 1
    except csv.Error:
        raise DataError(
            f"{name}, row {row}: a cell runs on for over {csv.field_size_limit():,} characters, "
            f"as after a stray quotation mark. {_QUOTE_REMEDY}"
        ) from None


def _find_separator(name: str, content: bytes) -> str:
    """The separator that uncovers the most column names, then that gives the most rows of one width."""
    if declared := _DECLARED.match(content):
        return declared[1].decode()

    def merit(separator: str) -> tuple[int, int, int]:
        try:
            top = list(islice(_records(name, content, separator), TOP_ROWS))
        except DataError:
            return 0, 0, 0
        widths = Counter(len(row) for row in top if len(row) > 1)
        width, rows = widths.most_common(1)[0] if widths else (0, 0)
        return max(map(usual_names, top), default=0), rows, width

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if not merits[best][0]:
        names, rows, _ = merit(" ")
        if rows > merits[best][1] and (names or _QUOTED_WORDS.match(content)):
            return " "
    return best if merits[best][1] else ","


def _has_row_names(headers: list[str], body: Rows) -> bool:
    """R's write.table numbers the rows but gives that column no header cell."""
    rows = [row for row in body if filled(row)]
    names = {row[0] for row in rows if len(row) == len(headers) + 1 and row[0].isdigit()}
    return len(names) == len(rows) and any(row[-1].strip() for row in rows)


def _read_regular(grid: Grid, content: bytes, separator: str, heading: Rows) -> bool:
    """Read with Arrow, and say whether that was possible."""
    if separator == " " or any("\n" in cell or "\r" in cell for row in heading for cell in row):
        return False
    if b'"' in content and f'{separator} "'.encode() in content:
        return False
    names = [str(at) for at in range(len(grid.headers))]
    try:
        for block in pyarrow.csv.open_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(
                column_names=names, skip_rows=len(heading), block_size=2**22, use_threads=False
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, TEXT),
                null_values=BLANKS,
                strings_can_be_null=True,
                check_utf8=False,
            ),
        ):
            grid.append([_as_meant(cells) for cells in block.columns])
    except pa.ArrowInvalid:
        return False
    return True


def _read_irregular(grid: Grid, records: Iterator[list[str]], separator: str) -> None:
    """Rows of the wrong width are kept and marked: a cell lost or gained shifts all that follow it."""
    width = len(grid.headers)
    named = max(at for at, header in enumerate(grid.headers, 1) if header.strip())
    number = grid.first_row
    while block := list(islice(records, _BLOCK_ROWS)):
        for row, cells in enumerate(block, number):
            if len(cells) < named and filled(cells):
                remedy = (
                    f"Give it all {named} cells, even empty ones; if it is the last, the file was cut short."
                )
                grid.broken.append(BrokenRow(row, separator.join(cells), "too few cells in the row", remedy))
            elif len(cells) > width and "".join(cells[width:]).strip():
                remedy = (
                    f"The header has {width}. Put quotation marks round any cell that holds {separator!r}."
                )
                grid.broken.append(BrokenRow(row, separator.join(cells), "too many cells in the row", remedy))
        number += len(block)
        columns = list(islice(zip_longest(*block), width)) or [(None,) * len(block)]
        grid.append([_as_meant(pa.array(cells, TEXT)) for cells in columns])


def _as_meant(cells: pa.Array) -> pa.Array:
    """Undo what programs do to cells as they write CSV: R spells the tag 100000 as 1e+05."""
    if has_letter(cells, "+"):
        scientific = pc.match_substring_regex(cells, _R_SCIENTIFIC).fill_null(False)
        cells = pc.replace_with_mask(cells, scientific, as_text(cells.filter(scientific).cast(pa.float64())))
    return unguard(cells) if has_letter(cells, "'") else cells


def _refuse_open_quotes(name: str, grid: Grid, content: bytes, separator: str) -> None:
    """A stray quotation mark makes one cell of the rows that follow, and so would lose them."""
    columns, mark = grid.columns(), re.escape(separator)
    whole_row = rf"[\r\n](?:[^\r\n{mark}]*{mark}){{{min(max(len(columns) - 1, 1), 20)}}}"
    for cells in columns:
        if any(has_letter(block, "\n") or has_letter(block, "\r") for block in cells.chunks):
            at = pc.index(pc.match_substring_regex(cells, whole_row), True).as_py()
            if at >= 0:
                raise DataError(
                    f"{name}, row {grid.first_row + at}: a quotation mark opens a cell that swallows "
                    f"the rows after it. {_QUOTE_REMEDY}"
                )
    last = content.rfind(b'"')
    if content[last - 1 : last] in (b"\r", b"\n", separator.encode()) and content.count(b'"') % 2:
        row = grid.first_row + len(columns[0]) - 1
        raise DataError(f"{name}, row {row}: the file ends inside a quoted cell. {_QUOTE_REMEDY}")
