"""What a file's own stem IDs reveal: a stem that has changed its tag, or a tag that two stems share."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.comparing import among
from plotdb.ingest.loading import Load
from plotdb.ingest.stems.stored import STEM_KEY, TREE_KEY, Stored, label
from plotdb.store.schema import trees

_ID = ["plot_id", "stem_source"]
_TAGS = ["tag", "stem"]
_WRITTEN = ["plot_id", "former_tag", "former_stem"]
_FEWEST_TO_DOUBT = 3
_SAME_PLACE_M = 5.0


@dataclass(frozen=True)
class Retagging:
    """The stems that are known by another tag than the one that a file or the database has."""

    stems: pd.DataFrame
    """Each one's key, `former_tag` and `former_stem`; and `stem_id` if it is stored under the former."""
    trees: pd.DataFrame
    """The plot, `former_tag` and `tag` of each tree that has wholly given up a tag."""

    def applied(self, stored_stems: pd.DataFrame) -> pd.DataFrame:
        """Stored stems under their new tags."""
        new = stored_stems[["stem_id"]].join(
            self.stems.dropna(subset="stem_id").set_index("stem_id"), on="stem_id"
        )
        return stored_stems.assign(**{part: new[part].fillna(stored_stems[part]) for part in _TAGS})


def follow_source_ids(
    job: Load, names: pd.DataFrame, records: pd.DataFrame, stored: Stored
) -> tuple[pd.DataFrame, Retagging]:
    """Give each of a file's names the latest tags of its stem, made unique where two stems share them."""
    names = names.assign(stem_source=names["stem_source"].mask(_ambiguous(job, names, records)))
    seen = _irregular(
        pd.concat([names.reset_index(), stored.stems[[*STEM_KEY, *_ID[1:], "tree_source", "stem_id"]]])
    )
    seen = seen.assign(former_tag=seen["tag"], former_stem=seen["stem"]).astype({"stem_id": "Int64"})
    retired = seen.iloc[:0][["plot_id", "former_tag", "tag"]]
    if len(seen):
        seen = _with_stored_spans(seen, stored)
        seen[_TAGS] = _latest_tags(seen)
        _doubt_the_ids(seen, records, stored)
        _ask_before_altering(job, seen)
        retired = _retired_tags(seen)
        seen["tag"] = seen[_WRITTEN[:2]].merge(retired, how="left")["tag"].fillna(seen["tag"])
        seen["moved"] = _moved(seen)
        seen[_TAGS] = _told_apart(job, seen, records)
        given = seen.dropna(subset="name").set_index("name")[_TAGS]
        names = names.assign(**{part: given[part].reindex(names.index).fillna(names[part]) for part in _TAGS})
        retired = retired[["plot_id", "former_tag"]].merge(seen[["plot_id", "former_tag", "tag"]])
        retired = retired.drop_duplicates().drop_duplicates(_WRITTEN[:2], keep=False)
        seen = seen[seen["moved"]]
    moves = seen[[*STEM_KEY, *_WRITTEN[1:], "stem_id"]].drop_duplicates()
    return names, Retagging(moves.sort_values(_WRITTEN, ignore_index=True), retired)


def _ambiguous(job: Load, names: pd.DataFrame, records: pd.DataFrame) -> np.ndarray:
    """An ID that two stems bear at one census identifies neither."""
    shared = names[names["stem_source"].notna() & names.duplicated(_ID, keep=False)]
    visits = _visits(shared.reset_index(), records).drop_duplicates([*STEM_KEY, *_ID[1:], "census_id"])
    twice = visits[visits.duplicated([*_ID, "census_id"])].drop_duplicates(_ID)
    if len(twice):
        job.draft.warn(
            f"IDs that several stems share at one census: {len(twice):,}, such as {twice['stem_source'].min()}. "
            "Those stems are known by their tags alone."
        )
    return among(names, twice, _ID)


