"""The record of each file loaded: its checksum, its settings, and what became of every row."""

import json
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from sqlalchemy import Connection, func, select

from plotdb.ingest.faults import Faults
from plotdb.ingest.readers import TextTable
from plotdb.store.changes import Change
from plotdb.store.journal import undone
from plotdb.store.schema import history

_LOAD = history.load.c


@dataclass
class Entry:
    """One file of a load."""

    table: TextTable
    faults: Faults
    load_id: int = 0
    padding: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    loaded_in: int | None = None
    """The change that has already loaded this very file with these settings."""
    loaded_whole: bool = False

    def counts(self) -> dict[str, int]:
        refused = self.faults.rows(self.table)
        read, padding = len(self.table.frame), int(np.isin(self.padding, refused, invert=True).sum())
        return {
            "rows_read": read,
            "rows_stored": read - padding - len(refused),
            "rows_padding": padding,
            "rows_refused": len(refused),
        }

    def open(self, change: Change, kind: str, settings: str) -> None:
        """Write the load's row, which records refer to. By itself it is no reason to keep the change."""
        conn = change.conn
        same = select(_LOAD.change_id, _LOAD.rows_refused).filter_by(
            kind=kind, sha256=self.table.sha256, settings=settings
        )
        for earlier in conn.execute(same.order_by(_LOAD.id)).all():
            if earlier.change_id != change.id and earlier.change_id not in undone(conn):
                self.loaded_in, self.loaded_whole = earlier.change_id, not earlier.rows_refused
        self.load_id = (conn.scalar(select(func.max(_LOAD.id))) or 0) + 1
        about = {
            "kind": kind,
            "file_name": self.table.name,
            "sha256": self.table.sha256,
            "settings": settings,
        }
        conn.execute(
            history.load.insert().values(id=self.load_id, change_id=change.id, **about, **self.counts())
        )

    def close(self, change: Change) -> None:
        """Settle the counts, and keep the refused rows with their reasons."""
        change.conn.execute(history.load.update().where(_LOAD.id == self.load_id).values(self.counts()))
        found = self.faults.frame(self.table)
        if found.empty or (self.loaded_in and not change.kept):
            return
        reasons = (found["column"].astype("str") + ": ").fillna("") + found["kind"]
        reasons = reasons.groupby(found["row"]).agg("; ".join)
        written = {broken.row: {"line": broken.text.replace("\0", "")} for broken in self.table.broken}
        cells = self.table.frame.reindex(reasons.index).to_dict("index")
        contents = [
            written.get(row) or {header: cell for header, cell in cells[row].items() if pd.notna(cell)}
            for row in reasons.index
        ]
        refused = {
            "load_id": self.load_id,
            "source_row": reasons.index,
            "reason": reasons.to_numpy(),
            "content": [json.dumps(content, ensure_ascii=False) for content in contents],
        }
        change.insert(history.refused_row, pd.DataFrame(refused))


def file_names(conn: Connection) -> dict[int, str]:
    """The name of the file behind each load."""
    return {row.id: row.file_name for row in conn.execute(select(_LOAD.id, _LOAD.file_name))}
