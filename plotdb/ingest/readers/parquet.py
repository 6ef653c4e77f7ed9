"""Parquet files."""

import pyarrow as pa
import pyarrow.parquet

from plotdb.ingest.readers.options import ReadOptions
from plotdb.ingest.readers.source import check_shape, check_unpacked, damaged
from plotdb.ingest.readers.table import Grid
from plotdb.ingest.readers.text import as_text


def read_parquet(name: str, content: bytes, options: ReadOptions) -> Grid:
    """Read every column as text. Rows are numbered from 1."""
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
        about = file.metadata
        check_shape(name, about.num_rows, about.num_columns)
        check_unpacked(name, sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        grid = Grid(file.schema_arrow.names, 1)
        for block in file.iter_batches(batch_size=2**18):
            grid.append([as_text(values) for values in block.columns])
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise damaged(name, "Parquet file", error) from None
    return grid
