"""Moving many rows between DataFrames and the database."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection, Date, Executable, Integer, Table, bindparam, text

from plotdb.progress import progress

_CHUNK_ROWS = 50_000


def read_frame(
    conn: Connection, query: str | Executable, dtypes: Mapping[str, str] | None = None, **parameters: Any
) -> pd.DataFrame:
    """A query's rows. A list given as a parameter serves `IN :name`.

    Give `dtypes` for columns that may be wholly null, and for dates and flags, which differ by engine.
    """
    if isinstance(query, str):
        lists = [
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
    names = [name for name in frame.columns if frame[name].notna().any()]
    quote = conn.dialect.identifier_preparer.quote
    target = f"{quote(table.name)} ({', '.join(map(quote, names))})"
    with progress(f"Storing {table.name} rows", len(frame)) as advance:
        for first in range(0, len(frame), _CHUNK_ROWS):
            chunk = frame.iloc[first : first + _CHUNK_ROWS]
            rows = list(zip(*(plain_values(table, chunk[name]) for name in names), strict=True))
            if conn.dialect.name == "sqlite":
                conn.exec_driver_sql(f"INSERT INTO {target} VALUES ({', '.join('?' * len(names))})", rows)
            else:
                cursor: Any = conn.connection.cursor()
                with cursor, cursor.copy(f"COPY {target} FROM STDIN") as copy:
                    for row in rows:
                        copy.write_row(row)
            advance(len(chunk))


def plain_values(table: Table, values: pd.Series) -> list[Any]:
    """A column as the Python values that the drivers and JSON accept, with dates as ISO text."""
    kind = table.c[str(values.name)].type
    if isinstance(kind, Date):
        codes, days = pd.factorize(values)
        spelt = [pd.Timestamp(day).date().isoformat() for day in days] + [None]
        return [spelt[code] for code in codes.tolist()]
    if isinstance(kind, Integer) and values.dtype.kind != "i":
        values = values.astype("Int64")
    elif values.dtype == object:
        # sqlite3 would store NumPy scalars as blobs.
        cells = values.to_numpy(dtype=object, na_value=None)
        return [cell.item() if isinstance(cell, np.generic) else cell for cell in cells]
    return values.to_numpy(dtype=object, na_value=None).tolist()
