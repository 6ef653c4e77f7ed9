"""Rules about what was found when."""

from collections.abc import Iterator
from datetime import date, timedelta

import pandas as pd

from plotdb.checks.findings import flag
from plotdb.checks.limits import Limits
from plotdb.checks.records import Visit
from plotdb.store.bulk import read_frame

_MOST_STRAYS = 3, 0.01  # records, or else their share: more than that on nearby days is a field season


def dead_then_alive(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    pairs = visit.beside_last("found")
    revived = pairs[(pairs["last_status"] == "dead") & (pairs["status"] == "alive")]
    yield flag(revived, "Alive, but recorded dead at census {last_census}.", ["last_census"])


def not_revisited(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """Alive at the census before, and now with no record; or recorded missing, and not found alive since."""
    if visit.previous is None:
        return
    before = visit.previous.now
    too_small = before["dbh"] < (visit.census.min_dbh_cm or 0)
    due = visit.now[(before["status"] == "alive") & visit.now["surveyed"] & ~too_small]
    due = due[["status"]].assign(last_census=visit.previous.census.label)
    yield flag(due[due["status"].isna()], "No record, though alive at census {last_census}.")
    if (due["status"] == "missing").any():
        query = """SELECT stem_id FROM stem_census
                   WHERE census_id = :census AND recorded_status = 'missing' AND status = 'missing'"""
        lost = read_frame(visit.stand.conn, query, census=visit.census.id)["stem_id"]
        yield flag(due[due.index.isin(lost)], "Recorded missing, though alive at census {last_census}.")


def date_outside_census(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """Outside the census's own dates, far from its other fieldwork, in the future, or out of order."""
    dated = visit.now.loc[visit.now["date"].notna(), ["date", "day"]]
    first, last = visit.census.start_date or date.min, visit.census.end_date or date.max
    leeway = timedelta(limits.max_date_gap if first == last else 0)  # one date only says roughly when
    outside = ~dated["day"].between((first - leeway).toordinal(), (last + leeway).toordinal())
    tests = {
        f"outside the census's dates, {first} to {last}": outside,
        "in the future": dated["day"] > date.today().toordinal() + 1,
        f"over {limits.max_date_gap} days from the rest of the census": _strays(dated["day"], limits),
    }
    if visit.previous:
        before = visit.previous.now.loc[dated.index]
        tests["no later than the stem's date at the census before"] = before["date"].notna() & (
            dated["day"] <= before["day"]
        )
    told = pd.Series(False, dated.index)
    for words, fails in tests.items():
        yield flag(dated[fails & ~told], f"Dated {{date}}: {words}.", ["date"])
        told |= fails


def _strays(days: pd.Series, limits: Limits) -> pd.Series:
    """Records in a small spell of fieldwork that a long gap divides from the larger ones."""
    counts = days.value_counts().sort_index()
    spell = (counts.index.to_series().diff() > limits.max_date_gap).cumsum()
    size = counts.groupby(spell).transform("sum")
    few, share = _MOST_STRAYS
    return days.isin(size.index[(size <= max(few, share * len(days))) & (size < size.max())])
