"""Columns of text as dates. One format must explain the whole column."""

import calendar
import datetime
import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from plotdb.ingest.cells import Distinct
from plotdb.ingest.faults import Faults
from plotdb.ingest.readers import TextTable
from plotdb.ingest.readers.options import DateFormat

Date = datetime.date
Reader = Callable[[str], Date | None]

FIRST_YEAR, LAST_YEAR = 1800, 2200
_NO_DATE = ("0", "0000-00-00")
_TIME = re.compile(r"[T ]\s*\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([AP]M)?\s*(Z|UTC|[+-]\d\d(:?\d\d)?)?$", re.I)
_PARTS = re.compile(r"(\d+|[a-z]+)[-/., 年]+(\d+|[a-z]+)[-/., 月]+(\d+)日?", re.I)
_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)|(\d\d?)([a-z]{3})(\d{4})", re.I)
_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {name[:end]: at for at, name in enumerate(_MONTHS.split(), 1) for end in (3, 4, None)}
_FIRST_SURE_SERIAL = 25569
"""1970 in Excel. Smaller counts may be days from 1960 (ForestGEO) or from 1970 (R)."""


def parse_dates(
    table: TextTable, header: str, faults: Faults, *, serial: DateFormat | None = None
) -> pd.Series:
    """Dates (datetime64) from ISO, day-first, month-first, serial or decimal-year text.

    A column of bare years gives 1 July of each. `serial` is the layout's own way of counting days,
    such as "days-1960", if it has one.
    """
    column = Distinct(table, header, faults)
    text = column.text.mask(column.text.isin(_NO_DATE)).dropna()
    readings = {name: text.map(read).dropna() for name, read in _formats(text, table, serial).items()}
    counts = column.counts()
    explained = {name: counts[dates.index].sum() for name, dates in readings.items()}
    best = max(explained, key=explained.__getitem__)
    dates = readings[best]
    rivals = [
        name for name in readings if explained[name] == explained[best] and _clash(readings[name], dates)
    ]
    if rivals and table.options.date_format in (best, *rivals):
        dates = readings[table.options.date_format]
    elif rivals:
        flags = " or ".join(f"--date-format {name}" for name in (best, *rivals))
        column.ask(text[dates.index[0]], "dates that can be read in several ways", f"Say which: {flags}.")
    unread = pd.Series(column.text.index.isin(text.index.difference(dates.index)))
    like = f"like the rest of its column ({text[dates.index[0]]})" if len(dates) else "as 2018-06-30"
    column.refuse(unread, "not a date", f"Write it {like}, or check --date-format.")
    return column.spread(
        pd.Series(np.array(dates.tolist(), "datetime64[s]"), dates.index).reindex(unread.index)
    )


def _formats(text: pd.Series, table: TextTable, serial: DateFormat | None) -> dict[str, Reader]:
    """The formats in the running. A flag rules out its rivals, but not dates that speak for themselves."""
    asked = table.options.date_format
    orders: dict[str, Reader] = {
        "year-first": partial(_ordered, "ymd"),
        "day-first": partial(_ordered, "dmy"),
        "month-first": partial(_ordered, "mdy"),
    }
    if text.str.match(r"\d{4}-").all():
        return {"year-first": orders["year-first"]}
    counted: dict[str, Reader] = {
        "excel": partial(_days_from, Date(1899, 12, 30)),
        "days-1960": partial(_days_from, Date(1960, 1, 1)),
        "days-1970": partial(_days_from, Date(1970, 1, 1)),
        "excel-1904": partial(_days_from, Date(1904, 1, 1)),
    }
    if asked in ("day-first", "month-first"):
        orders = {asked: orders[asked], "year-first": orders["year-first"]}
    elif asked != "year-first" and not text.str.match(r"\d{4}|\d\d-\d\d-\d\d$").any():
        del orders["year-first"]  # nobody puts a two-digit year first, but with hyphens
    years = {"decimal-year": _decimal_year if text.str.fullmatch(r"\d{4}[.,]\d*[1-9]\d*").any() else _year}
    if known := next((name for name in (asked, serial) if name in counted), None):
        return orders | {known: counted[known]} | ({} if asked == known else years)
    if text.str.fullmatch(r"\d{4}([.,]\d+)?").any() and not text.str.fullmatch(r"\d{5}([.,]\d+)?").any():
        return orders | years
    sure = (pd.to_numeric(text, errors="coerce") >= _FIRST_SURE_SERIAL).any()
    return orders | years | {name: counted[name] for name in list(counted)[: 1 if sure else 3]}


def _clash(one: pd.Series, other: pd.Series) -> bool:
    return one.to_dict() != other.to_dict()


def _ordered(order: str, text: str) -> Date | None:
    text = _TIME.sub("", text)
    found = _PARTS.fullmatch(text) or _PACKED.fullmatch(text)
    if not found:
        return None
    parts = dict(zip(order, filter(None, found.groups()), strict=True))
    if order == "mdy" and parts["m"].isdigit() and "." in text:
        return None  # dates with dots put the day first
    month = int(parts["m"]) if parts["m"].isdigit() else _MONTH_NUMBERS.get(parts["m"].lower())
    if month is None or len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
        return None
    try:
        return _plausible(Date(_full_year(parts["y"]), month, int(parts["d"])))
    except (ValueError, OverflowError):
        return None


def _full_year(digits: str) -> int:
    """A two-digit year is the latest that is not in the future."""
    if len(digits) == 4:
        return int(digits)
    now = Date.today().year
    return now - (now - int(digits)) % 100


def _number(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d{1,5}([.,]\d+)?", text) else None


def _days_from(origin: Date, text: str) -> Date | None:
    days = None if re.fullmatch(r"\d\d?[.,]\d{3}", text) else _number(text)  # 21,423 is not day 21
    return None if days is None else _plausible(origin + datetime.timedelta(days // 1))


def _year(text: str) -> Date | None:
    year = _number(text)
    return Date(int(year), 7, 1) if year and year % 1 == 0 and FIRST_YEAR <= year <= LAST_YEAR else None


def _decimal_year(text: str) -> Date | None:
    year = _number(text)
    if year is None or not FIRST_YEAR <= year <= LAST_YEAR:
        return None
    days = 365 + calendar.isleap(int(year))
    return Date(int(year), 1, 1) + datetime.timedelta(min(round(year % 1 * days), days - 1))


def _plausible(date: Date) -> Date | None:
    return date if FIRST_YEAR <= date.year <= LAST_YEAR else None
