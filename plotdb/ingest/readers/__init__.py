"""Files of any format as tables of text. The format is told from the content, not from the name."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from plotdb.ingest.readers.delimited import read_delimited
from plotdb.ingest.readers.options import ReadOptions
from plotdb.ingest.readers.source import ZIP, open_source
from plotdb.ingest.readers.table import Grid, TextTable, assemble

__all__ = ["ReadOptions", "TextTable", "read_table"]

_XLS = b"\xd0\xcf\x11\xe0"
_R = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0")


def read_table(path: str | Path, options: ReadOptions | None = None, *, corner: str = "") -> TextTable:
    """Read a CSV, TSV, xlsx, xls, ods, R or Parquet file, compressed or not.

    `corner` names a first column that has no header, for a table whose rows have names.
    """
    options = options or ReadOptions()
    source = open_source(Path(path), options.sheet)
    grid = _reader(source.content)(source.name, source.content, options)
    name, sha256 = source.name, source.sha256
    if part := source.member or grid.part:
        # Each sheet of a workbook is a load of its own, so it needs a checksum of its own.
        name, sha256 = f"{name}[{part}]", hashlib.sha256(f"{sha256}{part}".encode()).hexdigest()
    return assemble(name, sha256, grid, options, corner)


def _reader(content: bytes) -> Callable[[str, bytes, ReadOptions], Grid]:
    if content.startswith((ZIP, _XLS)):
        from plotdb.ingest.readers.workbooks import read_workbook

        return read_workbook
    if content.startswith(_R):
        from plotdb.ingest.readers.rdata import read_r

        return read_r
    if content.startswith(b"PAR1\x15"):
        from plotdb.ingest.readers.parquet import read_parquet

        return read_parquet
    return read_delimited
