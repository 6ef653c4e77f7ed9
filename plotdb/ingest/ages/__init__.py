"""`load ages`: densities by age class or aged trees, and each quadrat's environmental history."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from pydantic import Field

from plotdb.errors import DataError, UsageError
from plotdb.ingest.ages.layouts import Layout
from plotdb.ingest.headers import unmatched
from plotdb.ingest.layouts.extras import as_json
from plotdb.ingest.loading import Load, LoadOptions
from plotdb.ingest.names import plot_ids, quadrat_ids, species_ids
from plotdb.ingest.readers import TextTable
from plotdb.result import Result
from plotdb.store.database import Database
from plotdb.store.schema import ages, plots

EXAMPLE = (
    "plotdb load ages densities.csv history.csv --plot north --species tshe\n"
    "  Ages have the columns quadrat, age_class (0-30) and density; or quadrat, tag and age.\n"
    "  A history has quadrat, period (1901-1930), and a column of favourableness for each factor."
)

_CLASS, _TREE, _HISTORY = "age classes", "aged trees", "history"
_DTYPES = {
    **dict.fromkeys(["kind", "plot", "transect", "quadrat", "species", "tag", "factor", "extra"], "str"),
    **dict.fromkeys(["age_from", "age_to", "first_year", "last_year"], "Int64"),
    **dict.fromkeys(["area_m2", "density", "count", "age_years", "favourableness"], "float64"),
}


class Options(LoadOptions):
    species: str | None = Field(None, min_length=1, description="The species, where the file names none.")


def load(db: Database, paths: Sequence[Path], options: Options) -> Result:
    """Store ages and histories. A file may hold either or both."""
    job = Load("ages", paths, options)
    parsed = {table: _parse(job, table, options) for table in job.tables}
    with job.writing(db):
        records = job.accepted(parsed)
        plot_id = plot_ids(job, records["plot"])
        records["quadrat_id"] = quadrat_ids(job, plot_id, records["quadrat"], records["transect"])
        records["species_id"] = species_ids(job, records["species"])
        _store(job, records)
    return job.result(contents=(_contents(records), "What the files hold."))


def _parse(job: Load, table: TextTable, options: Options) -> pd.DataFrame:
    layout = Layout(table, options.column, job.faults)
    rows = pd.DataFrame({field: layout.labels(field) for field in ("plot", "transect", "quadrat")})
    rows["area_m2"], species = layout.area_m2(), layout.labels("species")
    found = {_CLASS: layout.classes(), _TREE: layout.trees()}
    has_ages = any(records is not None for records in found.values())
    found[_HISTORY] = layout.history(beside_ages=has_ages)
    parts = [records.assign(kind=kind) for kind, records in found.items() if records is not None]
    if not parts:
        raise DataError(
            f"{table.name} has neither ages nor a history among its columns "
            f"({', '.join(table.frame.columns[:40])}). Ages need age_class and density, or age; a history "
            "needs period and a column for each factor. Name such columns with --column FIELD=HEADER."
        )
    job.understood(table, layout.used)
    rows["extra"] = _kept(job, table, unmatched(table, layout.used))
    records = pd.concat(parts).join(rows).reindex(columns=list(_DTYPES)).astype(_DTYPES)
    aged = records["kind"] != _HISTORY
    if has_ages:
        records["species"] = _species(table, species, options).reindex(records.index).where(aged)
        records["extra"] = records["extra"].where(aged)
    records["factor"] = records["factor"].map(ages.factor_name, na_action="ignore").astype("str")
    records["density"] = records["density"].fillna(_density_of_counts(job, table, records))
    # An empty cell is unknown, not zero; but a tree is still a tree without its age.
    records = records[records[["density", "favourableness"]].notna().any(axis=1) | (records["kind"] == _TREE)]
    job.padding(table, table.frame.index.difference(records.index).difference(job.faults.rows(table)))
    return records


def _species(table: TextTable, named: pd.Series, options: Options) -> pd.Series:
    if options.species is None and named.isna().all() and len(named):
        raise UsageError(
            f"{table.name} names no species. Give it with --species, or --column species=HEADER."
        )
    if options.species and named.str.casefold().nunique() > 1:
        raise UsageError(f"{table.name} names several species, so --species does not fit. Leave it out.")
    return named if options.species is None else pd.Series(options.species, named.index, dtype="str")


def _kept(job: Load, table: TextTable, headers: list[str]) -> pd.Series:
    """Other columns as JSON. They are named, since one may be a factor or class that was not understood."""
    others = table.frame[headers].dropna(axis=1, how="all").rename(columns=str.lower)
    if not others.empty:
        job.draft.warn(
            f"{table.name}: these columns are kept but not analysed: {', '.join(others.columns)}. "
            "If one holds ages or favourableness, see how the file is understood with --dry-run."
        )
    return as_json(dict(others.items()), others.index)


def _density_of_counts(job: Load, table: TextTable, records: pd.DataFrame) -> pd.Series:
    if records["area_m2"].notna().any():
        unsized = records["count"].notna() & records["area_m2"].isna()
        job.faults.add(table, unsized, None, "a count with no area", "Fill in the quadrat's area.")
        return records["count"] / records["area_m2"] * ages.DENSITY_AREA_M2
    if records["count"].notna().any():
        job.draft.warn(
            f"{table.name} has counts but no areas, so they are stored as trees per quadrat. "
            "If the quadrats differ in size, add a column area_m2."
        )
    return records["count"]


def _store(job: Load, records: pd.DataFrame) -> None:
    untagged = records[(records["kind"] == _TREE) & records["tag"].isna()].sort_values(["age_years", "extra"])
    numbers = untagged.groupby(["quadrat_id", "species_id"]).cumcount() + 1
    records = records.assign(tag=records["tag"].fillna("#" + numbers.astype("str")))
    for kind, table, scope in (
        (_CLASS, ages.age_count, "species_id"),
        (_TREE, ages.aged_tree, "species_id"),
        (_HISTORY, ages.environment_history, "quadrat_id"),
    ):
        if len(rows := records[records["kind"] == kind]):
            job.merge(table, rows, table.primary_key.columns.keys(), scope=[scope])
    if len(sized := records.dropna(subset="area_m2")):
        conditions = sized[["quadrat_id", "load_id", "source_row"]].assign(
            census_id=pd.Series(dtype="Int64"),
            name=ages.AREA_CONDITION,
            value=sized["area_m2"].map("{:.15g}".format),
        )
        job.merge(plots.quadrat_condition, conditions, ["quadrat_id", "census_id", "name"])


def _contents(records: pd.DataFrame) -> pd.DataFrame:
    subject = records["species"].fillna(records["factor"]).rename("of")
    groups = records.groupby(["kind", subject])["quadrat_id"]
    return groups.agg(quadrats="nunique", records="size").reset_index()
