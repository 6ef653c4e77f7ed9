"""Storing censuses of tagged plants: who each record is of, and what it says."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.layouts.files import census_files, count_padding
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.loading import Load
from plotdb.ingest.names import plot_ids
from plotdb.ingest.stems.blanks import settle_blanks
from plotdb.ingest.stems.individuals import store_records, stored_stems
from plotdb.ingest.stems.timing import place_in_censuses
from plotdb.result import Result
from plotdb.store.database import Database


def load_censuses(kind: str, db: Database, paths: Sequence[Path], options: CensusOptions) -> Result:
    """Store the files' records, all or none."""
    job = Load(kind, paths, options)
    files = census_files(job, options)
    parsed = {file.table: file.records(job, options).assign(file=at) for at, file in enumerate(files)}
    with job.writing(db) as change:
        records = job.accepted(parsed)
        del parsed
        if records.empty:
            raise DataError("Every row of the files is padding, so there is nothing to store.")
        records["plot_id"] = plot_ids(job, records["plot"])
        records = place_in_censuses(job, records, options)
        stored = stored_stems(change.conn, records["plot_id"])
        records = settle_blanks(job, records, stored, options.blank)
        count_padding(job, files, records)
        records = store_records(job, records, stored)
    return job.result(censuses=(pd.DataFrame(records.groupby("census").size().reset_index()), ""))
