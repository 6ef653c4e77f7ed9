"""Records that are no plain observation: the blank, and the repeated."""

import pandas as pd

from plotdb.ingest.comparing import PROVENANCE, among
from plotdb.ingest.loading import Load
from plotdb.ingest.stems.stored import Stored, label

_KEY = ["stem_key", "census_id"]
_ROWS_NAMED = 6


def settle_blanks(
    job: Load, records: pd.DataFrame, stems: pd.DataFrame, stored: Stored, blank: str | None
) -> pd.DataFrame:
    """A blank after a stem's first record means what --blank says. One before it is padding, and goes."""
    is_blank = records["status"].isna()
    if not is_blank.any():
        return records
    observed = records.loc[~is_blank, ["stem_key", "order", "status", "file", "source_row"]]
    firsts = [observed.groupby("stem_key")["order"].min(), stems["stem_id"].map(stored.spans["first"])]
    blanks = records.loc[is_blank, ["stem_key", "order", "has_status", "file", "source_row"]]
    first = blanks["stem_key"].map(pd.concat(firsts).astype("float64").groupby(level=0).min())
    if len(never := blanks[first.isna()].drop_duplicates("stem_key")):
        job.draft.warn(
            f"Stems with no size or status at any census so far: {_instances(never, stems)}. They count as "
            "padding. If an earlier census has them, load it, and then this again with --replace."
        )
    before = blanks[blanks["order"] < first]
    if len(alone := before[~among(before, observed, ["file", "source_row"])]):
        job.draft.warn(
            f"Rows with no size or status before the stem's first record: {_instances(alone, stems)}. They "
            "count as padding, so the stem is a recruit later. If it was only unmeasured, give its status."
        )
    after = blanks[blanks["order"] >= first]
    if blank is None:
        _ask_or_warn(job, after, stems)
    last_alive = observed[observed["status"] == "alive"].groupby("stem_key")["order"].max()
    if blank == "dead" and len(revived := after[after["order"] < after["stem_key"].map(last_alive)]):
        job.draft.warn(
            "Empty sizes that --blank dead makes deaths, though the stem is measured again later: "
            f"{_instances(revived, stems)}. `plotdb check` lists them, and `plotdb correct` mends them."
        )
    records.loc[after.index, "status"] = blank or "missing"
    return records if len(after) == len(blanks) else records[records["status"].notna()]


def one_record_each(job: Load, records: pd.DataFrame, stems: pd.DataFrame) -> pd.DataFrame:
    """One record for each stem and census. Exact repeats count once; rows that disagree are all refused."""
    if not records.duplicated(_KEY).any():
        return records
    repeated = records[records.duplicated(_KEY, keep=False)]
    versions = repeated.drop_duplicates([name for name in records if name not in (*PROVENANCE, "file")])
    rivals = repeated[among(repeated, versions[versions.duplicated(_KEY)], _KEY)]
    if len(rivals):
        kind = "a repeated tag, in rows that disagree at one census"
        remedy = (
            "Keep the right row. If they are stems of one tree, name the column that tells them apart with "
            "--column stem=HEADER; if tags start again in each quadrat, give --column tag=QUADRAT+TAG."
        )
        bad = records.index.isin(rivals.index)
        records = job.refuse(records, bad, None, kind, remedy, _tags_and_rows(rivals, stems))
    again = records.duplicated(_KEY)
    if again.any():
        job.draft.warn(
            f"Records that repeat another exactly: {_instances(records[again], stems)}. Each is stored once, "
            "and its repeats count as padding. If they are other stems, give them stem tags."
        )
    return records[~again]


def _ask_or_warn(job: Load, blanks: pd.DataFrame, stems: pd.DataFrame) -> None:
    remedy = "Say what they mean with --blank dead or --blank missing, or give --column status=HEADER."
    for file, unexplained in blanks[~blanks["has_status"]].groupby("file"):
        kind = f"no status column, and empty sizes after measured ones: {_instances(unexplained, stems)}"
        job.faults.add_fatal(job.tables[int(str(file))], None, kind, remedy)
    if len(blanks):
        job.draft.warn(
            f"Records with neither a status nor a size: {_instances(blanks, stems)}. They are stored as "
            "missing; if they are dead, give --blank dead."
        )


def _tags_and_rows(rivals: pd.DataFrame, stems: pd.DataFrame) -> pd.Series:
    group = rivals.groupby(_KEY).ngroup()
    rows: dict[int, list[str]] = {}
    for key, row in zip(group, rivals["source_row"], strict=True):
        rows.setdefault(key, []).append(str(row))
    named = zip(stems.loc[rivals["stem_key"], ["tag", "stem"]].to_numpy(), group, strict=True)
    texts = [f"{label(*tags)} in rows {', '.join(rows[key][:_ROWS_NAMED])}" for tags, key in named]
    return pd.Series(texts, rivals.index)


def _instances(records: pd.DataFrame, stems: pd.DataFrame) -> str:
    """How many records there are, and one of them."""
    one = records.loc[records["stem_key"].idxmin()]
    tags = stems.loc[one["stem_key"], ["tag", "stem"]]
    return f"{len(records):,}, such as tag {label(*tags)} in row {one['source_row']}"
