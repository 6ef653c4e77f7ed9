"""Records that are no plain observation: the blank, and the repeated."""

import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.comparing import PROVENANCE, among
from plotdb.ingest.loading import Load
from plotdb.ingest.stems.stored import Stored, label

_KEY = ["stem_key", "census_id"]


def settle_blanks(
    job: Load, records: pd.DataFrame, stems: pd.DataFrame, stored: Stored, blank: str | None
) -> pd.DataFrame:
    """A blank after a stem's first record means what --blank says. One before it is padding, and goes."""
    is_blank = records["status"].isna()
    if not is_blank.any():
        return records
    observed = records.loc[~is_blank, ["stem_key", "order", "status"]]
    firsts = [observed.groupby("stem_key")["order"].min(), stems["stem_id"].map(stored.spans["first"])]
    first = pd.concat(firsts).astype("float64").groupby(level=0).min()
    blanks = records.loc[is_blank, ["stem_key", "order", "has_status", "file", "source_row"]]
    blanks["first"] = blanks["stem_key"].map(first)
    if len(never := blanks[blanks["first"].isna()].drop_duplicates("stem_key")):
        job.draft.warn(
            f"Stems with no size or status at any census so far: {len(never):,}, such as {_example(never, stems)}. "
            "They count as padding. If an earlier census has them, load it, then this again with --replace."
        )
    after = blanks[blanks["order"] >= blanks["first"]]
    if blank is None and len(after):
        _ask_or_warn(job, after, stems)
    last_alive = observed[observed["status"] == "alive"].groupby("stem_key")["order"].max()
    if blank == "dead" and len(revived := after[after["order"] < after["stem_key"].map(last_alive)]):
        job.draft.warn(
            f"Empty sizes that --blank dead makes deaths, though the stem is measured again later: {len(revived):,}, "
            f"such as {_example(revived, stems)}. `plotdb check` lists them, and `plotdb correct` mends them."
        )
    records.loc[after.index, "status"] = blank or "missing"
    return records[records["status"].notna()]


def one_record_each(job: Load, records: pd.DataFrame, stems: pd.DataFrame) -> pd.DataFrame:
    """One record for each stem and census. Exact repeats count once; rows that disagree are all refused."""
    repeated = records[records.duplicated(_KEY, keep=False)]
    if repeated.empty:
        return records
    versions = repeated.drop_duplicates([name for name in records if name not in (*PROVENANCE, "file")])
    rivals = repeated[among(repeated, versions[versions.duplicated(_KEY)], _KEY)]
    if len(rivals):
        rows = rivals.groupby(_KEY)["source_row"].transform(lambda rows: ", ".join(map(str, rows.head(6))))
        named = stems.loc[rivals["stem_key"]]
        tags = pd.Series(list(map(label, named["tag"], named["stem"])), rivals.index)
        remedy = (
            "Keep the right row. If they are stems of one tree, name the column that tells them apart with "
            "--column stem=HEADER; if tags start again in each quadrat, give --column tag=QUADRAT+TAG."
        )
        kind = "a repeated tag, with rows that disagree at one census"
        records = job.refuse(
            records,
            records.index.isin(rivals.index),
            None,
            kind,
            remedy,
            tags + " in rows " + rows.astype("str"),
        )
    again = records.duplicated(_KEY)
    if again.any():
        job.draft.warn(
            f"Records that repeat another exactly: {again.sum():,}, such as {_example(records[again], stems)}. Each "
            "is stored once, and its repeats count as padding. If they are other stems, give them stem tags."
        )
    return records[~again]


def _ask_or_warn(job: Load, blanks: pd.DataFrame, stems: pd.DataFrame) -> None:
    unexplained = blanks[~blanks["has_status"]]
    if len(unexplained):
        raise DataError(
            f"Empty sizes after a measured one: {len(unexplained):,}, such as {_example(unexplained, stems)}. With no "
            "status column, say what they mean with --blank dead or --blank missing; or name that column with "
            "--column status=HEADER. Nothing was written."
        )
    job.draft.warn(
        f"Records with neither a status nor a size: {len(blanks):,}, such as {_example(blanks, stems)}. They are "
        "stored as missing; if they are dead, give --blank dead."
    )


def _example(records: pd.DataFrame, stems: pd.DataFrame) -> str:
    one = records.loc[records["stem_key"].idxmin()]
    return f"tag {label(*stems.loc[one['stem_key'], ['tag', 'stem']])} in row {one['source_row']}"
