"""Storing the changes of tag that a load reveals. Former tags are kept, so that they still resolve."""

import pandas as pd

from plotdb.ingest.comparing import among
from plotdb.ingest.loading import Load
from plotdb.ingest.stems.retagging import Retagging
from plotdb.ingest.stems.stored import STEM_KEY, TREE_KEY, Stored
from plotdb.store.schema import trees

_AS_FORMER = {"tag": "former_tag"}


def rename_trees(job: Load, retagging: Retagging, stored: Stored) -> pd.DataFrame:
    """Give wholly re-tagged trees their new tags, where free. Returns the stored trees as they now are."""
    if retagging.trees.empty:
        return stored.trees
    renamed = retagging.trees[~among(retagging.trees, stored.trees, TREE_KEY)]
    renamed = renamed.merge(stored.trees.rename(columns=_AS_FORMER)).drop_duplicates(TREE_KEY)
    job.change.update(trees.tree, renamed[["tree_id", "tag"]].rename(columns={"tree_id": "id"}))
    tags = stored.trees["tree_id"].map(renamed.set_index("tree_id")["tag"]).astype("str")
    return stored.trees.assign(tag=tags.fillna(stored.trees["tag"]))


def move_stems(job: Load, retagging: Retagging, stored: Stored, all_trees: list[pd.DataFrame]) -> None:
    """Put re-tagged stored stems under their new trees and tags."""
    if retagging.stems.empty:
        return
    tree_ids = pd.concat(all_trees)[[*TREE_KEY, "tree_id"]].drop_duplicates()
    moves = retagging.stems.dropna(subset="stem_id").merge(tree_ids)[["stem_id", "tree_id", "stem"]]
    moves = moves[~among(moves, stored.stems, ["stem_id", "tree_id", "stem"])]
    rows = moves.rename(columns={"stem_id": "id", "stem": "tag"})
    if among(moves, stored.stems, ["tree_id", "stem"]).any():
        # Stems that swap tags must first let go of their own.
        job.change.update(trees.stem, rows[["id"]].assign(tag="moving " + rows["id"].astype("str")))
    job.change.update(trees.stem, rows)


def keep_former_tags(job: Load, retagging: Retagging, stored: Stored) -> None:
    """Note what the re-tagged were called, but for tags that are in use or already noted."""
    if retagging.stems.empty:
        return
    now = Stored(stored.conn, stored.plot_ids)
    former = retagging.trees.merge(now.trees)[["plot_id", "former_tag", "tree_id"]]
    former = former.rename(columns={"former_tag": "tag"})
    known = pd.concat([now.trees, now.former_trees])[[*TREE_KEY, "tree_id"]].drop_duplicates(TREE_KEY)
    former = former[~among(former, known, TREE_KEY)]
    job.change.insert(trees.former_tree_tag, former)
    stems = retagging.stems.drop(columns="stem_id").merge(now.stems[[*STEM_KEY, "stem_id"]])
    stems = stems.merge(pd.concat([known, former]).rename(columns=_AS_FORMER))
    stems = stems[["tree_id", "former_stem", "stem_id"]].rename(columns={"former_stem": "stem"})
    key = ["tree_id", "stem"]
    stems = stems[~among(stems, pd.concat([now.stems[key], now.former_stems[key]]), key)].drop_duplicates(key)
    job.change.insert(trees.former_stem_tag, stems.rename(columns={"stem": "tag"}))
