"""The census of each record, and the dates of those censuses."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date

import pandas as pd
from sqlalchemy import Connection, func, select

from plotdb.ingest.censuses import census_ids
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.loading import Load
from plotdb.ingest.stems.spellings import one_spelling
from plotdb.ingest.stems.stored import Stored
from plotdb.store.schema import plots, trees

Span = tuple[date, date]

_CENSUS = plots.census.c


def place_in_censuses(
    job: Load, records: pd.DataFrame, stored: Stored, options: CensusOptions
) -> pd.DataFrame:
    """Add each record's `census_id`, and that census's `order` within its plot."""
    known = stored.read("SELECT plot_id, label AS census FROM census WHERE plot_id IN :plots")
    labels = one_spelling(job.draft, records, known, "census", apart="file")
    declared = _declared(job, labels.unique().tolist(), options)
    ids = census_ids(job, records["plot_id"], labels, records["date"], declared=declared).astype("int64")
    rows = job.change.conn.execute(select(plots.census).where(_CENSUS.id.in_(ids.unique().tolist()))).all()
    dated = set(ids[records["date"].notna()].unique())
    if undated := sorted({row.label for row in rows if row.start_date is None and row.id not in dated}):
        job.draft.warn(
            f"No date is known for census {', '.join(undated)}, so it can give no yearly rates. Load the "
            f"file again with --date {undated[0]}=YEAR, or a full date, for each."
        )
    order = ids.map({row.id: row.ordinal for row in rows})
    return records.drop(columns="census").assign(census_id=ids, order=order)


@contextmanager
def dates_following_records(job: Load, records: pd.DataFrame) -> Iterator[None]:
    """A census dated by its records keeps up with them, as more arrive or as they are corrected."""
    conn = job.change.conn
    older = select(plots.census).where(
        _CENSUS.id.in_(records["census_id"].unique().tolist()), _CENSUS.change_id != job.change.id
    )
    own = {row.id: (row.start_date, row.end_date) for row in conn.execute(older)}
    before = _recorded_spans(conn, list(own))
    yield
    following = [key for key, span in own.items() if span in (before.get(key), (None, None))]
    spans = _recorded_spans(conn, following).items()
    job.change.update(plots.census, [{"id": key, "start_date": a, "end_date": b} for key, (a, b) in spans])


def _recorded_spans(conn: Connection, census_ids: Sequence[int]) -> dict[int, Span]:
    m = trees.measurement.c
    query = select(m.census_id, func.min(m.date), func.max(m.date)).where(m.census_id.in_(census_ids))
    return {key: (first, last) for key, first, last in conn.execute(query.group_by(m.census_id))}


def _declared(job: Load, labels: list[str], options: CensusOptions) -> dict[str, Span]:
    """The dates that --date gives, and those of censuses whose label is a date."""
    days = pd.to_datetime(pd.Series(labels, labels), format="%Y-%m-%d", errors="coerce").dropna()
    spans = {str(label): (day.date(), day.date()) for label, day in days.items()}
    unpadded = {label.lstrip("0"): label for label in labels}
    for label, span in options.date.items():
        if found := label if label in labels else unpadded.get(label.lstrip("0")):
            spans[found] = span
        elif not options.map:  # a map may serve the files of every census
            job.draft.warn(f"--date names a census {label} that the files do not have, and so is not used.")
    return spans
