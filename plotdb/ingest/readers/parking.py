"""Moving a large table's text out of memory once it has been parsed."""

import mmap
import tempfile
from contextlib import suppress
from weakref import WeakSet

import pandas as pd
import pyarrow as pa

from plotdb.ingest.readers.table import TextTable

WORTH_PARKING_CELLS = 2_000_000

_parked: WeakSet[TextTable] = WeakSet()


def park(table: TextTable) -> None:
    """Back the table's columns by a mapped temporary file: they read as before, but only faults read them."""
    frame = table.frame
    if frame.size < WORTH_PARKING_CELLS or table in _parked:
        return
    _parked.add(table)
    # With no room on disk, the text simply stays in memory.
    with suppress(OSError), tempfile.TemporaryFile() as file:
        cells = pa.Table.from_pandas(frame, preserve_index=False)
        with pa.ipc.new_stream(file, cells.schema) as writer:
            writer.write_table(cells)
        file.flush()
        cells = pa.ipc.open_stream(
            pa.py_buffer(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        ).read_all()
        for at, column in enumerate(cells.columns):
            frame.isetitem(at, pd.array(column, dtype="str"))
    pa.default_memory_pool().release_unused()
