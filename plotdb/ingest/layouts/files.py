"""A load's files, understood and read into records."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plotdb.errors import DataError, some_of
from plotdb.ingest.headers import Column, unmatched
from plotdb.ingest.layouts.joining import JoinedFaults, Link, join
from plotdb.ingest.layouts.known import PLAIN
from plotdb.ingest.layouts.maps import save_map
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.layouts.records import parse_records
from plotdb.ingest.layouts.sheets import Sheet, check_named_columns, records_plants, understand
from plotdb.ingest.layouts.values import unit_of
from plotdb.ingest.loading import Load
from plotdb.ingest.readers import TextTable
from plotdb.ingest.readers.parking import park


@dataclass(frozen=True)
class CensusFile:
    """A table of measurements, as read and as joined to any tables of stems."""

    table: TextTable
    sheet: Sheet
    links: list[Link]

    def records(self, job: Load, options: CensusOptions) -> pd.DataFrame:
        """Its records, with its place among the load's tables as their `file`."""
        records = parse_records(self.sheet, options, JoinedFaults(job.faults, self.links), job.draft)
        park(self.table)
        return records.rename(columns={"x": "x_m", "y": "y_m"}).assign(
            file=np.int16(job.tables.index(self.table))
        )


def census_files(job: Load, options: CensusOptions) -> list[CensusFile]:
    """The load's tables of measurements. Any other table is one of stems, and is joined to each."""
    check_named_columns(job.tables, options)
    sheets = [understand(table, options) for table in job.tables]
    if options.save_map:
        save_map(options.save_map, sheets, options)
        job.draft.note(f"The map is in {options.save_map}.")
    measured = [sheet for sheet in sheets if records_plants(sheet, job.kind)]
    if not measured and job.kind == "plants":
        measured = sheets
    if not measured:
        table = sheets[0].table
        raise DataError(
            f"{table.name} has no column for dbh, girth or status. Its columns are "
            f"{', '.join(table.frame.columns[:40])}. Name one with --column dbh=HEADER, or a column per "
            "census with --column 'dbh=dbh{census}'. A table of stems is loaded together with its "
            "measurements, and plants with no dbh by `plotdb load plants`."
        )
    lists = [sheet for sheet in sheets if not any(sheet is other for other in measured)]
    files = [_joined(job, sheet, lists, options) for sheet in measured]
    _describe(job, files, options)
    return files


def count_padding(job: Load, files: list[CensusFile], stored: pd.DataFrame) -> None:
    """Count as padding each row that gave no record. `stored` has each record's `file` and `source_row`."""
    used: dict[TextTable, list[pd.Series]] = {table: [] for table in job.tables}
    for file in files:
        rows = stored.loc[stored["file"] == job.tables.index(file.table), "source_row"]
        used[file.table].append(rows)
        for link in file.links:
            used[link.stems].append(link.rows[link.rows.index.isin(rows)])
    for table, parts in used.items():
        idle = table.frame.index[~table.frame.index.isin(pd.concat(parts))].difference(job.faults.rows(table))
        job.padding(table, idle)
        if len(idle) and all(table is not file.table for file in files):
            job.draft.warn(
                f"{table.name}: {len(idle):,} rows are of stems with no measurement here, and count as "
                f"padding; the first is row {idle[0]}."
            )


def _joined(job: Load, sheet: Sheet, lists: list[Sheet], options: CensusOptions) -> CensusFile:
    table, links = sheet.table, []
    # A table of stems must be joined before a table of the trees that it names.
    for stems in sorted(lists, key=lambda stems: not stems.has("stem", "stem_id")):
        joined, link = join(sheet, stems, job.faults)
        sheet = understand(joined, options)
        links.append(link)
    return CensusFile(table, sheet, links)


def _describe(job: Load, files: list[CensusFile], options: CensusOptions) -> None:
    notes = []
    for sheet in (file.sheet for file in files):
        uses = {
            use: Column(column.header, unit_of(sheet, use.split()[0], column.unit, options))
            for use, column in sheet.uses().items()
        }
        job.understood(sheet.table, uses)
        unused = unmatched(sheet.table, uses)
        if unused and sheet.layout is PLAIN:
            notes.append(f"Columns that are kept, but serve no field: {some_of(unused)}.")
        elif sheet.layout is not PLAIN:
            notes.append(f"Recognised as a {sheet.layout.name}.")
    for note in dict.fromkeys(notes):
        job.draft.note(note)
