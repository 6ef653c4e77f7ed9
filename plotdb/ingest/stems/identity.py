"""Which stem each record is of. A tree is known by its plot and tag, and a stem by its tree and tag."""

from dataclasses import dataclass

import pandas as pd

from plotdb.ingest.comparing import among
from plotdb.ingest.loading import Load
from plotdb.ingest.stems.retagging import Retagging, follow_source_ids
from plotdb.ingest.stems.spellings import one_spelling
from plotdb.ingest.stems.stored import STEM_KEY, TREE_KEY, Stored, known_ids

_SOURCES = ["tree_source", "stem_source"]
_OF_THE_FILE = ["by_stem_tag", "stems_have_ids", "tags_repeat"]


@dataclass(frozen=True)
class Identities:
    """The stems of a load, and the changes of tag that it reveals."""

    stems: pd.DataFrame
    """By `stem_key`, in order of tags: the key, the source's IDs, and `stem_id` if the stem is stored."""
    retagging: Retagging


def identify(job: Load, records: pd.DataFrame, stored: Stored) -> tuple[pd.DataFrame, Identities]:
    """Replace the records' tags with a `stem_key`."""
    records = _respelt(job, records, stored)
    written = [*STEM_KEY, *_SOURCES]
    records["name"] = records.groupby(written, dropna=False, sort=False).ngroup()
    names = records[[*written, *_OF_THE_FILE, "name"]].drop_duplicates("name").set_index("name")
    names = names.join(records.groupby("name")["order"].agg(first="min", last="max"))
    names, retagging = follow_source_ids(job, _current_tags(names, stored), records, stored)
    names = names.sort_values(STEM_KEY)
    names["stem_key"] = names.groupby(STEM_KEY, sort=False).ngroup()
    stems = names.set_index("stem_key")[written]
    if not stems.index.is_unique:
        stems = names.sort_values(["last", *_SOURCES]).groupby("stem_key")[written].last()
    stems["stem_id"] = known_ids(stems, retagging.applied(stored.stems), STEM_KEY, "stem_id")
    records["stem_key"] = records["name"].map(names["stem_key"])
    return records.drop(columns=["name", "tag", "stem", *_SOURCES, *_OF_THE_FILE]), Identities(
        stems, retagging
    )


def _respelt(job: Load, records: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    tags = pd.concat([stored.trees[TREE_KEY], stored.former_trees[TREE_KEY]])
    records = records.assign(tag=one_spelling(job.draft, records, tags, "tag", apart="census_id"))
    by_tag = ~records["stems_have_ids"]
    if by_tag.any():
        stems = stored.stems[STEM_KEY]
        if len(stored.former_stems):
            stems = pd.concat([stems, stored.former_stems.merge(stored.trees)[STEM_KEY]])
        given = records.loc[by_tag, [*STEM_KEY, "census_id"]]
        records.loc[by_tag, "stem"] = one_spelling(job.draft, given, stems, "stem", apart="census_id")
    return records


def _current_tags(names: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    """Former tags as the present ones, unless they are in use again, or an ID shows another plant."""
    if names["by_stem_tag"].any():
        names = _with_stored_trees(names, stored)
    if len(stored.former_trees):
        former = stored.former_trees.merge(stored.trees, on=["plot_id", "tree_id"], suffixes=("", "_now"))
        names = _resolved(names, former[~among(former, stored.trees, TREE_KEY)], TREE_KEY, "tree_source")
    if len(stored.former_stems):
        former = stored.former_stems.merge(stored.trees[[*TREE_KEY, "tree_id"]])
        former = former.merge(stored.stems, on=["plot_id", "stem_id"], suffixes=("", "_now"))
        names = _resolved(names, former[~among(former, stored.stems, STEM_KEY)], STEM_KEY, "stem_source")
    return names


def _with_stored_trees(names: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    """A file with stem tags alone takes each stem for a tree, unless the plot has just one such stem."""
    unique = stored.stems.drop_duplicates(["plot_id", "stem"], keep=False).set_index(["plot_id", "stem"])
    tree = names.join(unique["tag"].rename("tree"), on=TREE_KEY)["tree"]
    known = names["by_stem_tag"] & tree.notna()
    return names.assign(tag=names["tag"].mask(known, tree), stem=names["stem"].mask(known, names["tag"]))


def _resolved(names: pd.DataFrame, former: pd.DataFrame, key: list[str], source: str) -> pd.DataFrame:
    found = names[key].join(former.set_index(key), on=key)
    another = found[source].notna() & names[source].notna() & (found[source] != names[source])
    same = found["tag_now"].notna() & ~another
    return names.assign(**{part: names[part].mask(same, found[f"{part}_now"]) for part in key[1:]})
