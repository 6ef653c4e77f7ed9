"""Cells as tidy text, whatever type their file gave them."""

import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()
BLANKS = ("", "NA", "N/A", "n/a", "NULL", "null", "NaN", "nan", "<NA>", "\\N", "#N/A")
ERROR_CELLS = ("#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!", "#CALC!")

_MISSING = pa.array(BLANKS + ERROR_CELLS, TEXT)
_SPACES = " \t\r\n\v\f\u2007\u2009\u200b\u202f\u3000\ufeff\x1a"
_NO_TEXT = pa.scalar(None, TEXT)


def tidy(cells: pa.Array) -> pa.Array:
    """Trim and compose text, and make every spelling of "missing" null."""
    letters = _letters(cells)
    lowest, highest = letters.min(initial=255), letters.max(initial=0)
    if lowest == 0:
        cells = pc.replace_substring(cells, "\0", "")
    if highest > 127:
        distinct = cells.dictionary_encode()
        composed = [
            unicodedata.normalize("NFC", text).replace("\xa0", " ")
            for text in distinct.dictionary.to_pylist()
        ]
        cells = pa.array(composed, TEXT).take(distinct.indices)
    if lowest <= 32 or highest > 127:
        cells = pc.utf8_trim(cells, _SPACES)
    missing = pc.is_in(cells, _MISSING)
    return pc.if_else(missing, _NO_TEXT, cells) if missing.true_count else cells


def has_letter(cells: pa.Array, letter: str) -> bool:
    """Whether an ASCII letter may occur in any cell: far quicker than asking each."""
    return bool((_letters(cells) == ord(letter)).any())


def as_text(values: pa.Array) -> pa.Array:
    """Typed values as a person would write them: 100000, never 1e+05 or 100000.0."""
    kind = values.type
    if pa.types.is_dictionary(kind):
        return as_text(values.dictionary).take(values.indices)
    if pa.types.is_floating(kind):
        distinct = values.dictionary_encode()
        return _plain_decimals(distinct.dictionary).take(distinct.indices)
    if pa.types.is_boolean(kind):
        return pc.utf8_upper(values.cast(TEXT))
    if pa.types.is_timestamp(kind):
        local = pc.local_timestamp(values) if kind.tz else values
        seconds = local.cast(pa.timestamp("s"), safe=False).cast(TEXT)
        return pc.replace_substring(seconds, " 00:00:00", "")
    try:
        return values.cast(TEXT)
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array([None if value is None else str(value) for value in values.to_pylist()], TEXT)


def _letters(cells: pa.Array) -> np.ndarray:
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)


def _plain_decimals(numbers: pa.Array) -> pa.Array:
    text = numbers.cast(TEXT)
    scientific = pc.match_substring(text, "e")
    if not scientific.true_count:
        return text
    plain = [np.format_float_positional(value, trim="-") for value in numbers.filter(scientific).to_numpy()]
    return pc.replace_with_mask(text, scientific, pa.array(plain, TEXT))
