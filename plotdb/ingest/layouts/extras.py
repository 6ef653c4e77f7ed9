"""The columns that serve no field, kept with each record as a JSON object."""

import json
from collections.abc import Mapping

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from plotdb.ingest.headers import KEPT

_TEXT = pa.large_string()
_ESCAPED = b'"\\' + bytes(range(32))


def as_json(columns: Mapping[str, pd.Series], index: pd.Index) -> pd.Series:
    """One object of texts for each row, without its empty cells; missing where all are empty."""
    named: dict[str, pd.Series] = {}
    for header, cells in columns.items():
        name = header.removeprefix(KEPT)
        named[name] = named[name].fillna(cells) if name in named else cells
    members = [_member(name, named[name]) for name in sorted(named) if named[name].notna().any()]
    if not members:
        return pd.Series(None, index, dtype="str")
    listed = pd.Series(pd.array(_concatenate(*members), dtype="str"), index)
    return ("{" + listed.str.slice(2) + "}").where(listed != "")


def holds_any(cells: pd.Series, characters: bytes) -> bool:
    """Whether a column of text may hold any of these characters, by a scan far quicker than cell by cell."""
    chunks = pa.chunked_array(cells, _TEXT).chunks
    texts = (bytes(chunk.buffers()[2] or b"") for chunk in chunks)
    return any(character in text for text in texts for character in characters)


def _member(name: str, cells: pd.Series) -> pa.Array:
    if holds_any(cells, _ESCAPED):
        cells = cells.map(lambda text: _quoted(text)[1:-1], na_action="ignore")
    opening, closing = (pa.scalar(text, _TEXT) for text in (f', {_quoted(name)}: "', '"'))
    return _concatenate(opening, pa.array(cells, _TEXT), closing).fill_null("")


def _concatenate(*parts: pa.Array | pa.Scalar) -> pa.Array:
    return pc.binary_join_element_wise(*parts, pa.scalar("", _TEXT))


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
