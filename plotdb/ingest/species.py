"""`load species`: ForestGEO species tables, and plain lists of code, name, family and synonyms."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from sqlalchemy import select

from plotdb.ingest.cells import require
from plotdb.ingest.headers import match_headers, unmatched
from plotdb.ingest.layouts.extras import as_json
from plotdb.ingest.loading import Load, LoadOptions
from plotdb.ingest.readers import TextTable
from plotdb.result import Result
from plotdb.store.database import Database
from plotdb.store.schema import plots

EXAMPLE = "plotdb load species species.csv --column code=Mnemonic"

Options = LoadOptions

_FIELDS = {
    "code": ["sp", "mnemonic", "species code", "sp code", "spp code", "spp", "symbol", "acronym"],
    "name": ["latin", "latin name", "scientific name", "binomial", "taxon", "name"],
    "genus": [],
    "species": ["species name", "epithet", "specific epithet"],
    "family": ["family name"],
    "synonyms": ["synonym", "syn", "old codes", "old names", "list of old names"],
}
_BETWEEN_SYNONYMS = r"\s*(?:[;|]|,(?!\s*\(?\d{4}))\s*"  # not the comma of "Marshall, 1785"


def load(db: Database, paths: Sequence[Path], options: LoadOptions) -> Result:
    """Store species. Naming one that a census has already brought needs no --replace."""
    job = Load("species", paths, options)
    parsed = {table: _parse(job, table) for table in job.tables}
    with job.writing(db):
        records = _stored_codes(job, job.accepted(parsed))
        records = job.distinct(records, ["code"], ["name", "family", "synonyms", "extra"], "species")
        records = job.merge(plots.species, records.sort_values("code"), ["code"], additive=True)
        _store_synonyms(job, records)
    return job.result()


def _parse(job: Load, table: TextTable) -> pd.DataFrame:
    overrides = dict(job.options.column)
    columns = match_headers(table, _FIELDS, overrides)
    if "code" not in columns:
        # With no codes, censuses name their species in full.
        stand_in = next((field for field in ("species", "name") if field in columns), None)
        if stand_in and "genus" not in columns:
            overrides = {"code": columns[stand_in].header} | overrides
        columns = match_headers(table, _FIELDS, overrides, required=["code"])
    job.understood(table, columns)
    cells = pd.DataFrame({field: table.frame[column.header] for field, column in columns.items()})
    cells = cells.reindex(columns=list(_FIELDS)).astype("str")
    has_genus = cells["species"].str.partition(" ").get(0) == cells["genus"]
    binomial = (cells["genus"] + " " + cells["species"]).mask(has_genus)
    others = {header: table.frame[header] for header in unmatched(table, columns)}
    return cells[["family", "synonyms"]].assign(
        code=require(table, columns["code"].header, job.faults, "species code"),
        name=cells["name"].fillna(binomial).fillna(cells["species"]).fillna(cells["genus"]),
        extra=as_json(others, cells.index),
    )


def _stored_codes(job: Load, records: pd.DataFrame) -> pd.DataFrame:
    """Match codes stored in another case, and pass over those merged into another species since."""
    conn = job.change.conn
    stored = set(conn.scalars(select(plots.species.c.code)))
    merged = records["code"].isin(set(conn.scalars(select(plots.species_synonym.c.synonym))) - stored)
    if merged.any():
        codes = ", ".join(records.loc[merged, "code"])
        job.draft.warn(
            f"These codes are now synonyms of other species, which were left as they are: {codes}."
        )
    unlisted = {code.casefold(): code for code in sorted(stored - set(records["code"]))}
    respelt = records["code"].str.casefold().map(unlisted).astype("str").mask(records["code"].isin(stored))
    return records.assign(code=respelt.fillna(records["code"]))[~merged]


def _store_synonyms(job: Load, records: pd.DataFrame) -> None:
    """A synonym must lead to one species; the others are reported, since they are no fault of the row."""
    listed = records.assign(
        synonym=records["synonyms"].str.split(_BETWEEN_SYNONYMS), species_id=records["id"]
    )
    listed = listed.explode("synonym", ignore_index=True).astype({"synonym": "str"})
    listed = listed[listed["synonym"].str.contains(r"[^-\s.]") & (listed["synonym"] != listed["code"])]
    listed = listed.drop_duplicates(["synonym", "species_id"])
    in_use = listed["synonym"].isin(set(job.change.conn.scalars(select(plots.species.c.code))))
    shared = listed.duplicated("synonym", keep=False)
    for synonym, code in listed.loc[in_use, ["synonym", "code"]].itertuples(index=False):
        job.draft.warn(
            f"{synonym} is listed as a synonym of {code}, but is a species of its own here. "
            "If they are one, merge them with `plotdb correct`."
        )
    if shared.any():
        names = ", ".join(listed.loc[shared, "synonym"].unique())
        job.draft.warn(f"These synonyms are listed for several species, and so are not used: {names}.")
    if len(usable := listed[~in_use & ~shared]):
        job.merge(plots.species_synonym, usable, ["synonym"])
