"""The `census_dates` column, which any file may have: each census's first and last day, as export writes."""

from dataclasses import replace
from datetime import date

from pydantic import TypeAdapter, ValidationError

from plotdb.ingest.faults import Faults
from plotdb.ingest.readers import TextTable
from plotdb.options import DateSpan

HEADER = "census_dates"
Spans = dict[tuple[str | None, str], tuple[date, date]]
"""By plot, if the file names one, and census."""


def take_census_dates(table: TextTable, faults: Faults) -> tuple[TextTable, Spans]:
    """The table without that column, and what the column said."""
    census = next((header for header in ("census", "CensusID") if header in table.frame), None)
    if HEADER not in table.frame or census is None:
        return table, {}
    listed = table.frame.reindex(columns=["plot", census, HEADER]).dropna(subset=[census, HEADER])
    parse = TypeAdapter[tuple[date, date]](DateSpan).validate_python
    spans: Spans = {}
    remedy = "Give each census one year, date or span, such as 1993-06-01/1993-09-30."
    for plot, label, text in listed.drop_duplicates().to_numpy(object, na_value=None):
        try:
            span = parse(text)
        except ValidationError:
            span = None
        if span is None or spans.setdefault((plot, label), span) != span:
            faults.add_fatal(table, HEADER, "unusable census dates", remedy, text)
    return replace(table, frame=table.frame.drop(columns=HEADER)), spans
