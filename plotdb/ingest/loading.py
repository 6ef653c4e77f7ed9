"""The frame that every load shares.

    job = Load("gaps", paths, options)
    parsed = {table: parse(table, options, job.faults) for table in job.tables}
    with job.writing(db):
        records = job.accepted(parsed)
        records["plot_id"] = plot_ids(job, records["plot"])
        job.merge(schema.gap, records, key=["plot_id", "name"])
    return job.result()

Faults and contradictions are gathered to the end of the `with` block, so that the user sees all at once.
"""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field
from sqlalchemy import Table

from plotdb.errors import DataError, UsageError
from plotdb.ingest.census_dates import Spans, take_census_dates
from plotdb.ingest.comparing import PROVENANCE, among, value_columns
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import Column, unmatched
from plotdb.ingest.ledger import Entry
from plotdb.ingest.merging import Merger
from plotdb.ingest.readers import ReadOptions, TextTable, read_table
from plotdb.ingest.readers.parking import park
from plotdb.ingest.revisions import Revisions
from plotdb.options import BaseOptions, Pairs
from plotdb.result import Draft, Result
from plotdb.store.changes import Change
from plotdb.store.database import Database

_CONDUCT = {"dry_run", "skip_invalid", "replace", "reason", "faults", "map", "save_map"}
"""Options that do not bear on what a file says."""


class _Conduct(BaseOptions):
    plot: str | None = Field(None, min_length=1, description="The plot, where the file does not name it.")
    column: Pairs[str] = Field({}, description="FIELD=HEADER: the column that holds a field. Repeatable.")
    dry_run: bool = Field(False, description="Show how the files were understood, and store nothing.")
    skip_invalid: bool = Field(False, description="Store the sound rows; keep the others with their reasons.")
    replace: bool = Field(False, description="Apply what the files change in stored records.")
    reason: str | None = Field(None, description="Why, for the history.")
    faults: Path | None = Field(None, description="Where to save the full list of faults, as CSV.")


class LoadOptions(ReadOptions, _Conduct):
    """What every load takes."""


