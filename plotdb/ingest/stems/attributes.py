"""A tree's species and sex, and a stem's place, are those of the latest census that records them."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from sqlalchemy import Table

from plotdb.ingest.loading import Load
from plotdb.ingest.names import quadrat_ids, species_ids
from plotdb.ingest.stems.stored import Stored
from plotdb.store.bulk import read_frame
from plotdb.store.schema import trees

RECORDED = {name: f"recorded_{name}" for name in ("species", "sex", "x_m", "y_m", "quadrat")}
OF_TREE = ["species_id", "sex"]
OF_STEM = ["x_m", "y_m", "quadrat_id"]

_TREES_AT_ONCE = 10_000
_HISTORY = f"""
SELECT t.plot_id, s.tree_id, s.tag AS stem, m.stem_id, c.ordinal AS "order", m.dbh_cm,
       {", ".join(f"m.{column} AS {name}" for name, column in RECORDED.items())}
FROM stem s JOIN tree t ON t.id = s.tree_id
JOIN measurement m ON m.stem_id = s.id JOIN census c ON c.id = m.census_id WHERE s.tree_id IN :trees
"""
_TYPES = {
    **dict.fromkeys(["stem", "species", "sex", "quadrat"], "str"),
    **dict.fromkeys(["dbh_cm", "x_m", "y_m"], "float64"),
}


def latest_values(job: Load, records: pd.DataFrame, stems: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What the records say of each tree, by `tree_key`, and of each stem, by `stem_key`.

    `stems` has each stem's `plot_id` and `tree_key`, and is in the order of their tags. Where a tree's stems
    disagree at one census, the largest decides. A stem with no place takes its tree's first.
    """
    stem_key = records["stem_key"].to_numpy()
    tree_key = stems["tree_key"].reindex(stem_key).to_numpy()
    ranked = np.lexsort((-stem_key, records["dbh_cm"].fillna(0), records["order"]))
    tree_keys = pd.Index(stems["tree_key"].unique())
    species, sex = (_last(records, name, tree_key, ranked, tree_keys) for name in ("species", "sex"))
    x, y, quadrat = (
        _last(records, name, stem_key, ranked, stems.index) for name in ("x_m", "y_m", "quadrat")
    )
    of_stem = pd.DataFrame({"x_m": x, "y_m": y, "quadrat_id": quadrat_ids(job, stems["plot_id"], quadrat)})
    of_stem = of_stem.fillna(of_stem.groupby(stems["tree_key"]).transform("first"))
    return pd.DataFrame({"species_id": species_ids(job, species), "sex": sex}), of_stem


def bring_up_to_date(job: Load, stored: Stored, tree_ids: Collection[int]) -> None:
    """Set these stored trees and their stems by all their measurements, old and new."""
    ids = sorted(map(int, tree_ids))
    kept = 0
    for first in range(0, len(ids), _TREES_AT_ONCE):
        records = read_frame(job.change.conn, _HISTORY, _TYPES, trees=ids[first : first + _TREES_AT_ONCE])
        if records.empty:
            continue
        records["stem_key"] = records.groupby(["tree_id", "stem"]).ngroup()
        stems = records.groupby("stem_key")[["plot_id", "tree_id", "stem_id"]].first()
        of_tree, of_stem = latest_values(job, records, stems.rename(columns={"tree_id": "tree_key"}))
        kept += _update(job, stored, trees.tree, of_tree)
        kept += _update(job, stored, trees.stem, of_stem.set_axis(stems["stem_id"]))
    if kept:
        job.draft.warn(
            "Trees or stems that keep a corrected species, sex or place, though the files say otherwise: "
            f"{kept:,}. `plotdb history` shows the corrections."
        )


def differs(new: pd.DataFrame, old: pd.DataFrame) -> pd.DataFrame:
    """Where `new` has a value that `old`, with the same labels, has not."""
    return new.notna() & (new != old).fillna(True).astype(bool)


def _last(
    records: pd.DataFrame, name: str, keys: np.ndarray, ranked: np.ndarray, wanted: pd.Index
) -> pd.Series:
    """For each wanted key, the value of its last record in the ranking that has one."""
    if name not in records:
        return pd.Series(index=wanted, dtype="str")
    ranks = np.flatnonzero(records[name].notna().to_numpy()[ranked])
    last = np.full(keys.max() + 1, -1)
    np.maximum.at(last, keys[ranked[ranks]], ranks)
    places = np.append(ranked, -1)[last[wanted]]
    return pd.Series(records[name].array.take(places, allow_fill=True), wanted)


def _update(job: Load, stored: Stored, table: Table, new: pd.DataFrame) -> int:
    """Store the values, but for corrected ones. Returns how many rows kept a correction."""
    query = f"SELECT id, {', '.join(new)} FROM {table.name} WHERE id BETWEEN :first AND :last"
    bounds = {"first": int(new.index.min()), "last": int(new.index.max())}
    old = read_frame(job.change.conn, query, new.dtypes.astype(str).to_dict(), **bounds).set_index("id")
    old = old.reindex(new.index)
    changed = differs(new, old) | (new.isna() & old.notna() & job.options.replace)
    together = {name: ("x_m", "y_m") if name in ("x_m", "y_m") else (name,) for name in new}
    corrected = pd.DataFrame(
        {name: new.index.isin(stored.corrected_ids(table, *together[name])) for name in new}, new.index
    )
    changing = changed & ~corrected
    rows = old.mask(changing, new)[changing.any(axis=1)]
    job.change.update(table, rows.rename_axis("id").reset_index())
    return int((changed & corrected).any(axis=1).sum())
