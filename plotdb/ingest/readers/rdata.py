"""R data frames, saved by save() or saveRDS()."""

import contextlib
import io
import re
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
_VERSION_2 = re.compile(rb"(?P<rdata>RDX2\n)?X\n\0\0\0\x02(?P<versions>.{8})", re.DOTALL)
_LEGACY_STRING = re.compile(rb"\0\0[\0\x40]\x09(?P<length>\0\0[\0-\x03].)", re.DOTALL)


def read_r(name: str, content: bytes, options: ReadOptions) -> Grid:
    """Read the data frame asked for, or the only one. Rows are numbered as R numbers them."""
    frames = {
        key: value for key, value in _objects(name, content, options.encoding).items() if _is_frame(value)
    }
    key = choose_part(name, "data frame", list(frames), options.sheet if len(frames) > 1 else None)
    headers = [header or "" for header in _attribute(frames[key], "names")]
    try:
        columns = [_column(name, *pair) for pair in zip(headers, frames[key]["data"], strict=True)]
    except (ValueError, pa.ArrowException) as error:
        raise damaged(name, "R file", error) from None
    if len({len(column) for column in columns}) > 1:
        raise DataError(f"{name} has a matrix or list for a column. Flatten it in R, or use write.csv().")
    grid = Grid(headers, 1, part=key if len(frames) > 1 else None)
    if columns:
        check_shape(name, len(columns[0]), len(columns))
        grid.append(columns)
    return grid


def _objects(name: str, content: bytes, encoding: str | None) -> dict[str, RObject]:
    content = _as_version_3(content)
    saved = _parse(content)
    if saved is None and (recoded := _with_utf8_strings(content, encoding or "cp1252")) != content:
        saved = _parse(recoded)
    if saved is None:
        raise DataError(
            f"{name} cannot be read: it is damaged, or holds more than plain data frames. In R, save the "
            'table alone, with saveRDS(table, "table.rds", version = 2) or write.csv().'
        )
    if content.startswith(b"RD"):
        return saved
    if saved["type"] == "vector" and not _is_frame(saved):
        return dict(zip(_attribute(saved, "names"), saved["data"], strict=False))
    return {name: saved}


def _parse(content: bytes) -> RObject | None:
    # On import, rds2py prints a line for each optional package that it lacks.
    with contextlib.redirect_stdout(io.StringIO()):
        import rds2py

    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        unpacked = Path(folder, "unpacked")
        unpacked.write_bytes(content)
        try:
            return (rds2py.parse_rda if content.startswith(b"RD") else rds2py.parse_rds)(str(unpacked))
        except Exception:  # its errors share no narrower class
            return None


def _as_version_3(content: bytes) -> bytes:
    """rds2py reads only R 3.6's format, which differs from the one before in naming an encoding."""
    header = _VERSION_2.match(content)
    if header is None:
        return content
    start = b"RDX3\n" if header["rdata"] else b""
    return start + b"X\n\0\0\0\3" + header["versions"] + b"\0\0\0\5UTF-8" + content[header.end() :]


def _with_utf8_strings(content: bytes, encoding: str) -> bytes:
    """rds2py reads only UTF-8, while R on Windows long saved accented names in Latin-1."""
    pieces, done = [], 0
    for found in _LEGACY_STRING.finditer(content):
        end = found.end() + int.from_bytes(found["length"])
        text = content[found.end() : end]
        if b"\0" not in text and text.decode(errors="replace").encode() != text:
            text = text.decode(encoding, errors="replace").encode()
            pieces += [content[done : found.start()], b"\0\0\x80\x09", len(text).to_bytes(4), text]
            done = end
    return b"".join([*pieces, content[done:]])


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
    data = vector["data"]
    # rds2py takes the pair (NA, -n) for R's shorthand for n row names.
    numbers = np.asarray([np.nan, -len(data)] if isinstance(data, range) else data, float)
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
