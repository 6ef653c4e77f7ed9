"""The ids of the censuses that a file names, made and put in order where they are new."""

import re
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

import pandas as pd
from sqlalchemy import Connection, func, select

from plotdb.ingest.loading import Load
from plotdb.store.schema import plots, trees

_YEAR = re.compile(r"(18|19|20|21)\d\d")


def census_ids(
    job: Load,
    plot_id: pd.Series,
    labels: pd.Series,
    dates: pd.Series | None = None,
    *,
    declared: Mapping[str, tuple[date, date]] | None = None,
    span: bool = True,
) -> pd.Series:
    """Each record's census (NA for no label). A plot's censuses are ordered by date, or else by label.

    `dates` are the records' own. With `span`, the first and last become the dates of a new census; pass
    False where each record keeps its date. `declared` gives first and last days by label, as --date does.
    A new census with no date at all, labelled with a year, spans that year.
    """
    given = pd.DataFrame({"plot_id": plot_id, "label": labels, "date": pd.NaT if dates is None else dates})
    groups = given.groupby(["plot_id", "label"])
    seen = groups["date"].agg(["min", "median", "max"])
    ids: list[int] = []
    for plot, part in seen.groupby(level="plot_id"):
        known = {**_dates_in_files(job, int(plot)), **(declared or {})}
        ids += _plot_censuses(job, int(plot), part.droplevel("plot_id"), known, span)
    places = groups.ngroup().fillna(-1).to_numpy("int64")
    return pd.Series(pd.array(ids, "Int64").take(places, allow_fill=True), labels.index)


def in_natural_order(labels: Sequence[str]) -> list[str]:
    """2 before 10; and 89 before 04, since two-digit labels with such a gap between them are years."""
    if all(re.fullmatch(r"\d\d", label) for label in labels):
        ordered = sorted(labels)
        for at, (low, high) in enumerate(pairwise(ordered), 1):
            if int(high) - int(low) > 30:
                return ordered[at:] + ordered[:at]
    return sorted(labels, key=_natural)


def _natural(label: str) -> list[Any]:
    parts = re.split(r"(\d+)", label.casefold())
    return [*(int(part) if at % 2 else part for at, part in enumerate(parts)), -1, label]


def _dates_in_files(job: Load, plot_id: int) -> dict[str, tuple[date, date]]:
    name = job.change.conn.scalar(select(plots.plot.c.name).where(plots.plot.c.id == plot_id))
    spans = job.census_dates.items()
    return {label: span for (plot, label), span in spans if job.options.plot or plot in (None, name)}


def _plot_censuses(
    job: Load, plot_id: int, seen: pd.DataFrame, declared: Mapping[str, tuple[date, date]], span: bool
) -> list[int]:
    conn, census = job.change.conn, plots.census
    rows = conn.execute(select(census).where(census.c.plot_id == plot_id).order_by(census.c.ordinal))
    stored = {row.label: row for row in rows}
    spans = {label: declared[label] for label in seen.index if label in declared}
    new = [label for label in seen.index if label not in stored]
    for label in set(new) - set(spans):
        first, last = seen.loc[label, ["min", "max"]]
        if pd.isna(first) and _YEAR.fullmatch(label):
            spans[label] = date(int(label), 1, 1), date(int(label), 12, 31)
        elif pd.notna(first) and span:
            spans[label] = first.date(), last.date()
    days = {label: _stored_day(conn, row) for label, row in stored.items()}
    days |= {label: day.date() for label, day in seen["median"].dropna().items() if not days.get(label)}
    days |= {label: first + (last - first) / 2 for label, (first, last) in spans.items()}
    ordinals = _ordinals(_order(job, list(stored), new, days), {k: row.ordinal for k, row in stored.items()})
    job.change.update(census, [{"id": row.id, "ordinal": ordinals[label]} for label, row in stored.items()])
    records = pd.DataFrame(
        [(plot_id, label, ordinals[label], *spans.get(label, (None, None))) for label in seen.index],
        columns=["plot_id", "label", "ordinal", "start_date", "end_date"],
    )
    merged = job.merge(census, records.sort_values("ordinal"), ["plot_id", "label"], additive=True)
    return merged["id"].sort_index().tolist()


def _stored_day(conn: Connection, census: Any) -> date | None:
    """The median date of a census's measurements, which one mistyped year cannot move; else its own."""
    m = trees.measurement.c
    dated = select(m.date, func.count()).where(m.census_id == census.id, m.date.is_not(None))
    counts = conn.execute(dated.group_by(m.date).order_by(m.date)).all()
    to_go = sum(count for _, count in counts) / 2
    for day, count in counts:
        to_go -= count
        if to_go <= 0:
            return day
    return census.start_date or census.end_date


def _order(job: Load, stored: list[str], new: list[str], days: Mapping[str, date | None]) -> list[str]:
    natural = in_natural_order(stored + new)
    if all(days.get(label) for label in natural):
        return sorted(natural, key=lambda label: str(days[label]))
    order = list(stored)
    for label in sorted(new, key=natural.index):
        day = days.get(label)
        later = [
            at
            for at, other in enumerate(order)
            if (
                str(days[other]) > str(day)
                if day and days.get(other)
                else natural.index(other) > natural.index(label)
            )
        ]
        order.insert(min(later, default=len(order)), label)
    if new and len(order) > 1 and not (all(map(str.isdigit, order)) and order == sorted(order, key=_natural)):
        job.draft.warn(
            f"Not every census has a date, so their labels decide their order: {', '.join(order)}. "
            "If that is wrong, give their dates."
        )
    return order


def _ordinals(order: list[str], stored: Mapping[str, int]) -> dict[str, int]:
    """Numbers in the given order that keep the stored ones if they can, and else collide with none."""
    numbers: list[int] = []
    for at, label in enumerate(order):
        following = next(
            ((stored[other], gap) for gap, other in enumerate(order[at:]) if other in stored), None
        )
        if following is None:
            numbers.append((numbers[-1] if numbers else 0) + plots.ORDINAL_STEP)
        elif label in stored or not numbers:
            numbers.append(following[0] - plots.ORDINAL_STEP * following[1])
        else:
            numbers.append(numbers[-1] + (following[0] - numbers[-1]) // (following[1] + 1))
    if any(low >= high for low, high in pairwise(numbers)):
        numbers = [max(stored.values()) + plots.ORDINAL_STEP * at for at in range(1, len(order) + 1)]
    return dict(zip(order, numbers, strict=True))
