"""New records against stored ones: which are new, which the same, and what differs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Boolean, Connection, Date, Double, Integer, Table, select

from plotdb.store.bulk import read_frame

PROVENANCE = ["load_id", "source_row"]
_DTYPES = {Integer: "Int64", Double: "float64", Date: "datetime64[s]", Boolean: "boolean"}
_MOST_LISTED = 900  # values in an IN clause
_SAME_WITHIN = 1e-12  # 27.9 mm and 2.79 cm differ in the last binary digit


def value_columns(table: Table, records: pd.DataFrame, key: Sequence[str]) -> list[str]:
    """The columns of the records that say something about the thing itself."""
    return [name for name in records if name in table.c and name not in (*key, "id", *PROVENANCE)]


def among(rows: pd.DataFrame, others: pd.DataFrame, key: Sequence[str]) -> np.ndarray:
    """Which rows have the key of one of the others."""
    if rows.empty or others.empty:
        return np.zeros(len(rows), bool)
    key = list(key)
    found = rows[key].merge(others[key].drop_duplicates(), how="left", indicator=True)
    return (found["_merge"] == "both").to_numpy()


def read_stored(conn: Connection, table: Table, records: pd.DataFrame, key: Sequence[str]) -> pd.DataFrame:
    """The stored rows that share the records' few plots, censuses or the like: all that could match."""
    query = select(table)
    for name in key:
        values = records[name].unique()
        if len(values) <= _MOST_LISTED and not records[name].hasnans:
            query = query.where(table.c[name].in_(values.tolist()))
    return read_frame(conn, query, _dtypes(table))


@dataclass(frozen=True)
class Comparison:
    """Records beside their stored selves. All three frames have the records' index, less the new ones."""

    given: pd.DataFrame
    stored: pd.DataFrame
    differs: pd.DataFrame


def compare(table: Table, records: pd.DataFrame, stored: pd.DataFrame, key: Sequence[str]) -> Comparison:
    """Pair records with stored rows by key. The records' index and keys must be unique."""
    key, dtypes = list(key), _dtypes(table)
    given = records[[name for name in records if name in table.c]]
    given = given.astype({name: dtypes[name] for name in given})
    old = given[key].reset_index(names="_record").merge(stored, on=key).set_index("_record")
    given = given.loc[old.index]
    differs = {name: ~_same(given[name], old[name]) for name in value_columns(table, records, key)}
    return Comparison(given, old, pd.DataFrame(differs, index=old.index, dtype=bool))


def describe(conn: Connection, table: Table, rows: pd.DataFrame, key: Sequence[str]) -> pd.Series:
    """Each row's key in the user's terms, such as `stem 104/2, census 3`."""
    parts = [
        (f"{name.removesuffix('_id')} " + spell(conn, table, rows[name]).replace("", None)) for name in key
    ]
    return pd.Series(
        [", ".join(filter(pd.notna, texts)) for texts in zip(*parts, strict=True)], rows.index, dtype="str"
    )


def spell(conn: Connection, table: Table, values: pd.Series) -> pd.Series:
    """A column as text, with the names of the species, trees and so on in place of their ids."""
    for link in table.c[str(values.name)].foreign_keys:
        return values.map(_names(conn, link.column.table)).astype("str")
    if values.dtype.kind == "f":
        return values.map("{:.12g}".format, na_action="ignore").astype("str")
    return values.astype("str")


def _names(conn: Connection, table: Table) -> dict[int, str]:
    if table.name == "stem":
        tree = table.metadata.tables["tree"]
        stems = conn.execute(select(table.c.id, tree.c.tag, table.c.tag).join_from(table, tree))
        return {key: f"{tag}/{stem}" if stem else tag for key, tag, stem in stems}
    name = next(name for name in ("code", "label", "name", "tag", "id") if name in table.c)
    return {key: str(text) for key, text in conn.execute(select(table.c.id, table.c[name]))}


def _dtypes(table: Table) -> dict[str, Any]:
    return {column.name: _DTYPES.get(type(column.type), "str") for column in table.c}


def _same(new: pd.Series, old: pd.Series) -> np.ndarray:
    if new.dtype.kind == "f":
        return np.isclose(new, old, rtol=_SAME_WITHIN, atol=0, equal_nan=True)
    return (new == old).to_numpy(bool, na_value=False) | (new.isna() & old.isna()).to_numpy()
