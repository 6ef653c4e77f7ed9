"""Spans of whole years as people write them: age classes (0-30, 90+) and periods (1901-30)."""

import re
from typing import NamedTuple

_SPAN = r"(?P<first>\d{1,4})(?:[\s_.]*(?:[-–—_. ]|to)[\s_.]*(?P<last>\d{1,4})|\s*(?P<open>\+))?"
_YEARS = r"(?:[\s_.]*(?:y|yrs?|years?))?"
_CELL = re.compile(_SPAN + _YEARS, re.I)
_HEADERS = [
    re.compile(rf"(?:(?P<name>\D*|.*\D\d+[\s_(])){_SPAN}{_YEARS}[\s_.)]*", re.I),
    re.compile(rf"{_SPAN}{_YEARS}[\s_.:]+(?P<name>[^\W\d].*)", re.I),
]


class Span(NamedTuple):
    """`last` is None for an open class, and for a period named by one year."""

    first: int
    last: int | None


def age_class(text: str) -> Span | None:
    """`0-30`, `0-30 yr` or `90+`; None for anything else."""
    found = _CELL.fullmatch(text)
    if not found or not (found["last"] or found["open"]):
        return None
    span = Span(int(found["first"]), int(found["last"]) if found["last"] else None)
    return span if span.last is None or span.last >= span.first else None


def period(text: str) -> Span | None:
    """`1901-1930`, `1901-30`, `1991-20` or `1901`; None for anything else."""
    found = _CELL.fullmatch(text)
    if not found or found["open"] or len(found["first"]) < 3:
        return None
    first = int(found["first"])
    if not found["last"]:
        return Span(first, None)
    last = int(found["last"])
    if len(found["last"]) == 2:
        last = first + (last - first) % 100
    return Span(first, last) if last >= first else None


def split_header(header: str) -> tuple[str, str] | None:
    """The name and the span of a wide file's header, such as `moisture 1901-30` or `0-30 density`."""
    for pattern in _HEADERS:
        if found := pattern.fullmatch(header):
            span = found["first"] + (f"-{found['last']}" if found["last"] else found["open"] or "")
            return found["name"].strip(" _.(:-"), span
    return None
