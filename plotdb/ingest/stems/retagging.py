"""What a file's own stem IDs reveal: a stem that has changed its tag.

The work is done on sightings: each pairing of tags and IDs that the files have (with its `name`) or that is
stored (with its `stem_id`), and the order of its `first` and `last` census.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.comparing import among
from plotdb.ingest.loading import Load
from plotdb.ingest.stems.namesakes import ID_KEY, TAGS, tell_apart, unmarked, visits
from plotdb.ingest.stems.stored import STEM_KEY, TREE_KEY, Stored, label
from plotdb.store.schema import trees

_FORMER_TREE = ["plot_id", "former_tag"]
_FORMER_STEM = [*_FORMER_TREE, "former_stem"]
_FEWEST_TO_DOUBT = 3
_SAME_PLACE_M = 5.0


@dataclass(frozen=True)
class Retagging:
    """The stems that are known by another tag than the one that a file or the database has."""

    stems: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Each one's key, `former_tag` and `former_stem`; and `stem_id` if it is stored under the former."""
    trees: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The plot, `former_tag` and `tag` of each tree that has wholly given up a tag."""

    def applied(self, stored_stems: pd.DataFrame) -> pd.DataFrame:
        """Stored stems under their new tags."""
        if self.stems.empty:
            return stored_stems
        moved = self.stems.dropna(subset="stem_id").set_index("stem_id")
        new = stored_stems[["stem_id"]].join(moved, on="stem_id")
        return stored_stems.assign(**new[TAGS].fillna(stored_stems[TAGS]))


def follow_source_ids(
    job: Load, names: pd.DataFrame, records: pd.DataFrame, stored: Stored
) -> tuple[pd.DataFrame, Retagging]:
    """Give each of the files' names the latest tags of its stem, made unique where two stems share them."""
    if not names["stem_source"].count():
        return names, Retagging()
    names = names.assign(stem_source=names["stem_source"].mask(_ambiguous(job, names, records)))
    seen = _irregular(names, stored)
    if seen.empty:
        return names, Retagging()
    seen = _with_stored_spans(seen, stored).assign(former_tag=seen["tag"], former_stem=seen["stem"])
    seen[TAGS] = _latest_tags(seen)
    if _moved(seen).any():
        _doubt_the_ids(seen, records, stored)
        _ask_before_altering(job, seen)
    retired = _retired_tags(seen)
    followers = seen[_FORMER_TREE].merge(retired, how="left")["tag"].mask(_moved(seen, ["tag"]))
    seen["tag"] = followers.fillna(seen["tag"])
    seen["moved"] = _moved(seen)
    seen[TAGS] = tell_apart(job.draft, seen, records)
    given = seen.dropna(subset="name").set_index("name")[TAGS]
    names = names.assign(**given.reindex(names.index).fillna(names[TAGS]))
    marked = (seen["tag"] != seen["former_tag"]) | (seen["stem"] != seen["former_stem"])
    moves = seen.loc[
        seen["moved"] | (marked & seen["stem_id"].notna()), [*STEM_KEY, *_FORMER_STEM[1:], "stem_id"]
    ].drop_duplicates()
    retired = retired[_FORMER_TREE].merge(moves[[*_FORMER_TREE, "tag"]]).drop_duplicates()
    retired = retired.drop_duplicates(_FORMER_TREE, keep=False)
    return names, Retagging(moves.sort_values(_FORMER_STEM, ignore_index=True), retired)


def _ambiguous(job: Load, names: pd.DataFrame, records: pd.DataFrame) -> np.ndarray:
    """An ID that two stems bear at one census identifies neither."""
    shared = names[names["stem_source"].notna() & names.duplicated(ID_KEY, keep=False)].reset_index()
    if shared.empty:
        return np.zeros(len(names), bool)
    seen = visits(shared, records)
    twice = seen[seen.duplicated([*ID_KEY, "census_id"])].drop_duplicates(ID_KEY)
    if len(twice):
        job.draft.warn(
            f"IDs that several stems share at one census: {len(twice):,}, such as "
            f"{twice['stem_source'].min()}. Those stems are known by their tags alone."
        )
    return among(names, twice, ID_KEY)


