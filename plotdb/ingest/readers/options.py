"""The flags that settle what a file leaves ambiguous."""

import codecs
from typing import Literal

from pydantic import Field, field_validator

from plotdb.options import BaseOptions

DateFormat = Literal[
    "day-first", "month-first", "year-first", "decimal-year", "excel", "excel-1904", "days-1960", "days-1970"
]

_NAMED_SEPARATORS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


class ReadOptions(BaseOptions):
    """How to read a file. Each setting is found from the file itself unless given."""

    encoding: str | None = Field(None, description="Text encoding, such as cp1252, cp1250 or shift-jis.")
    separator: str | None = Field(None, description="What divides cells: one character, tab or space.")
    sheet: str | None = Field(None, description="Which sheet, R data frame or file in a zip to read.")
    header_row: int | None = Field(None, ge=1, description="The row that names the columns, from 1.")
    decimal: Literal["point", "comma"] | None = Field(None, description="The decimal mark.")
    date_format: DateFormat | None = Field(None, description="How dates are written.")

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        if name is None:
            return None
        try:
            "a".encode(name)
        except (LookupError, UnicodeError):
            raise ValueError(f"{name} is not a text encoding; try utf-8, cp1252 or shift-jis") from None
        # What Windows calls Shift-JIS is its superset.
        return "cp932" if codecs.lookup(name).name == "shift_jis" else name

    @field_validator("separator")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        if text is None:
            return None
        text = _NAMED_SEPARATORS.get(text.lower(), text)
        if len(text) != 1 or not text.isascii() or text in '"\r\n\0':
            raise ValueError("give one character, tab or space")
        return text

    @field_validator("decimal", mode="before")
    @classmethod
    def _mark_by_name(cls, mark: object) -> object:
        return {".": "point", ",": "comma"}.get(str(mark), mark)
