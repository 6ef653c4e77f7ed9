"""Moving many rows between DataFrames and the database."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Date, Executable, Integer, Table, bindparam, text

from plotdb.progress import progress

_CHUNK_ROWS = 20_000
_MOST_PARAMETERS = 999  # in one statement, in any build of SQLite


def read_frame(
    conn: Connection, query: str | Executable, dtypes: Mapping[str, str] | None = None, **parameters: Any
) -> pd.DataFrame:
    """A query's rows. A list given as a parameter serves `IN :name`.

    Give `dtypes` for columns that may be wholly null, and for dates and flags, which differ by engine.
    """
    if isinstance(query, str):
        lists: list[Any] = [
            bindparam(name, expanding=True) for name, value in parameters.items() if isinstance(value, list)
        ]
        query = text(query).bindparams(*lists)
    result = conn.execute(query, parameters)
    columns = list(result.keys())
    parts = [_typed(rows, columns, dtypes) for rows in result.partitions(_CHUNK_ROWS)]
    return pd.concat(parts, ignore_index=True) if parts else _typed([], columns, dtypes)


def _typed(rows: Any, columns: list[str], dtypes: Mapping[str, str] | None) -> pd.DataFrame:
    frame = pd.DataFrame.from_records(list(map(tuple, rows)), columns=columns)
    return frame.astype(dtypes) if dtypes else frame


def write_frame(conn: Connection, table: Table, frame: pd.DataFrame) -> None:
    """Insert rows by the engine's quickest route. NaN, NA and NaT become null."""
    names = [name for name, values in frame.items() if values.count()]
    quote = conn.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(quote(str(name)) for name in names)})"
    write = _insert_rows if conn.dialect.name == "sqlite" else _copy_rows
    with progress(f"Storing {table.name} rows", len(frame)) as advance:
        for first in range(0, len(frame), _CHUNK_ROWS):
            chunk = frame.iloc[first : first + _CHUNK_ROWS]
            write(conn, table, target, [chunk[name] for name in names])
            advance(len(chunk))


def _insert_rows(conn: Connection, table: Table, target: str, columns: list[pd.Series]) -> None:
    """SQLite is twice as quick with many rows to a statement, and with NaN, which it stores as null."""
    cells = np.column_stack([_cells(table, values, null=np.nan) for values in columns])
    at_once = _MOST_PARAMETERS // len(columns)
    whole = len(cells) // at_once * at_once
    for part, rows in ((cells[:whole], at_once), (cells[whole:], 1)):
        if len(part):
            values = ", ".join([f"({', '.join('?' * len(columns))})"] * rows)
            batches = list(map(tuple, part.reshape(-1, rows * len(columns)).tolist()))
            conn.exec_driver_sql(f"INSERT INTO {target} VALUES {values}", batches)


def _copy_rows(conn: Connection, table: Table, target: str, columns: list[pd.Series]) -> None:
    cursor: Any = conn.connection.cursor()
    with cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
        for row in zip(*(plain_values(table, values) for values in columns), strict=True):
            copy.write_row(row)


def plain_values(table: Table, values: pd.Series) -> list[Any]:
    """A column as the Python values that the drivers and JSON accept, with dates as ISO text."""
    return _cells(table, values, null=None).tolist()


def _cells(table: Table, values: pd.Series, null: float | None) -> np.ndarray:
    kind = table.c[str(values.name)].type
    if isinstance(kind, Date):
        codes, days = pd.factorize(values)
        spelt = np.datetime_as_string(np.asarray(days).astype("datetime64[D]")).tolist()
        return np.array([*spelt, null], object)[codes]
    if isinstance(kind, Integer) and values.dtype.kind != "i":
        values = values.astype("Int64")
    cells = values.to_numpy(dtype=object, na_value=null)
    if values.dtype == object:  # sqlite3 would store NumPy scalars as blobs
        return np.array([cell.item() if isinstance(cell, np.generic) else cell for cell in cells], object)
    return cells
