"""Which censuses bound each period, and the size from which trees count."""

import math
from itertools import pairwise

from plotdb.errors import DataError, UsageError, choices
from plotdb.queries import plots
from plotdb.queries.coverage import smallest_dbh_cm
from plotdb.queries.plots import Census, Interval
from plotdb.studies.selection import Selection
from plotdb.studies.size_matrix.options import CLOSED, EVERY_PERIOD, OPEN, Options
from plotdb.studies.study import Study

USUAL_MIN_DBH_CM = 2.0


def choose_periods(study: Study, chosen: Selection, options: Options) -> dict[str, Interval]:
    if options.event:
        periods = _around_event(study, chosen, options.event)
    elif options.period:
        pairs = [_censuses(chosen, name, text) for name, text in options.period.items()]
        periods = dict(zip(options.period, chosen.between(pairs), strict=True))
    else:
        periods = {f"{each.start.label}-{each.end.label}": each for each in chosen.intervals()}
    for option in ("growth", "mortality_degree"):
        for name in getattr(options, option).keys() - {*periods, EVERY_PERIOD}:
            raise UsageError(f"{options.flag(option)} names no period {name!r}. {choices(name, periods)}")
    if len({CLOSED, OPEN} & set(periods)) == 1:
        study.warn(f"The disturbance experiments need both a period named {CLOSED} and one named {OPEN}.")
    return periods


def minimum_dbh(study: Study, periods: dict[str, Interval], options: Options) -> float:
    """As asked; otherwise the paper's 2 cm, unless a census did not measure trees so small."""
    if asked := options.classes[0] if options.classes else options.min_dbh:
        return asked
    censuses = {census.id: census for each in periods.values() for census in (each.start, each.end)}
    measured = {
        census.label: census.min_dbh_cm or math.floor(10 * smallest_dbh_cm(study.conn, census) + 1e-6) / 10
        for census in censuses.values()
    }
    label, smallest = max(measured.items(), key=lambda item: item[1])
    if smallest <= USUAL_MIN_DBH_CM:
        return USUAL_MIN_DBH_CM
    study.warn(
        f"Trees count from {smallest:g} cm, because census {label} measured nothing smaller. If smaller "
        "ones were looked for, give --min-dbh.",
        "periods",
    )
    return smallest


def recruitment_exposure(chosen: Selection, periods: dict[str, Interval]) -> dict[Interval, float]:
    """The consecutive intervals within the periods, with their years, times their area if that varies."""
    known = {(each.start, each.end): each for each in periods.values()}
    pairs = [
        (start, end)
        for start, end in pairwise(chosen.censuses)
        if any(first.ordinal <= start.ordinal < last.ordinal for first, last in known)
    ]
    others = [pair for pair in pairs if pair not in known]
    known |= zip(others, chosen.between(others), strict=True)
    within = [known[pair] for pair in pairs]
    if all(census.surveyed is None for census in chosen.censuses) or chosen.boundary is None:
        return {each: each.years for each in within}
    return {each: each.years * chosen.mapped_area(each.start, each.end).area for each in within}


def _censuses(chosen: Selection, name: str, text: str) -> tuple[Census, Census]:
    labels = [label.strip() for label in text.split(":")]
    if len(labels) != 2 or not name:
        raise UsageError(f"--period {name}={text} should be NAME=FROM:TO, with the labels of two censuses.")
    start, end = (plots.find_census(chosen.censuses, label) for label in labels)
    if start.ordinal >= end.ordinal:
        raise UsageError(f"--period {name}={text} must go from an earlier census to a later one.")
    return start, end


def _around_event(study: Study, chosen: Selection, name: str) -> dict[str, Interval]:
    """The closed period ends at the last census before the event; the open one runs on from there."""
    events = plots.events(study.conn, chosen.plot)
    dates = [date for event, date in events if event.casefold() == name.casefold()]
    if not dates:
        raise UsageError(
            f"Plot {chosen.plot.name} has no event {name!r}. {choices(name, dict(events))} "
            f"Store one with `plotdb plot {chosen.plot.name} --event NAME=DATE`."
        )
    days = [plots.census_day(study.conn, census) for census in chosen.censuses]
    if any(map(math.isnan, days)):
        raise DataError(
            f"An undated census cannot be placed before or after {name}. Date each with "
            f"`plotdb plot {chosen.plot.name} --date LABEL=DATE`, or name the periods with --period."
        )
    dates = [date for date in dates if days[0] < date.toordinal() < days[-1]] or dates
    before = [census for census, day in zip(chosen.censuses, days, strict=True) if day < dates[0].toordinal()]
    if not 2 <= len(before) < len(days):
        raise DataError(
            f"{name} ({dates[0]}) needs two censuses before it and one after, but has {len(before)} and "
            f"{len(days) - len(before)}. Widen --from and --to, or name the periods with --period."
        )
    if len(dates) > 1:
        study.warn(f"{name} happened {len(dates)} times; the first ({dates[0]}) divides the periods.")
    closed, opened = chosen.between([(before[0], before[-1]), (before[-1], chosen.censuses[-1])])
    return {CLOSED: closed, OPEN: opened}
