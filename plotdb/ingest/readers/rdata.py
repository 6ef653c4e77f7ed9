"""R data frames, saved by save() or saveRDS()."""

import contextlib
import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from plotdb.errors import DataError
from plotdb.ingest.readers.options import ReadOptions
from plotdb.ingest.readers.source import check_shape, choose_part, damaged
from plotdb.ingest.readers.table import Grid
from plotdb.ingest.readers.text import TEXT, as_text

RObject = dict[str, Any]

_NA_INTEGER = -(2**31)


def read_r(name: str, content: bytes, options: ReadOptions) -> Grid:
    """Read the data frame asked for, or the only one. Rows are numbered as R numbers them."""
    frames = {key: value for key, value in _parse(name, content).items() if _is_frame(value)}
    key = choose_part(name, "data frame", list(frames), options.sheet if len(frames) > 1 else None)
    headers = [header or "" for header in _attribute(frames[key], "names")]
    columns = [_column(name, *pair) for pair in zip(headers, frames[key]["data"], strict=True)]
    if len({len(column) for column in columns}) > 1:
        raise DataError(f"{name} has a matrix or list for a column. Flatten it in R, or use write.csv().")
    grid = Grid(headers, 1, part=key if len(frames) > 1 else None)
    if columns:
        check_shape(name, len(columns[0]), len(columns))
        grid.append(columns)
    return grid


def _parse(name: str, content: bytes) -> dict[str, RObject]:
    # On import, rds2py prints a line for each optional package that it lacks.
    with contextlib.redirect_stdout(io.StringIO()):
        import rds2py

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        unpacked = Path(folder, "unpacked")
        unpacked.write_bytes(content)
        try:
            if content.startswith(b"RD"):
                return rds2py.parse_rda(str(unpacked))
            saved = rds2py.parse_rds(str(unpacked))
        except Exception as error:  # its errors share no narrower class
            raise damaged(name, "R file", str(error).rpartition(": ")[2]) from None
    if saved["type"] == "vector" and not _is_frame(saved):
        return dict(zip(_attribute(saved, "names"), saved["data"], strict=False))
    return {name: saved}


def _attribute(value: RObject, name: str) -> list[Any]:
    return list((value.get("attributes") or {}).get(name, {}).get("data", []))


def _is_frame(value: RObject) -> bool:
    return value["type"] == "vector" and "data.frame" in _attribute(value, "class")


def _column(name: str, header: str, vector: RObject) -> pa.Array:
    if vector["type"] == "string":
        return pa.array(vector["data"], TEXT)
    if vector["type"] == "boolean":
        return as_text(pa.array(vector["data"], pa.bool_()))
    if vector["type"] not in ("integer", "double"):
        raise DataError(
            f"{name}: the column {header} is a list. Flatten or drop it in R, or use write.csv()."
        )
    classes = _attribute(vector, "class")
    if "integer64" in classes:
        whole = vector["data"].view(np.int64)
        return as_text(pa.array(whole, mask=whole == np.iinfo(np.int64).min))
    numbers = np.asarray(vector["data"], float)
    missing = np.isnan(numbers) | ((numbers == _NA_INTEGER) & (vector["type"] == "integer"))
    if not {"factor", "Date", "POSIXct"}.intersection(classes):
        return as_text(pa.array(numbers, mask=missing))
    missing |= np.isinf(numbers)
    whole = pa.array(np.floor(np.where(missing, 0, numbers)).astype(np.int64), mask=missing)
    if "factor" in classes:
        return pa.array([None, *_attribute(vector, "levels")], TEXT).take(whole)
    if "Date" in classes:
        return as_text(whole.cast(pa.int32()).cast(pa.date32()))
    zone = next(iter(_attribute(vector, "tzone")), None)
    return as_text(whole.cast(pa.timestamp("s", zone or "UTC")))
