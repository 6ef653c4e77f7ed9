"""Stems that share their tags, and that only the file's own IDs tell apart."""

import pandas as pd

from plotdb.ingest.comparing import among
from plotdb.ingest.stems.stored import STEM_KEY, TREE_KEY, label
from plotdb.result import Draft

ID_KEY = ["plot_id", "stem_source"]
TAGS = ["tag", "stem"]


def tell_apart(draft: Draft, seen: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """The tags of sightings, with # and its ID after that of each tree or stem but the first to bear it."""
    seen = seen.copy()
    for part, source, key in (("tag", "tree_source", TREE_KEY), ("stem", "stem_source", STEM_KEY)):
        rivals = _rivals(seen, records)
        if rivals.empty:
            break
        first = rivals.groupby(STEM_KEY)[source].transform("first")
        marked = among(seen, rivals[rivals[source].notna() & (rivals[source] != first)], [*key, source])
        tagged = marked & (seen[part] != "")
        seen.loc[marked, part] += "#" + seen.loc[marked, source]
        if tagged.any():
            tags = seen.loc[tagged, STEM_KEY].drop_duplicates().sort_values(STEM_KEY)
            draft.warn(
                f"Stems whose tag another has too: {len(tags):,}. Their IDs keep them apart, and are added "
                f"to their tags, as in {label(*tags.iloc[0][TAGS])}."
            )
    return seen[TAGS]


def unmarked(tags: pd.Series) -> pd.Series:
    """Tags as the field crew knows them."""
    return tags.str.replace("#[^#]*$", "", regex=True)


def visits(seen: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """Each pairing of tags and stem ID, once for each census at which the files have it."""
    found = seen.merge(records.loc[records["name"].isin(seen["name"]), ["name", "census_id"]])
    return found.drop_duplicates([*STEM_KEY, "stem_source", "census_id"])


def _rivals(seen: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """The sightings whose tags stand for several stems, with the best claim first.

    A tag that merely has a new ID at a later census is still one stem, as IDs are sometimes renumbered.
    """
    known = seen.dropna(subset="stem_source")
    shared = known[known.groupby(STEM_KEY)["stem_source"].transform("nunique") > 1]
    if shared.empty:
        return shared
    visited = visits(shared, records)
    together = visited[visited.duplicated([*STEM_KEY, "census_id"])]
    untagged = shared["stems_have_ids"] & (shared["stem"] == "")
    proven = pd.concat([together, shared[shared["moved"] | shared["tags_repeat"] | untagged]])
    rivals = shared[among(shared, proven, STEM_KEY)]
    rivals = rivals.assign(
        moved=among(rivals, rivals[rivals["moved"]], ID_KEY),
        newcomer=rivals["stem_id"].isna() | rivals["moved"],
        digits=rivals["stem_source"].str.len(),
    )
    return rivals.sort_values(["newcomer", "moved", "first", "digits", "stem_source"])