class Load:
    """One command's files, stored together or not at all."""

    change: Change
    """Set inside `writing`."""

    def __init__(
        self,
        kind: str,
        paths: Sequence[Path],
        options: LoadOptions,
        read: Callable[[Path, ReadOptions], TextTable] = read_table,
    ) -> None:
        if not paths:
            raise UsageError("Name at least one file to load.")
        self.kind, self.options, self.faults = kind, options, Faults()
        self.draft = Draft(f"load {kind}", options.model_dump(mode="json"))
        self.tables = [read(path, options) for path in dict.fromkeys(paths)]
        if len({table.name for table in self.tables}) < len(self.tables):
            named = zip(self.tables, dict.fromkeys(paths), strict=True)
            self.tables = [replace(table, name=str(Path(path).parent / table.name)) for table, path in named]
        self.census_dates: Spans = {}
        for at, table in enumerate(self.tables):
            self.tables[at], spans = take_census_dates(table, self.faults)
            self.census_dates |= spans
        self._entries = {table: Entry(table, self.faults) for table in self.tables}
        self._columns: list[dict[str, Any]] = []
        self._revisions = Revisions()
        self._is_news = False
        for table in self.tables:
            self.faults.add_broken_rows(table)
            for note in table.notes:
                self.draft.warn(note)

    def understood(self, table: TextTable, columns: Mapping[str, Column], others: str = "(kept)") -> None:
        """Say which field each column serves, and what becomes of the others, for --dry-run to show."""
        listed = [(column.header, field, column.unit) for field, column in columns.items()]
        listed += [(header, others, None) for header in unmatched(table, columns)]
        for header, field, unit in listed:
            first = table.frame[header].first_valid_index()
            example = None if first is None else table.frame[header].loc[first]
            self._columns.append(
                {"file": table.name, "column": header, "field": field, "unit": unit, "example": example}
            )

    def padding(self, table: TextTable, rows: Sequence[int] | pd.Index) -> None:
        """Count rows, by number, as holding no observation."""
        entry = self._entries[table]
        entry.padding = np.union1d(entry.padding, np.asarray(rows, np.int64))

    @contextmanager
    def writing(self, db: Database) -> Iterator[Change]:
        """The one transaction. It is kept only if nothing stands in the way, and something is new."""
        options = self.options
        if self.faults.fatal:
            self._stop()
        for table in self.tables:
            park(table)
        reason = options.reason or f"Loaded {', '.join(table.name for table in self.tables)}"
        settings = options.model_dump(mode="json", exclude=_CONDUCT, exclude_defaults=True)
        with db.changing(f"load {self.kind}", reason, create=True) as self.change:
            for entry in self._entries.values():
                entry.open(self.change, self.kind, json.dumps(settings, sort_keys=True))
            self._merger = Merger(self.change, list(self._entries.values()), self._revisions, options.replace)
            yield self.change
            if self.faults.fatal or (len(self.faults) and not options.skip_invalid):
                self._stop()
            if len(self._revisions) and not (options.replace or options.dry_run):
                raise DataError(self._revisions.refusal())
            for entry in self._entries.values():
                entry.close(self.change)
            if not options.replace and all(entry.loaded_whole for entry in self._entries.values()):
                self.change.discard()
                self._merger.tally.clear()
            self._is_news = self.change.kept
            if options.dry_run:
                self.change.discard()

    def accepted(self, parsed: Mapping[TextTable, pd.DataFrame]) -> pd.DataFrame:
        """The records of sound rows, from frames indexed by row number, with `load_id` and `source_row`."""
        parts = []
        for table, records in parsed.items():
            if len(faulty := self.faults.rows(table)):
                records = records[~records.index.isin(faulty)]
            parts.append(records.assign(load_id=self._entries[table].load_id, source_row=records.index))
        whole = pd.concat(parts, ignore_index=True)
        if whole.empty and len(self.faults):
            self._stop()
        return whole

    def refuse(
        self, records: pd.DataFrame, bad: Any, column: str | None, kind: str, remedy: str, values: Any = None
    ) -> pd.DataFrame:
        """Record a fault found in accepted records, and return those of the other rows.

        `bad` is a mask over the records, and `values`, if any, a Series beside them.
        """
        faulty = records.loc[bad, PROVENANCE]
        if faulty.empty:
            return records
        for entry in self._entries.values():
            rows = faulty.loc[faulty["load_id"] == entry.load_id, "source_row"]
            shown = None if values is None else values.loc[rows.index]
            self.faults.add(entry.table, rows.to_numpy(), column, kind, remedy, shown)
        return records[~among(records, faulty, PROVENANCE)]

    def distinct(
        self, records: pd.DataFrame, key: Sequence[str], values: Sequence[str], what: str
    ) -> pd.DataFrame:
        """One record for each key. Exact repeats count once; rows that disagree are all refused."""
        repeated = records[records.duplicated(key, keep=False)]
        if repeated.empty:
            return records
        versions = repeated.drop_duplicates([*key, *values])
        rivals = repeated[among(repeated, versions[versions.duplicated(key)], key)]
        if len(rivals):
            groups = rivals["source_row"].astype("str").groupby([rivals[name] for name in key], dropna=False)
            others = groups.transform(lambda rows: f"rows {', '.join(rows.head(6))}")
            kind, remedy = f"rows that disagree about one {what}", "Keep the right one, or tell them apart."
            records = self.refuse(records, records.index.isin(rivals.index), None, kind, remedy, others)
        return records.drop_duplicates(key)

    def merge(
        self,
        table: Table,
        records: pd.DataFrame,
        key: Sequence[str],
        *,
        additive: bool = False,
        scope: Sequence[str] = (),
    ) -> pd.DataFrame:
        """Store new records, and revise stored ones that differ (which is kept only with --replace).

        Columns that the table lacks are ignored, and those that the records lack are left alone. Returns
        one record for each key, with its `id` if the table has one. With `additive`, filling an empty
        value needs no --replace, and an empty cell erases nothing. With `scope` (such as `census_id`),
        a file sent again under its name also removes its records that it no longer has there.
        """
        records = self.distinct(
            records, key, value_columns(table, records, key), table.name.replace("_", " ")
        )
        return self._merger.merge(table, records, key, additive, scope)

    def result(self, **tables: tuple[pd.DataFrame, str]) -> Result:
        """What was done, with any tables of the loader's own, each as (frame, caption)."""
        draft, options = self.draft, self.options
        files: list[dict[str, Any]] = [
            {"file": table.name, **entry.counts()} for table, entry in self._entries.items()
        ]
        draft.table("files", pd.DataFrame(files), "What became of each file's rows.")
        if self._columns:
            columns = pd.DataFrame(self._columns)
            draft.table("columns", columns, "How each column was understood.", detail=not options.dry_run)
        for name, (frame, caption) in tables.items():
            draft.table(name, frame, caption)
        if self._merger.tally:
            tally = pd.DataFrame(self._merger.tally, ["new", "unchanged", "changed", "removed"]).T
            draft.table("records", tally.reset_index(names="record"), "The files against the database.")
        if len(self._revisions):
            draft.table("changes", self._revisions.frame(), "Stored values that the files change.")
        if len(self.faults):
            draft.table("faults", self.faults.frame(), "Why rows were refused.", detail=True)
            refused = sum(file["rows_refused"] for file in files)
            draft.warn(
                f"Rows refused: {refused:,}.\n{self.faults.summary()}\n{self.faults.write(options.faults)}"
            )
        for file, count in self._merger.kept.items():
            draft.warn(f"Records from {file} that this load does not repeat were kept: {count:,}.")
        draft.note(self._outcome())
        return draft.result()

    def _outcome(self) -> str:
        earlier = sorted({entry.loaded_in for entry in self._entries.values() if entry.loaded_in})
        if not self._is_news and earlier:
            return f"Already loaded, in change {', '.join(map(str, earlier))}; nothing was changed."
        if not self._is_news:
            return "The database already holds all of this; nothing was changed."
        if self.options.dry_run:
            needs = (
                " The changes need --replace." if len(self._revisions) and not self.options.replace else ""
            )
            return f"A dry run: nothing was stored.{needs}"
        return f"Stored as change {self.change.id}."

    def _stop(self) -> None:
        can_skip = not (self.faults.fatal or self.options.skip_invalid)
        advice = "Mend them, or store the other rows with --skip-invalid." if can_skip else ""
        if self.options.dry_run and self._columns:
            used = [column for column in self._columns if not column["field"].startswith("(")]
            fields = dict.fromkeys(f"{column['field']}={column['column']}" for column in used)
            advice += f"\nColumns were understood as {', '.join(fields)}."
        self.faults.raise_if_any(self.options.faults, advice)