def _visits(seen: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """The names, once for each census at which the files have them."""
    return seen.merge(
        records.loc[records["name"].isin(seen["name"]), ["name", "census_id"]].drop_duplicates()
    )


def _irregular(seen: pd.DataFrame) -> pd.DataFrame:
    """The names of the trees in which an ID has several tags, or a tag several IDs."""
    known = seen.dropna(subset="stem_source").drop_duplicates([*STEM_KEY, "stem_source"])
    odd = known[known.duplicated(_ID, keep=False) | known.duplicated(STEM_KEY, keep=False)]
    seen = seen[among(seen, odd, TREE_KEY)].reset_index(drop=True)
    stored_twice = seen["stem_id"].notna() & seen.assign(given=seen["stem_id"].isna()).duplicated(
        [*_ID, "given"], keep=False
    )
    return seen.assign(stem_source=seen["stem_source"].mask(stored_twice))


def _with_stored_spans(seen: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    spans = seen[["stem_id"]].join(stored.spans, on="stem_id")
    stems, corrected = stored.stems, stored.corrected_ids(trees.stem, "tag", "tree_id")
    by_hand = stems["stem_id"].isin(corrected) | stems["tree_id"].isin(
        stored.corrected_ids(trees.tree, "tag")
    )
    return seen.assign(
        first=seen["first"].fillna(spans["first"]),
        last=seen["last"].fillna(spans["last"]),
        corrected=seen["stem_id"].isin(stems.loc[by_hand, "stem_id"]).to_numpy(bool),
        **{flag: seen[flag].eq(True) for flag in ("stems_have_ids", "tags_repeat")},
    )


def _latest_tags(seen: pd.DataFrame) -> pd.DataFrame:
    """Each ID's tags at its last census. A correction outranks any, and a #mark of ours is no change."""
    known = seen.dropna(subset="stem_source")
    known = known.assign(given=known["stem_id"].isna()).sort_values(["corrected", "last", "given", *_TAGS])
    latest = known.groupby(_ID)[_TAGS].transform("last")
    held = known[_ID].merge(known.loc[~known["given"], [*_ID, *_TAGS]], how="left").set_axis(known.index)
    marked = np.logical_and.reduce(
        [
            (held[part] == latest[part]) | (held[part].str.replace("#[^#]*$", "", regex=True) == latest[part])
            for part in _TAGS
        ]
    )
    latest.loc[marked, _TAGS] = held.loc[marked, _TAGS]
    return latest.reindex(seen.index).fillna(seen[_TAGS])


def _moved(seen: pd.DataFrame) -> pd.Series:
    unmarked = {part: seen[part].str.replace("#[^#]*$", "", regex=True) for part in _TAGS}
    changed = [
        (seen[part] != seen[f"former_{part}"]) & (unmarked[part] != seen[f"former_{part}"]) for part in _TAGS
    ]
    return changed[0] | changed[1]


def _doubt_the_ids(seen: pd.DataFrame, records: pd.DataFrame, stored: Stored) -> None:
    """IDs that were numbered afresh for each file pair stems of other species, or in other places."""
    movers = seen[among(seen, seen[_moved(seen)].dropna(subset="stem_source"), _ID)]
    given = movers[[*_ID, "name"]].merge(records[["name", "species", "x_m", "y_m"]].drop_duplicates("name"))
    codes = stored.read(
        """SELECT DISTINCT t.species_id, s.code AS species
           FROM tree t JOIN species s ON s.id = t.species_id WHERE t.plot_id IN :plots"""
    )
    held = movers[[*_ID, "stem_id"]].merge(
        stored.stems.merge(codes, how="left")[["stem_id", "species", "x_m", "y_m"]]
    )
    ids = pd.concat([given, held]).groupby(_ID)
    shift = ids[["x_m", "y_m"]].max() - ids[["x_m", "y_m"]].min()
    unlike = (ids["species"].nunique() > 1) | (shift > _SAME_PLACE_M).any(axis=1)
    swapped = among(
        movers[_moved(movers)],
        seen.assign(tag=seen["former_tag"], stem=seen["former_stem"])[_moved(seen)],
        STEM_KEY,
    )
    if unlike.sum() >= _FEWEST_TO_DOUBT and unlike.mean() > 0.5 and swapped.any():
        raise DataError(
            f"The IDs of {len(unlike):,} stems go with other tags at another census, and mostly with other "
            f"species or places too (ID {unlike.idxmax()[1]}, for one). They seem to have been numbered afresh. "
            "To pair records by their tags alone, give --column stem_id= --column tree_id=."
        )


def _ask_before_altering(job: Load, seen: pd.DataFrame) -> None:
    """Another tag at a later census is a re-tagging; at the same census, it is a correction."""
    last = seen.groupby(_ID)["last"].transform("max")
    altered = seen[_moved(seen) & seen["stem_id"].notna() & (seen["last"] == last)]
    if len(altered) and not (job.options.replace or job.options.dry_run):
        one = altered.sort_values(_WRITTEN).iloc[0]
        raise DataError(
            f"Stored tags that would change: {len(altered):,}. The stem with ID {one['stem_source']} is stored as "
            f"{label(one['former_tag'], one['former_stem'])}, but is {label(one['tag'], one['stem'])} here. Nothing was "
            "written. --dry-run lists them all; to apply these changes, load again with --replace."
        )


def _retired_tags(seen: pd.DataFrame) -> pd.DataFrame:
    """Tags that a whole tree gave up: its re-tagged stems all went to one tree, and no other outlasted them."""
    tree = _WRITTEN[:2]
    left = _moved(seen.assign(stem=seen["former_stem"]))
    gone = (
        seen[left].groupby(tree).agg(tag=("tag", "first"), targets=("tag", "nunique"), last=("last", "max"))
    )
    stayed = seen[~left].groupby(tree)["last"].max().reindex(gone.index)
    taken_over = gone.index.isin(pd.MultiIndex.from_frame(seen.loc[left, TREE_KEY]))
    whole = (gone["targets"] == 1) & ~(stayed > gone["last"])
    same_tree = seen.groupby(tree)["tree_source"].nunique().reindex(gone.index) <= 1
    return gone.loc[whole & ~taken_over & (same_tree | stayed.isna()), "tag"].reset_index()


def _told_apart(job: Load, seen: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """Stems that share their tags stay apart: all but the first get their ID after a #."""
    seen = seen.copy()
    for part, source in (("tag", "tree_source"), ("stem", "stem_source")):
        rivals = _rivals(seen, records)
        first = rivals.groupby(STEM_KEY)[source].transform("first")
        later = rivals[rivals[source].notna() & (rivals[source] != first)]
        key = [*TREE_KEY, source] if part == "tag" else [*STEM_KEY, source]
        marked = among(seen, later, key)
        named = seen.loc[marked, part] != ""
        seen.loc[marked, part] += "#" + seen.loc[marked, source].str.removeprefix("group ")
        if named.any():
            tags = seen.loc[named.index[named], STEM_KEY].drop_duplicates().sort_values(STEM_KEY)
            job.draft.warn(
                f"Stems whose tag another stem has too: {len(tags):,}. Their IDs keep them apart, and are added "
                f"to their tags, as in {label(*tags.iloc[0][_TAGS])}."
            )
    return seen[_TAGS]


def _rivals(seen: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """The names that stand for several stems, with the best claim first.

    A tag that merely has a new ID at a later census is still one stem, as IDs are sometimes renumbered.
    """
    known = seen.dropna(subset="stem_source")
    shared = known[known.groupby(STEM_KEY)["stem_source"].transform("nunique") > 1]
    visits = _visits(shared, records).drop_duplicates([*STEM_KEY, "stem_source", "census_id"])
    untagged = shared["stems_have_ids"] & (shared["stem"] == "")
    proven = pd.concat(
        [
            visits[visits.duplicated([*STEM_KEY, "census_id"])],
            shared[shared["moved"] | shared["tags_repeat"] | untagged],
        ]
    )
    rivals = shared[among(shared, proven, STEM_KEY)]
    rivals = rivals.assign(
        moved=among(rivals, rivals[rivals["moved"]], _ID),
        new=rivals["stem_id"].isna(),
        digits=rivals["stem_source"].str.len(),
    )
    return rivals.sort_values(["moved", "new", "first", "digits", "stem_source"])
