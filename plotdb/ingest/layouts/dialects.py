"""What each known layout means beyond its headers, units and codes."""

from dataclasses import replace

import pandas as pd

from plotdb.ingest.dates import parse_dates
from plotdb.ingest.layouts.known import FORESTPLOTS, STEM_TABLE, TREE_TABLE, VIEW_FULL_TABLE
from plotdb.ingest.layouts.values import Values

Kept = dict[str, pd.Series]


def adapt(values: Values, records: pd.DataFrame, kept: Kept) -> None:
    """Amend the records, and the columns kept beside them, in place."""
    layout = values.sheet.layout
    records["tags_repeat"] = layout is FORESTPLOTS
    records["whole_tree"] = layout is TREE_TABLE
    if layout in (STEM_TABLE, TREE_TABLE, VIEW_FULL_TABLE):
        if (unmapped := (records["x"] == 0) & (records["y"] == 0)).any():
            records.loc[unmapped, ["x", "y"]] = None
        _exact_dates(values, records)
    if layout is VIEW_FULL_TABLE:
        _highest_measurements(values, records, kept)
    if layout is FORESTPLOTS:
        _stem_groups(records)


def _exact_dates(values: Values, records: pd.DataFrame) -> None:
    """The count of days survives any spreadsheet, so ExactDate serves only where that is missing."""
    table = values.sheet.table
    for header in values.sheet.headers("exact_date"):
        undated = records["date"].isna() & table.frame[header].notna()
        if undated.any():
            dates = parse_dates(replace(table, frame=table.frame[undated]), header, values.faults)
            records["date"] = records["date"].fillna(dates)


def _highest_measurements(values: Values, records: pd.DataFrame, kept: Kept) -> None:
    """A stem measured at two heights has two rows. The higher counts, and carries the other as a note."""
    key = ["plot", "census", "tag", "stem", "stem_source"]
    twice = records[records.duplicated(key, keep=False) & records["stem_source"].notna()]
    stems = twice.groupby(key, dropna=False).ngroup()
    lower = twice[twice["hom_m"] < twice["hom_m"].groupby(stems).transform("max")].sort_values("hom_m")
    if lower.empty:
        return
    notes = lower["dbh_cm"].astype("str").fillna("none") + " cm at " + lower["hom_m"].astype("str") + " m"
    kept["lower_dbh"] = stems.map(notes.groupby(stems).agg("; ".join)).reindex(records.index).astype("str")
    records.loc[lower.index, "status"] = "padding"
    values.draft.warn(
        f"{values.sheet.table.name}: {len(lower):,} rows measure a stem again, lower down. They count as "
        "padding; each is kept as lower_dbh with the stem's highest measurement."
    )


def _stem_groups(records: pd.DataFrame) -> None:
    """Each stem has a tag of its own. A group is one tree, which takes the tag of its first stem."""
    group = records["tree_source"].mask(records["tree_source"] == "0")
    group = group.fillna(group.groupby(records["stem_source"]).transform("max"))
    records["tree_source"] = ("g" + group).fillna(records["stem_source"])
    grouped = records[group.notna()]
    grouped = grouped.assign(digits=grouped["stem_source"].str.len()).sort_values(["digits", "stem_source"])
    trees = grouped.groupby(["plot", "tree_source"], dropna=False)
    is_first = grouped["stem_source"] == trees["stem_source"].transform("first")
    first = grouped[is_first].sort_values("date", ascending=False).drop_duplicates(["plot", "tree_source"])
    tags = grouped[["plot", "tree_source"]].merge(first, how="left")["tag"]
    records.loc[grouped.index, "stem"] = grouped["tag"].mask(is_first, "")
    records.loc[grouped.index, "tag"] = tags.to_numpy()
