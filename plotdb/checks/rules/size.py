"""Rules about diameters."""

import math
from collections.abc import Iterator

import pandas as pd

from plotdb.checks.findings import flag, flag_plot
from plotdb.checks.limits import Limits
from plotdb.checks.records import Visit
from plotdb.methods.rates import grew_too_fast, hom_changed, shrank_too_much
from plotdb.queries.plots import DAYS_A_YEAR

_PAIR = "dbh {last_dbh:.5g} cm at census {last_census}, then {dbh:.5g} cm"
_EVIDENCE = ["dbh", "last_dbh"]
_TENFOLD = (9.0, 15.0)  # ten times a dbh that also grew
_TENTH = (0.09, 0.15)
_CENSUS_RATIO = (0.55, 2.4)  # just inside the smallest change of unit, between inches and cm
_FEWEST_STEMS = 10  # to speak of a whole census
_HIGHEST_HOM_M = 20.0


def unit_slip(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """A dbh ten times, or a tenth of, what the last leads one to expect; or a size that no tree has."""
    now, slipped = visit.now, _slipped(visit.growth, limits)
    if ratio := _census_ratio(visit):
        yield flag_plot(f"Diameters are typically {ratio:.2g} times those before: probably in another unit.")
    else:
        pairs = visit.growth[slipped]
        # The way back from a slip that was flagged at the last census is no second slip.
        back = _slipped(pairs, limits, "last_but_one_", "last_") & (
            (pairs["dbh"] > pairs["last_dbh"]) == (pairs["last_but_one_dbh"] > pairs["last_dbh"])
        )
        yield flag(pairs[~back], f"{_PAIR}: about a factor of ten.", _EVIDENCE)
    huge = now[(now["dbh"] > limits.max_dbh) & ~now.index.isin(slipped.index[slipped])]
    if not ratio:
        yield _each_or_all(huge, "dbh", now, "dbh {dbh:.5g} cm", f"over {limits.max_dbh:g} cm: perhaps in mm")
    high = now[now["hom"] > _HIGHEST_HOM_M]
    yield _each_or_all(
        high, "hom", now, "Measured at {hom:.5g} m", f"over {_HIGHEST_HOM_M:g} m: perhaps in cm"
    )


def growth(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """A stem measured lower down than before may seem to grow, and is excused."""
    pairs = _comparable(visit, limits, lowered=True)
    fast = pairs[grew_too_fast(pairs["last_dbh"], pairs["dbh"], pairs["years"], limits.max_growth)]
    yield flag(fast, f"{_PAIR}: {{rate:.3g}} cm a year.", _EVIDENCE)


def shrinkage(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """A stem measured higher up than before may seem to shrink, and is excused."""
    pairs = _comparable(visit, limits, lowered=False)
    beyond_error = shrank_too_much(pairs["last_dbh"], pairs["dbh"], limits.shrinkage_sd)
    shrunk = pairs[beyond_error & ~(pairs["rate"] > -limits.max_shrinkage)]
    dated = shrunk["rate"].notna()
    yield flag(shrunk[dated], f"{_PAIR}: {{rate:.3g}} cm a year.", _EVIDENCE)
    yield flag(shrunk[~dated], f"{_PAIR}.", _EVIDENCE)


def large_recruit(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """A stem first recorded at a size that it cannot have reached from below the last census's minimum."""
    before = visit.previous
    if before is None or _census_ratio(visit):
        return
    smallest = before.census.min_dbh_cm or before.now["dbh"].quantile(0.01, interpolation="lower")
    new = visit.now[
        visit.last["found"]["census"].isna() & before.now["status"].isna() & before.now["surveyed"]
    ]
    years = ((new["day"] - before.day) / DAYS_A_YEAR).clip(lower=1)
    new = new.assign(smallest=smallest, last_census=before.census.label)
    yield flag(
        new[grew_too_fast(smallest, new["dbh"], years, limits.max_recruit_growth)],
        "New at {dbh:.5g} cm, though census {last_census} measured stems from {smallest:.3g} cm.",
        ["dbh"],
    )


def _comparable(visit: Visit, limits: Limits, *, lowered: bool) -> pd.DataFrame:
    """Pairs of diameters, less unit slips and those measured at a lowered, or else a raised, height."""
    pairs = visit.growth.iloc[:0] if _census_ratio(visit) else visit.growth
    moved = hom_changed(pairs["last_hom"], pairs["hom"], limits.max_hom_change)
    excused = moved & ((pairs["hom"] < pairs["last_hom"]) == lowered)
    pairs = pairs[~excused & ~_slipped(pairs, limits)]
    return pairs.assign(rate=(pairs["dbh"] - pairs["last_dbh"]) / pairs["years"])


def _slipped(pairs: pd.DataFrame, limits: Limits, first: str = "last_", second: str = "") -> pd.Series:
    """Between two records, named by prefix. A sapling can grow tenfold, but no faster than a recruit."""
    start, end = pairs[f"{first}dbh"], pairs[f"{second}dbh"]
    years = (pairs[f"{second}day"] - pairs[f"{first}day"]) / DAYS_A_YEAR
    believable = end - start <= limits.max_recruit_growth * years
    return ((end / start).between(*_TENFOLD) & ~believable) | (end / start).between(*_TENTH)


def _census_ratio(visit: Visit) -> float | None:
    """How much the larger stems have all changed, if by more than growth could do."""
    pairs = visit.growth
    if len(pairs) < _FEWEST_STEMS:
        return None
    ratio = pairs.loc[pairs["last_dbh"] >= pairs["last_dbh"].median(), "ratio"].median()
    return None if math.isnan(ratio) or _CENSUS_RATIO[0] < ratio < _CENSUS_RATIO[1] else float(ratio)


def _each_or_all(odd: pd.DataFrame, column: str, now: pd.DataFrame, value: str, doubt: str) -> pd.DataFrame:
    """A finding for each stem; or one for the census, where it is no slip of single stems."""
    measured = now[column].count()
    if len(odd) >= max(_FEWEST_STEMS, measured / 50):
        return flag_plot(f"The {column} of {len(odd):,} of {measured:,} stems is {doubt}.", column)
    return flag(odd, f"{value}, {doubt}.", [column])
