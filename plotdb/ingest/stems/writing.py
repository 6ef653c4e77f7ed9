"""Trees, stems and measurements, written from records whose identities are settled."""

import numpy as np
import pandas as pd
from sqlalchemy import Table

from plotdb.ingest.loading import Load
from plotdb.ingest.stems import renaming
from plotdb.ingest.stems.aftermath import close_dead_trees, remove_unrecorded
from plotdb.ingest.stems.attributes import (
    OF_STEM,
    OF_TREE,
    RECORDED,
    bring_up_to_date,
    differs,
    latest_values,
)
from plotdb.ingest.stems.identity import Identities
from plotdb.ingest.stems.stored import TREE_KEY, Stored, known_ids
from plotdb.store.schema import trees

_KEY = ["stem_id", "census_id"]
_ROWS_AT_ONCE = 250_000


def store(job: Load, records: pd.DataFrame, identities: Identities, stored: Stored) -> None:
    """Add what is new, and revise what the records change."""
    stems, retagging = identities.stems, identities.retagging
    stems = stems[stems.index.isin(records["stem_key"])]
    stems = stems.assign(tree_key=stems.groupby(TREE_KEY, sort=False).ngroup())
    of_tree, of_stem = latest_values(job, records, stems)
    held = renaming.rename_trees(job, retagging, stored)
    plants = stems.groupby("tree_key")[[*TREE_KEY, "tree_source"]].first().join(of_tree)
    plants["tree_id"] = _add(job, trees.tree, plants, known_ids(plants, held, TREE_KEY, "tree_id"))
    renaming.move_stems(job, retagging, stored, [held, plants])
    stems = stems.join(of_stem).assign(tree_id=stems["tree_key"].map(plants["tree_id"]))
    stems["stem_id"] = _add(job, trees.stem, stems.assign(tag=stems["stem"]), stems["stem_id"])
    renaming.keep_former_tags(job, retagging, stored)
    _store_measurements(job, records.assign(stem_id=records["stem_key"].map(stems["stem_id"])), stored)
    if len(stored.stems):
        _fill_source_ids(job, stems, stored)
        revised = stored.revised_stems(job.change.id)
        remove_unrecorded(job, revised)
        bring_up_to_date(job, stored, _out_of_date(plants, stems, stored, revised))
    close_dead_trees(job, records.loc[records["whole_tree"], "plot_id"].unique().tolist())


def _add(job: Load, table: Table, rows: pd.DataFrame, ids: pd.Series) -> pd.Series:
    """Insert the rows that have no id, and return the ids of all."""
    rows = rows.rename(columns={f"{table.name}_source": "source_id"})
    new, known = ids.isna().to_numpy(), ids.to_numpy("int64", na_value=0, copy=True)
    known[new] = job.change.insert(table, rows.loc[new, [name for name in rows if name in table.c]])
    return pd.Series(known, ids.index)


def _store_measurements(job: Load, records: pd.DataFrame, stored: Stored) -> None:
    """Large loads go a census at a time, which bounds the memory; each part is in the order of the key."""
    records = records.rename(columns=RECORDED)
    names = [column.name for column in trees.measurement.c if column.name != "change_id"]
    sizes = records["census_id"].value_counts().sort_index()
    for _, censuses in sizes.groupby(sizes.cumsum() // _ROWS_AT_ONCE):
        part = records.loc[records["census_id"].isin(censuses.index), records.columns.intersection(names)]
        part = part.iloc[np.lexsort((part["census_id"], part["stem_id"]))].reindex(columns=names)
        job.merge(trees.measurement, _as_corrected(job, part, stored), _KEY, scope=["census_id"])


def _as_corrected(job: Load, records: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    """A file that still has the very value that was corrected does not bring it back."""
    made = [one for one in stored.corrections if one.table is trees.measurement and one.column in records]
    if not made:
        return records
    near = records[records["stem_id"].isin([one.key[0] for one in made])]
    places = dict(zip(near[_KEY].itertuples(index=False, name=None), near.index, strict=True))
    records, kept = records.astype({one.column: object for one in made}), 0
    for one in (one for one in made if one.key in places):
        written = records.loc[places[one.key], one.column]
        old, new = (pd.Timestamp(v) if one.column == "date" else v for v in (one.old, one.new))
        if (pd.isna(written) and pd.isna(old)) or (pd.notna(written) and written == old):
            records.loc[places[one.key], one.column] = new
            kept += 1
    if kept:
        job.draft.warn(f"Corrected values that stand, though the files still have the old ones: {kept:,}.")
    return records


def _fill_source_ids(job: Load, stems: pd.DataFrame, stored: Stored) -> None:
    """IDs that first appear, or are renumbered, in this load will reveal re-tagging in the next."""
    for table, key, source in (
        (trees.tree, "tree_id", "tree_source"),
        (trees.stem, "stem_id", "stem_source"),
    ):
        both = (
            stems[[key, source]].dropna().merge(stored.stems[[key, source]], on=key, suffixes=("", "_held"))
        )
        new = both[~both[f"{source}_held"].isin(both[source])].drop_duplicates(key)
        job.change.update(table, new[[key, source]].set_axis(["id", "source_id"], axis="columns"))


def _out_of_date(plants: pd.DataFrame, stems: pd.DataFrame, stored: Stored, revised: list[int]) -> set[int]:
    """The trees whose species, sex or stems' places may no longer be those of their latest records."""
    plants, stems = plants.set_index("tree_id")[OF_TREE], stems.set_index("stem_id")[[*OF_STEM, "tree_id"]]
    held = stored.stems.set_index("stem_id")
    changed_plants = differs(plants, stored.trees.set_index("tree_id")[OF_TREE].reindex(plants.index))
    changed_stems = differs(stems, held[stems.columns].reindex(stems.index)).any(axis=1)
    before = held.loc[held.index.isin([*revised, *stems.index[changed_stems]]), "tree_id"]
    after = stems.loc[changed_stems, "tree_id"]
    suspects = {*plants.index[changed_plants.any(axis=1)], *before, *after}
    return suspects & {*held["tree_id"], *stems.loc[stems.index.isin(held.index), "tree_id"]}
