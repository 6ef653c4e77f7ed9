"""Storing records by key: the new are added, and those that differ are revised and listed."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from sqlalchemy import Table

from plotdb.ingest.comparing import PROVENANCE, Comparison, among, compare, read_stored
from plotdb.ingest.ledger import Entry, file_names
from plotdb.ingest.revisions import Revisions
from plotdb.store.changes import Change


@dataclass
class Merger:
    """The writing side of `Load.merge`, which says what it does."""

    change: Change
    entries: Sequence[Entry]
    revisions: Revisions
    replacing: bool
    tally: dict[str, np.ndarray] = field(default_factory=dict)
    """By table, the records that were new, unchanged, changed and removed."""
    kept: Counter[str] = field(default_factory=Counter)
    """By earlier file, the records that a load overlapping it did not repeat."""

    def merge(
        self, table: Table, records: pd.DataFrame, key: Sequence[str], additive: bool, scope: Sequence[str]
    ) -> pd.DataFrame:
        stored = read_stored(self.change.conn, table, records, scope or key)
        if stored.empty:
            ids = self._insert(table, records, unchanged=0, changed=0, removed=0)
        else:
            found = compare(table, records, stored, key)
            changed = self._revise(table, records, key, found, additive)
            removed = self._remove(table, key, _omitted(stored, records, found, key, scope)) if scope else 0
            new = records.drop(index=found.stored.index)
            ids = self._insert(table, new, len(found.stored) - changed, changed, removed)
            ids = pd.concat([found.stored["id"].astype("int64"), ids]) if "id" in table.c else ids
        return records.assign(id=ids) if "id" in table.c else records

    def _insert(
        self, table: Table, new: pd.DataFrame, unchanged: int, changed: int, removed: int
    ) -> pd.Series:
        """Add the new records and tally the merge. Returns their ids, if the table has any."""
        ids = self.change.insert(table, new[[name for name in new if name in table.c]])
        self.tally[table.name] = self.tally.get(table.name, 0) + np.array(
            [len(new), unchanged, changed, removed]
        )
        return pd.Series(ids, new.index[: len(ids)])

    def _revise(
        self, table: Table, records: pd.DataFrame, key: Sequence[str], found: Comparison, additive: bool
    ) -> int:
        differs, names = found.differs.copy(), list(found.differs)
        origins = records.reindex(index=differs.index, columns=PROVENANCE)
        if not self.replacing:
            # The same file again must not undo the corrections made since.
            again = [entry.load_id for entry in self.entries if entry.loaded_in]
            differs.loc[origins["load_id"].isin(again) | (len(again) == len(self.entries))] = False
        if additive:
            differs &= found.given[names].notna()
        rows = differs.index[differs.any(axis=1)]
        if rows.empty:
            return 0
        disputed = differs & found.stored[names].notna() if additive else differs
        files = origins["load_id"].map({entry.load_id: entry.table.name for entry in self.entries})
        places = pd.DataFrame({"file": files, "row": origins["source_row"]})
        self.revisions.add_values(self.change.conn, table, key, replace(found, differs=disputed), places)
        values = found.given.loc[rows, names].where(differs.loc[rows], found.stored.loc[rows, names])
        keys = found.stored.loc[rows, table.primary_key.columns.keys()]
        return self.change.update(table, keys.join(values).join(found.given.filter(PROVENANCE)))

    def _remove(self, table: Table, key: Sequence[str], omitted: pd.DataFrame) -> int:
        """A census may come in parts, so only a sound file of the same name counts as a correction."""
        corrected = {
            entry.table.name
            for entry in self.entries
            if entry.faults.rows(entry.table).empty and (self.replacing or not entry.loaded_in)
        }
        removed = 0
        for file, rows in omitted.groupby(omitted["load_id"].map(file_names(self.change.conn))):
            if file in corrected:
                self.revisions.add_removals(self.change.conn, table, key, rows, str(file))
                self.change.delete(table, rows[table.primary_key.columns.keys()])
                removed += len(rows)
            else:
                self.kept[str(file)] += len(rows)
        return removed


def _omitted(
    stored: pd.DataFrame, records: pd.DataFrame, found: Comparison, key: Sequence[str], scope: Sequence[str]
) -> pd.DataFrame:
    """The stored rows in scope that the records lack, of those loads that the records overlap."""
    overlapping = stored["load_id"].isin(found.stored["load_id"].dropna())
    return stored[overlapping & among(stored, records, scope) & ~among(stored, found.stored, key)]
