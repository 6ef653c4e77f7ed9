"""`load gaps`: canopy gaps as polygons, as rings of border trees, as two axes, or as areas."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Literal

import pandas as pd
import shapely
from pydantic import Field
from sqlalchemy import select

from plotdb.errors import DataError, UsageError
from plotdb.ingest.cells import parse_flags, parse_labels, parse_numbers, require
from plotdb.ingest.censuses import census_ids
from plotdb.ingest.dates import parse_dates
from plotdb.ingest.features import read_features
from plotdb.ingest.gap_outlines import drawn_outlines, outline_by_border_trees, split_tags
from plotdb.ingest.headers import METRES, Column, match_headers, unmatched
from plotdb.ingest.layouts.extras import as_json
from plotdb.ingest.loading import Load, LoadOptions
from plotdb.ingest.names import plot_ids
from plotdb.ingest.readers import TextTable
from plotdb.options import DateSpan, Pairs
from plotdb.result import Result
from plotdb.store.bulk import read_frame
from plotdb.store.database import Database
from plotdb.store.schema import gaps, plots

EXAMPLE = "plotdb load gaps gaps-2019.geojson --plot north --census 2019"

_FIELDS = {
    "plot": ["plot name", "plot code"],
    "gap": ["gap id", "gap name", "gap no", "gap number", "name", "id"],
    "census": ["census no", "seen", "survey", "year"],
    "date": ["survey date"],
    "wkt": ["geometry", "geometry wkt", "geom", "polygon", "outline"],
    "border": ["border trees", "border tags", "tags", "trees"],
    "length": ["major axis", "major", "long axis", "max axis", "max diameter", "axis 1"],
    "width": ["minor axis", "minor", "short axis", "min axis", "min diameter", "axis 2"],
    "area": ["gap area", "size"],
    "x": ["centre x", "center x", "gx", "px"],
    "y": ["centre y", "center y", "gy", "py"],
    "new": ["is new", "new gap"],
    "formed": ["year formed", "opened"],
    "closed": ["year closed"],
}
_LABELS = ("plot", "gap", "census", "formed", "closed")
_SQUARE_METRES = {"m2": 1.0, "ft2": METRES["ft"] ** 2, "ha": 10_000.0}


class Options(LoadOptions):
    census: str | None = Field(None, min_length=1, description="The census, where the file does not name it.")
    date: Pairs[DateSpan] = Field({}, description="LABEL=DATE: a census's date or year. Repeatable.")
    coverage: Literal["complete", "additions", "partial"] | None = Field(
        None,
        description="What became of earlier gaps that the file omits: closed (complete), still open "
        "(additions) or not visited (partial). [default: complete]",
    )
    repair: bool = Field(False, description="Mend invalid polygons, naming each, instead of refusing them.")
    xy_unit: Literal["m", "ft"] = Field("m", description="The unit of lengths, unless the header has one.")


def load(db: Database, paths: Sequence[Path], options: Options) -> Result:
    """Store one record for each gap and census at which it was seen."""
    job = Load("gaps", paths, options, read=read_features)
    parsed = {table: _parse(job, table, options) for table in job.tables}
    with job.writing(db):
        records = job.accepted(parsed)
        records["plot_id"] = plot_ids(job, records["plot"])
        records = _place_in_time(job, outline_by_border_trees(job, records), options.date)
        records["geometry_wkt"] = shapely.to_wkt(records["outline"], rounding_precision=-1).astype("str")
        records["border_tags"] = records["tags"].map(json.dumps, na_action="ignore").astype("str")
        _store_surveys(job, records, options)
        job.merge(gaps.gap, records, ["seen_census_id", "name"], scope=["seen_census_id"])
        _warn_if_outside(job, records)
    return job.result()


def _parse(job: Load, table: TextTable, options: Options) -> pd.DataFrame:
    columns = match_headers(table, _FIELDS, options.column)
    job.understood(table, columns)
    if not {"wkt", "border", "area", "length", "width"} & set(columns):
        raise DataError(
            f"{table.name} has no column for the size of its gaps; its columns are {', '.join(table.frame)}. "
            "Name one with --column FIELD=HEADER, for wkt, border, area, or both length and width."
        )
    records = _labels(job, table, columns, options).join(_sizes(job, table, columns, options))
    if "date" in columns:
        records["date"] = parse_dates(table, columns["date"].header, job.faults)
    records["is_new"] = pd.Series(index=records.index, dtype="boolean")
    if "new" in columns:
        records["is_new"] = parse_flags(table, columns["new"].header, job.faults)
    kept = {header: table.frame[header] for header in unmatched(table, columns)}
    return records.assign(extra=as_json(kept, records.index))


def _labels(job: Load, table: TextTable, columns: Mapping[str, Column], options: Options) -> pd.DataFrame:
    """Names and censuses. A list of when gaps formed, with no census, is a survey of additions at each."""
    labels = pd.DataFrame(index=table.frame.index, columns=_LABELS, dtype="str")
    for field in set(_LABELS) & set(columns):
        labels[field] = parse_labels(table, columns[field].header)
    when = next((field for field in ("census", "formed") if field in columns), "")
    if options.census and set(labels["census"].dropna()) - {options.census}:
        raise UsageError(
            f"{table.name} names its own censuses in column {columns['census'].header}, so --census does not "
            "fit. Leave it out, or add --column census= to ignore that column."
        )
    if not (options.census or when):
        raise UsageError(f"Say when the gaps of {table.name} were seen: --census LABEL, such as a year.")
    for field in {"plot", "gap", "" if options.census else when} & set(columns):
        require(table, columns[field].header, job.faults, field)
    labels["census"] = options.census or labels[when]
    if "gap" not in columns:
        if not {"wkt", "border", "x", "new", "formed"} & set(columns):
            job.draft.warn(
                f"The gaps of {table.name} have no names or positions, so at a resurvey all of them count as "
                "new. Name them (--column gap=HEADER), or mark the new ones (--column new=HEADER)."
            )
        labels["gap"] = labels["census"] + f":{Path(table.name).stem}:" + labels.index.astype("str")
    coverage = "additions" if when == "formed" and not options.census else "complete"
    return labels.rename(columns={"gap": "name"}).assign(coverage=options.coverage or coverage)


def _sizes(job: Load, table: TextTable, columns: Mapping[str, Column], options: Options) -> pd.DataFrame:
    metres = METRES[options.xy_unit]
    sizes = pd.DataFrame(index=table.frame.index, columns=["length", "width", "area", "x", "y"], dtype=float)
    for field in set(sizes) & set(columns):
        header, unit = columns[field]
        scale = METRES.get(unit or "", metres)
        scale = _SQUARE_METRES.get(unit or "", scale**2) if field == "area" else scale
        sizes[field] = parse_numbers(table, header, job.faults, minimum=-1e9, maximum=1e9) * scale
        if field not in ("x", "y"):
            job.faults.add(
                table, sizes[field] <= 0, header, "a size of 0 or less", "Correct it, or empty it."
            )
    sizes["outline"] = sizes["tags"] = None
    if "border" in columns:
        sizes["tags"] = (
            table.frame[columns["border"].header].astype(object).map(split_tags, na_action="ignore")
        )
    if "wkt" in columns:
        shapes = drawn_outlines(job, table, columns["wkt"].header, metres, repair=options.repair)
        sizes = sizes.fillna({"x": shapely.get_x(shapes), "y": shapely.get_y(shapes)})
        sizes["outline"] = shapes.where(shapely.area(shapes) > 0, None)
    sound = ~sizes.index.isin(job.faults.rows(table))
    axes = sizes[["length", "width"]]
    sized = sizes[["outline", "tags", "area"]].notna().any(axis=1) | axes.notna().all(axis=1)
    remedy = "Give an outline, its border trees, both axes, or an area."
    job.faults.add(table, sound & ~sized, None, "a gap with no size", remedy)
    halved = sound & (sizes["x"].isna() != sizes["y"].isna())
    job.faults.add(table, halved, None, "only one of x and y", "Give both, or neither.")
    sizes = sizes.mask(
        axes["width"] > axes["length"], sizes.assign(length=axes["width"], width=axes["length"]), axis=0
    )
    return sizes.rename(
        columns={"area": "area_m2"} | {name: f"{name}_m" for name in ("length", "width", "x", "y")}
    )


def _place_in_time(
    job: Load, records: pd.DataFrame, declared: Mapping[str, tuple[date, date]]
) -> pd.DataFrame:
    """The censuses at which each gap was seen, and was first found open and closed."""
    fields = {"census": "seen", "formed": "formed", "closed": "closed"}
    long = pd.concat(
        {
            field: records.reindex(columns=["plot_id", field, "date"]).rename(columns={field: "label"})
            for field in fields
        }
    )
    dates = pd.to_datetime(long["date"].where(long.index.get_level_values(0) == "census"))
    dates = dates.fillna(pd.to_datetime(long["label"], format="%Y-%m-%d", errors="coerce"))
    ids = census_ids(job, long["plot_id"], long["label"], dates, declared=declared)
    ordinal = {row.id: row.ordinal for row in job.change.conn.execute(select(plots.census))}
    records = records.assign(**{f"{name}_census_id": ids[field] for field, name in fields.items()})
    seen, formed, closed = (ids[field].astype(float).map(ordinal) for field in fields)
    wrong = (formed > seen) | (closed < seen) | (closed <= formed)
    remedy = "A gap forms at or before the census that sees it, and closes at that census or later."
    return job.refuse(records, wrong, None, "censuses out of order", remedy, records["name"])


def _store_surveys(job: Load, records: pd.DataFrame, options: Options) -> None:
    """More gaps for a stored survey keep its coverage, unless --coverage says otherwise."""
    found = records.rename(columns={"seen_census_id": "census_id"}).drop_duplicates("census_id")
    stored = read_frame(job.change.conn, select(gaps.gap_survey))
    if options.coverage is None:
        found = found[~found["census_id"].isin(stored["census_id"])]
    if len(found):
        job.merge(gaps.gap_survey, found[["census_id", "coverage"]], ["census_id"])


def _warn_if_outside(job: Load, records: pd.DataFrame) -> None:
    boundaries = {row.id: row.boundary_wkt for row in job.change.conn.execute(select(plots.plot))}
    boundary = shapely.from_wkt([boundaries[plot] for plot in records["plot_id"]])
    outside = records.loc[shapely.disjoint(boundary, records["outline"].to_numpy()), "name"]
    if len(outside):
        job.draft.warn(
            f"{len(outside)} gap(s) lie wholly outside the plot's boundary, such as {outside.iloc[0]}, and "
            "will not be counted. Check that the map and the plot use the same coordinates."
        )
