"""Records with neither a status nor a size."""

import pandas as pd

from plotdb.ingest.loading import Load
from plotdb.ingest.stems.individuals import STEM_KEY, census_spans


def settle_blanks(job: Load, records: pd.DataFrame, stored: pd.DataFrame, blank: str | None) -> pd.DataFrame:
    """A blank after a stem's first record means what --blank says. One before it is padding, and goes."""
    is_blank = records["status"].isna()
    if not is_blank.any():
        return records
    earlier = stored.join(census_spans(job.change.conn, records["plot_id"]), on="stem_id")
    seen = pd.concat(
        [records.loc[~is_blank, [*STEM_KEY, "order"]], earlier.rename(columns={"first": "order"})]
    )
    first = seen.groupby(STEM_KEY)["order"].min().rename("first")
    blanks = records[is_blank].join(first, on=STEM_KEY)
    after = blanks["order"] >= blanks["first"]
    if never := blanks.loc[blanks["first"].isna(), "tag"].drop_duplicates().sort_values().tolist():
        job.draft.warn(
            f"{len(never):,} tags, such as {never[0]}, have no size or status at any census so far; their rows "
            "count as padding. If an earlier census has them, load that, then this again with --replace."
        )
    _ask_or_warn(job, blanks[after], blank)
    records.loc[blanks.index[after], "status"] = blank or "missing"
    return records.drop(index=blanks.index[~after])


def _ask_or_warn(job: Load, blanks: pd.DataFrame, blank: str | None) -> None:
    if blank or blanks.empty:
        return
    one = blanks.sort_values(["has_status", "tag", "order"]).iloc[0]
    example = f"tag {one['tag']} at census {one['census']} (row {one['source_row']})"
    if one["has_status"]:
        job.draft.warn(
            f"{len(blanks):,} records have neither a status nor a size, and are stored as missing: first, "
            f"{example}. If they are dead, give --blank dead."
        )
        return
    remedy = "Say what it means with --blank dead or --blank missing, or give --column status=HEADER."
    kind = "an empty size after a measured one, and no status column"
    job.faults.add_fatal(job.tables[0], None, kind, remedy, example)
