"""A table as CSV and back, a piece at a time. Text is always quoted, so an empty field is null alone."""

import io
from collections.abc import Iterator
from datetime import date
from typing import IO

import pandas as pd
import pyarrow as pa
from pyarrow import csv
from sqlalchemy import Connection, Table

from plotdb.errors import DataError

_ROWS_AT_ONCE = 20_000
_BYTES_AT_ONCE = 4 << 20

_TYPE_NAMES = {str: "text", int: "integer", float: "number", bool: "boolean", date: "date"}
_ARROW = {
    "text": pa.string(),
    "integer": pa.int64(),
    "number": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
}


def column_types(table: Table) -> dict[str, str]:
    return {column.name: _TYPE_NAMES[column.type.python_type] for column in table.c}


def csv_pieces(conn: Connection, table: Table) -> Iterator[tuple[bytes, int]]:
    """The header, then the rows in the order of their keys; each piece with its number of rows."""
    types, quote = column_types(table), conn.dialect.identifier_preparer.quote
    yield f"{','.join(types)}\n".encode(), 0
    # Ordered by bytes, so that the same records make the same file on both engines.
    by_bytes = ' COLLATE "C"' * (conn.dialect.name == "postgresql")
    order = [quote(key.name) + by_bytes * (types[key.name] == "text") for key in table.primary_key]
    query = f"SELECT {', '.join(map(quote, types))} FROM {quote(table.name)} ORDER BY {', '.join(order)}"
    with conn.exec_driver_sql(query, execution_options={"stream_results": True}) as result:
        for rows in result.partitions(_ROWS_AT_ONCE):
            columns = zip(types.items(), zip(*rows, strict=True), strict=True)
            piece = pa.table({name: _array(table, name, kind, values) for (name, kind), values in columns})
            csv.write_csv(piece, text := io.BytesIO(), csv.WriteOptions(include_header=False))
            yield text.getvalue(), len(rows)


def _array(table: Table, name: str, kind: str, values: tuple[object, ...]) -> pa.Array:
    try:
        return pa.array(values).cast(_ARROW[kind])
    except pa.ArrowException as error:  # SQLite lets other programs store anything anywhere
        raise DataError(
            f"Column {name} of table {table.name} holds a value that is not of type {kind} ({error}). "
            "It was put there outside plotdb: mend it there, and try again."
        ) from None


def csv_frames(file: IO[bytes], types: dict[str, str]) -> Iterator[pd.DataFrame]:
    """The rows that `csv_pieces` wrote."""
    converting = csv.ConvertOptions(
        column_types={name: _ARROW[kind] for name, kind in types.items()},
        null_values=[""],
        strings_can_be_null=True,
        quoted_strings_can_be_null=False,
    )
    header = file.readline()
    while piece := _whole_rows(file):
        reading = csv.ReadOptions(use_threads=False, block_size=len(header) + len(piece) + 1)
        rows = csv.read_csv(
            pa.BufferReader(header + piece), reading, csv.ParseOptions(newlines_in_values=True), converting
        )
        yield rows.select(list(types)).to_pandas(types_mapper=pd.ArrowDtype)


def _whole_rows(file: IO[bytes]) -> bytes:
    """The next few megabytes, up to a line break that is outside quotes."""
    parts = [file.read(_BYTES_AT_ONCE) + file.readline()]
    quotes = parts[0].count(b'"')
    while quotes % 2 and (line := file.readline()):
        parts.append(line)
        quotes += line.count(b'"')
    return b"".join(parts)