def _irregular(names: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    """The sightings of the trees in which an ID has several tags, or a tag several IDs."""
    held = stored.stems[[*STEM_KEY, "tree_source", "stem_source", "stem_id"]]
    held = held.assign(stem_source=held["stem_source"].mask(held.duplicated(ID_KEY, keep=False)))
    seen = pd.concat([names.reset_index(), held], ignore_index=True)
    known = seen.dropna(subset="stem_source").drop_duplicates([*STEM_KEY, "stem_source"])
    odd = known[known.duplicated(ID_KEY, keep=False) | known.duplicated(STEM_KEY, keep=False)]
    return seen[among(seen, odd, TREE_KEY)].reset_index(drop=True).astype({"stem_id": "Int64"})


def _with_stored_spans(seen: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    spans, stems = seen[["stem_id"]].join(stored.spans, on="stem_id"), stored.stems
    by_hand = stems["stem_id"].isin(stored.corrected_ids(trees.stem, "tag", "tree_id"))
    by_hand |= stems["tree_id"].isin(stored.corrected_ids(trees.tree, "tag"))
    return seen.assign(
        **seen[["first", "last"]].fillna(spans),
        **seen[["stems_have_ids", "tags_repeat"]].eq(True),
        corrected=seen["stem_id"].isin(stems.loc[by_hand, "stem_id"]).to_numpy(bool),
    )


def _latest_tags(seen: pd.DataFrame) -> pd.DataFrame:
    """Each ID's tags at its last census. A correction outranks any, and a stored # mark stays."""
    known = seen.dropna(subset="stem_source")
    known = known.assign(given=known["stem_id"].isna()).sort_values(["corrected", "last", "given", *TAGS])
    latest = known.groupby(ID_KEY)[TAGS].transform("last")
    held = known[ID_KEY].merge(known.loc[~known["given"], [*ID_KEY, *TAGS]], how="left")
    held = held[TAGS].set_axis(known.index)
    same = ((held == latest) | (held.apply(unmarked) == latest)).all(axis="columns")
    return latest.mask(same, held, axis="index").reindex(seen.index).fillna(seen[TAGS])


def _moved(seen: pd.DataFrame, parts: list[str] = TAGS) -> pd.Series:
    """Which sightings now have other tags than were written, by more than a # mark."""
    now, former = seen[parts], seen[[f"former_{part}" for part in parts]].set_axis(parts, axis="columns")
    return ((now != former) & (now.apply(unmarked) != former)).any(axis="columns")


def _doubt_the_ids(seen: pd.DataFrame, records: pd.DataFrame, stored: Stored) -> None:
    """IDs numbered afresh for each file seem to hand tags round, among other species or places."""
    moved, traits = seen[_moved(seen)], ["species", "x_m", "y_m"]
    written = moved.assign(tag=moved["former_tag"], stem=moved["former_stem"])
    if len(moved) < _FEWEST_TO_DOUBT or not among(moved, written, STEM_KEY).any():
        return
    codes = stored.read(
        """SELECT DISTINCT t.species_id, s.code AS species
           FROM tree t JOIN species s ON s.id = t.species_id WHERE t.plot_id IN :plots"""
    )
    movers = seen[among(seen, moved, ID_KEY)]
    given = movers[[*ID_KEY, "name"]].merge(records[["name", *traits]].drop_duplicates())
    held = movers[[*ID_KEY, "stem_id"]].merge(stored.stems.merge(codes, how="left")[["stem_id", *traits]])
    ids = pd.concat([given, held]).groupby(ID_KEY)
    shift = ids[["x_m", "y_m"]].max() - ids[["x_m", "y_m"]].min()
    unlike = (ids["species"].nunique() > 1) | (shift > _SAME_PLACE_M).any(axis="columns")
    if unlike.mean() > 0.5:
        raise DataError(
            f"The IDs of {len(unlike):,} stems go with other tags at another census, and mostly with other "
            f"species or places too (ID {unlike.idxmax()[1]}, for one). They seem to have been numbered "
            "afresh. To pair records by their tags alone, give --column stem_id= --column tree_id=."
        )


def _ask_before_altering(job: Load, seen: pd.DataFrame) -> None:
    """Another tag at a later census is a re-tagging; at the same census, it is a correction."""
    last = seen.groupby(ID_KEY)["last"].transform("max")
    altered = seen[_moved(seen) & seen["stem_id"].notna() & (seen["last"] == last)]
    if len(altered) and not (job.options.replace or job.options.dry_run):
        one = altered.sort_values(_FORMER_STEM).iloc[0]
        raise DataError(
            f"Stored tags that would change: {len(altered):,}. The stem with ID {one['stem_source']} is "
            f"stored as {label(*one[_FORMER_STEM[1:]])}, but is {label(*one[TAGS])} here. Nothing was "
            "written. --dry-run lists them all; to apply these changes, load again with --replace."
        )


def _retired_tags(seen: pd.DataFrame) -> pd.DataFrame:
    """Tags that a whole tree gave up: its re-tagged stems all went to one tree, and none outlasted them."""
    left = _moved(seen, ["tag"])
    gone = seen[left].groupby(_FORMER_TREE)
    tags = gone["tag"].first()
    stayed = seen[~left].groupby(_FORMER_TREE)["last"].max().reindex(tags.index)
    whole = (gone["tag"].nunique() == 1) & ~(stayed > gone["last"].max())
    one_tree = seen.groupby(_FORMER_TREE)["tree_source"].nunique().reindex(tags.index) <= 1
    taken_over = tags.index.isin(pd.MultiIndex.from_frame(seen.loc[left, TREE_KEY]))
    return tags[whole & ~taken_over & (one_tree | stayed.isna())].reset_index()
