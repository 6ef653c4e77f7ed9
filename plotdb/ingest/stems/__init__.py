"""Storing censuses of tagged plants: who each record is of, and what it says."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.layouts.files import census_files, count_padding
from plotdb.ingest.layouts.maps import with_map
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.loading import Load
from plotdb.ingest.names import plot_ids
from plotdb.ingest.stems import account, timing
from plotdb.ingest.stems.identity import identify
from plotdb.ingest.stems.positions import place_on_ground
from plotdb.ingest.stems.screening import one_record_each, settle_blanks
from plotdb.ingest.stems.stored import Stored
from plotdb.ingest.stems.writing import store
from plotdb.result import Result
from plotdb.store.database import Database


def load_censuses(kind: str, db: Database, paths: Sequence[Path], options: CensusOptions) -> Result:
    """Store the files' records, all or none."""
    options = with_map(options)
    job = Load(kind, paths, options)
    files = census_files(job, options)
    parsed = {file.table: file.records(job, options) for file in files}
    with job.writing(db) as change:
        records = job.accepted(parsed)
        del parsed
        _require_records(job, records)
        named = records.pop("plot") if "plot" in records else pd.Series(np.nan, records.index)
        records["plot_id"] = plot_ids(job, named)
        stored = Stored(change.conn, records["plot_id"].unique().tolist())
        records = timing.place_in_censuses(job, records, stored, options)
        records = place_on_ground(job, records, stored)
        records, identities = identify(job, records, stored)
        records = settle_blanks(job, records, identities.stems, stored, options.blank)
        records = one_record_each(job, records, identities.stems)
        _require_records(job, records)
        count_padding(job, files, records)
        tables: dict[str, tuple[pd.DataFrame, str]] = {}
        if len(records) and (options.skip_invalid or not len(job.faults)):
            with timing.dates_following_records(job, records):
                store(job, records, identities, stored)
            tables = account.tables(job, records, identities)
    return job.result(**tables)


def _require_records(job: Load, records: pd.DataFrame) -> None:
    if records.empty and not len(job.faults):
        raise DataError(
            "No row has a size or a status other than padding, so there is nothing to store. If these stems "
            "were measured at an earlier census, load that first; else check --column and --status."
        )
