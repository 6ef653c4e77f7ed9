"""`load seedlings`: counts of new and old seedlings in quadrats. Other columns become their conditions."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from pydantic import Field

from plotdb.errors import UsageError
from plotdb.ingest.cells import NO_VALUE, parse_labels, parse_whole_numbers, require
from plotdb.ingest.censuses import census_ids, in_natural_order
from plotdb.ingest.conditions import parse_conditions, store_conditions
from plotdb.ingest.dates import parse_dates
from plotdb.ingest.headers import Column, match_headers, unmatched
from plotdb.ingest.loading import Load, LoadOptions
from plotdb.ingest.names import plot_ids, quadrat_ids, species_ids
from plotdb.ingest.readers import TextTable
from plotdb.options import DateSpan, Pairs
from plotdb.result import Result
from plotdb.store.database import Database
from plotdb.store.schema import seedlings

EXAMPLE = "plotdb load seedlings counts.csv --plot coweeta --species acru"

_FIELDS = {
    "plot": ["plot name", "plot code"],
    "transect": ["transect id", "transect name"],
    "quadrat": ["quadrat name", "quad", "subplot", "quadrat id"],
    "census": ["census no", "census number", "year", "yr"],
    "date": ["census date", "survey date", "exact date", "year"],
    "species": ["sp", "spp", "species code", "spcode", "mnemonic"],
    "new": ["new count", "n new", "new seedlings", "first year"],
    "old": ["old count", "n old", "old seedlings", "older"],
}
_REQUIRED = ("quadrat", "new", "old")


class Options(LoadOptions):
    species: str | None = Field(None, min_length=1, description="The species, where the file names none.")
    census: str | None = Field(None, min_length=1, description="The census, where the file names none.")
    date: Pairs[DateSpan] = Field({}, description="LABEL=DATE: a census's date or year. Repeatable.")


def load(db: Database, paths: Sequence[Path], options: Options) -> Result:
    """Store seedling counts. A row with both counts empty is a quadrat that was not visited, not a zero."""
    job = Load("seedlings", paths, options)
    parsed = {table: _parse(job, table, options) for table in job.tables}
    with job.writing(db):
        records = job.accepted(parsed)
        plot_id = plot_ids(job, records["plot"])
        records["quadrat_id"] = quadrat_ids(job, plot_id, records["quadrat"], records["transect"])
        records["census_id"] = census_ids(
            job, plot_id, records["census"], records["date"], declared=options.date
        )
        records["species_id"] = species_ids(job, records["species"])
        key = ["quadrat_id", "census_id", "species_id"]
        job.merge(seedlings.seedling_count, records.dropna(subset="new_count"), key, scope=key[1:])
        store_conditions(job, records)
    return job.result(censuses=(_totals(records), "What the files hold for each census."))


def _parse(job: Load, table: TextTable, options: Options) -> pd.DataFrame:
    columns = match_headers(table, _FIELDS, options.column, required=_REQUIRED)
    # A template's unused column, such as transect, is as good as absent.
    columns = {f: c for f, c in columns.items() if f in _REQUIRED or table.frame[c.header].notna().any()}
    job.understood(table, columns, others="(condition)")
    records = _counts(job, table, columns)
    unvisited = (
        table.frame[[columns["new"].header, columns["old"].header]].replace(NO_VALUE, None).isna().all(axis=1)
    )
    for field in ("plot", "transect", "quadrat", "census", "species"):
        records[field] = pd.Series(index=records.index, dtype="str")
        if field in columns:
            header = columns[field].header
            records[field] = parse_labels(table, header)
            lacking = records[field].isna() & ~unvisited
            job.faults.add(table, lacking, header, f"no {field}", "Fill in the cell, or delete the row.")
    records["date"] = pd.Series(index=records.index, dtype="datetime64[s]")
    if "date" in columns:
        records["date"] = parse_dates(table, columns["date"].header, job.faults)
    if "census" not in columns and "date" in columns and not options.census:
        require(table, columns["date"].header, job.faults, "date")
        records["census"] = records["date"].dt.strftime("%Y")
    else:
        records["census"] = _named(table, records, "census", options.census, columns)
    records["species"] = _named(table, records, "species", options.species, columns)
    if unvisited.any():
        job.padding(table, records.index[unvisited])
        job.draft.warn(
            f"{table.name}: {unvisited.sum():,} row(s) with no counts, such as row {unvisited.idxmax()}, are "
            "taken as quadrats that were not visited. Where no seedling was found, write 0."
        )
    others = _by_species(job, table, records, unmatched(table, columns))
    return records.join(others).dropna(subset=["quadrat", "census"])


def _counts(job: Load, table: TextTable, columns: Mapping[str, Column]) -> pd.DataFrame:
    headers = {f"{age}_count": columns[age].header for age in ("new", "old")}
    counts = pd.DataFrame(
        {name: parse_whole_numbers(table, h, job.faults, minimum=0) for name, h in headers.items()}
    )
    for header in headers.values():
        cells = table.frame[header]
        lone = (cells.isna() | cells.isin(NO_VALUE)) & counts.notna().any(axis=1)
        remedy = "Write 0 if there were none; leave both counts empty if the quadrat was not visited."
        job.faults.add(table, lone, header, "one count without the other", remedy)
    return counts


def _named(
    table: TextTable, records: pd.DataFrame, field: str, given: str | None, columns: Mapping[str, Column]
) -> pd.Series:
    """The census or species of each row: from its column, or else from the flag."""
    if field not in columns and not given:
        raise UsageError(
            f"{table.name} has no column for the {field}. Give --{field}, or name the column with "
            f"--column {field}=HEADER."
        )
    if field not in columns:
        return records[field].fillna(given)
    named = records[field].dropna()
    if given and len(others := named[named.str.casefold() != given.casefold()]):
        raise UsageError(
            f"Row {others.index[0]} of {table.name} has the {field} {others.iloc[0]}, so --{field} {given} "
            f"does not fit. Leave the flag out, or set the column aside with --column {field}=."
        )
    return records[field]


def _by_species(job: Load, table: TextTable, records: pd.DataFrame, headers: Sequence[str]) -> pd.DataFrame:
    """The conditions. A column such as notes, on which one visit's species disagree, is kept for each."""
    conditions = parse_conditions(table, headers)
    if records["species"].nunique() < 2:
        return conditions
    visits = [records[name] for name in ("plot", "transect", "quadrat", "census")]
    disputed = conditions.groupby(visits, dropna=False).nunique().max() > 1
    for header, name in zip(headers, list(conditions), strict=True):
        if disputed[name]:
            values = conditions.pop(name).dropna()
            apart = {f"{name} ({code.lower()})": part for code, part in values.groupby(records["species"])}
            conditions = conditions.join(pd.DataFrame(apart))
            job.draft.warn(
                f"{table.name}: {header} differs between species in one quadrat and census, so it is stored "
                f"as '{header.lower()} (SPECIES)'. If it describes the quadrat, make those rows agree."
            )
    return conditions


def _totals(records: pd.DataFrame) -> pd.DataFrame:
    censuses = (
        records.dropna(subset="new_count")
        .drop_duplicates(["quadrat_id", "census_id", "species_id"])
        .groupby("census")
    )
    totals = censuses.agg(
        quadrats=("quadrat_id", "nunique"), new=("new_count", "sum"), old=("old_count", "sum")
    )
    return totals.loc[in_natural_order(list(totals.index))].reset_index()
