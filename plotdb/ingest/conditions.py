"""The conditions of quadrats (gap, shrub cover, light: any name), from a file's other columns."""

from collections.abc import Sequence

import pandas as pd

from plotdb.ingest.cells import parse_numbers
from plotdb.ingest.comparing import PROVENANCE
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import KEPT
from plotdb.ingest.loading import Load
from plotdb.ingest.readers import TextTable
from plotdb.store.schema import plots

_PREFIX = "condition:"  # keeps them apart from a loader's own fields


def parse_conditions(table: TextTable, headers: Sequence[str]) -> pd.DataFrame:
    """Columns to join to a loader's records: names in lower case, and numbers in one spelling."""
    columns: dict[str, pd.Series] = {}
    for header in headers:
        name = _PREFIX + header.removeprefix(KEPT).lower()
        columns[_PREFIX + header if name in columns else name] = _plain(table, header)
    return pd.DataFrame(columns, index=table.frame.index)


def store_conditions(job: Load, records: pd.DataFrame) -> None:
    """Store the parsed conditions of records that have a `quadrat_id`, and a `census_id` or none."""
    names = [name for name in records if name.startswith(_PREFIX)]
    place = ["quadrat_id", "census_id", *PROVENANCE]
    long = records.reindex(columns=[*place, *names]).melt(place, var_name="name").dropna(subset="value")
    if len(long):
        long = long.assign(name=long["name"].str.removeprefix(_PREFIX)).astype({"census_id": "Int64"})
        job.merge(plots.quadrat_condition, long, ["quadrat_id", "census_id", "name"])


def _plain(table: TextTable, header: str) -> pd.Series:
    """0,50 is stored as 0.5, so that it is still a number to analyses. Codes such as 007 stay as written."""
    text, doubts = table.frame[header], Faults()
    if text.dropna().str.fullmatch("true|false", case=False).all():
        return text.str.upper()
    numbers = parse_numbers(table, header, doubts)
    if len(doubts) or text.str.match(r"0\d|\d{16}").any():
        return text
    return numbers.map("{:.15g}".format, na_action="ignore").astype("str")
