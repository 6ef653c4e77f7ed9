"""The census of each record, and the dates of those censuses."""

import pandas as pd
from sqlalchemy import select

from plotdb.ingest.censuses import census_ids
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.loading import Load
from plotdb.store.schema import plots


def place_in_censuses(job: Load, records: pd.DataFrame, options: CensusOptions) -> pd.DataFrame:
    """Add each record's `census_id`, and that census's `order` within its plot."""
    ids = census_ids(job, records["plot_id"], records["census"], records["date"], declared=options.date)
    order = dict(job.change.conn.execute(select(plots.census.c["id", "ordinal"])).all())
    return records.assign(census_id=ids.astype("int64"), order=ids.map(order).astype("int64"))
