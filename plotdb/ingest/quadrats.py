"""`load quadrats`: their names, transects and outlines. Other columns become their conditions."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
import shapely
from pydantic import Field

from plotdb.errors import DataError
from plotdb.ingest.cells import parse_labels, parse_numbers, require
from plotdb.ingest.censuses import census_ids
from plotdb.ingest.conditions import parse_conditions, store_conditions
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import METRES, Column, match_headers, matching, unmatched
from plotdb.ingest.loading import Load, LoadOptions
from plotdb.ingest.names import plot_ids, stored_quadrats
from plotdb.ingest.readers import TextTable
from plotdb.options import CommaList
from plotdb.result import Result
from plotdb.store.database import Database
from plotdb.store.schema import plots

EXAMPLE = "plotdb load quadrats quadrats.csv --plot north --size 20"

_FIELDS = {
    "plot": ["plot name", "plot code"],
    "transect": ["transect id", "transect name"],
    "quadrat": ["quadrat name", "quad", "subplot", "name", "quadrat id"],
    "census": ["plot census number", "census no", "year"],
    "wkt": ["geometry", "geometry wkt", "polygon"],
    "x": ["xmin", "min x", "x0", "start x", "gx", "px"],
    "y": ["ymin", "min y", "y0", "start y", "gy", "py"],
    "xmax": ["max x", "end x", "x1"],
    "ymax": ["max y", "end y", "y1"],
    "width": ["dim x", "qdim x", "size x", "size", "side"],
    "length": ["dim y", "qdim y", "size y"],
}
_RECTANGLE = ("x", "y", "xmax", "ymax", "width", "length")


class Options(LoadOptions):
    census: str | None = Field(None, min_length=1, description="The census of the conditions, if just one.")
    size: CommaList[Annotated[float, Field(gt=0)]] = Field(
        [], max_length=2, description="The side of every quadrat, or its width and length, in the unit of x."
    )
    anchor: Literal["corner", "centre"] = Field(
        "corner", description="What x and y mark: corner is lower left."
    )
    xy_unit: Literal["m", "ft"] = Field("m", description="The unit of positions, unless the header has one.")


def load(db: Database, paths: Sequence[Path], options: Options) -> Result:
    """Store quadrats. Outlining one that a census has already brought needs no --replace."""
    job = Load("quadrats", paths, options)
    parsed = {table: _parse(job, table, options) for table in job.tables}
    with job.writing(db):
        records = job.accepted(parsed)
        records["plot_id"] = plot_ids(job, records["plot"])
        key = ["plot_id", "transect", "name"]
        records["transect"] = _transects(job, records)
        # A quadrat listed at each census need be outlined only once.
        outlines = records.groupby(key)["geometry_wkt"].transform("first")
        records["geometry_wkt"] = records["geometry_wkt"].fillna(outlines)
        quadrats = job.merge(plots.quadrat, records.sort_values(key), key, additive=True)
        records = records.merge(quadrats[[*key, "id"]].rename(columns={"id": "quadrat_id"}), on=key)
        records["census_id"] = census_ids(job, records["plot_id"], records["census"])
        store_conditions(job, records)
    return job.result()


def is_field(header: str) -> bool:
    """Whether a column of this name would be taken for a field, and not for a condition."""
    return any(matching([header], name) for field, others in _FIELDS.items() for name in (field, *others))


def _transects(job: Load, records: pd.DataFrame) -> pd.Series:
    """A name that only one quadrat has means that quadrat, though file or store may lack its transect."""
    key = ["plot_id", "name"]
    given = records[key].assign(transect=records["transect"].fillna(""))
    stored = stored_quadrats(job).drop_duplicates(key, keep=False)
    sole = given.drop_duplicates().drop_duplicates(key, keep=False)
    pairs = sole.merge(stored, on=key, suffixes=("", "_stored"))
    job.change.update(plots.quadrat, pairs.loc[pairs["transect_stored"] == "", ["id", "transect"]])
    known = given[key].merge(stored, how="left")["transect"].set_axis(records.index)
    return records["transect"].fillna(known).fillna("")


def _parse(job: Load, table: TextTable, options: Options) -> pd.DataFrame:
    columns = match_headers(table, _FIELDS, options.column, required=["quadrat"])
    if "wkt" in columns or not {"x", "y"} & set(columns):
        columns = {field: column for field, column in columns.items() if field not in _RECTANGLE}
    job.understood(table, columns, others="(condition)")
    records = pd.DataFrame(index=table.frame.index, columns=["plot", "transect", "census"], dtype="str")
    for field in ("plot", "transect", "census", "quadrat"):
        if field in columns:
            records[field] = parse_labels(table, columns[field].header)
            if field in ("plot", "quadrat"):
                require(table, columns[field].header, job.faults, field)
    if options.census:
        records["census"] = records["census"].fillna(options.census)
    shapes = _outlines(table, columns, options, job.faults)
    records["geometry_wkt"] = pd.array(shapely.to_wkt(shapes, rounding_precision=6), dtype="str")
    conditions = parse_conditions(table, unmatched(table, columns))
    return records.rename(columns={"quadrat": "name"}).join(conditions)


def _outlines(
    table: TextTable, columns: Mapping[str, Column], options: Options, faults: Faults
) -> np.ndarray:
    if "wkt" in columns:
        text = table.frame[columns["wkt"].header]
        shapes = shapely.force_2d(shapely.from_wkt(text.to_numpy(object, na_value=None), on_invalid="ignore"))
        bad = text.notna() & ~(shapely.is_valid(shapes) & (shapely.area(shapes) > 0))
        remedy = "Write it as POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0)), with no edges crossing."
        faults.add(table, bad, columns["wkt"].header, "not a valid polygon", remedy)
        return shapely.transform(shapes, lambda xy: xy * METRES[options.xy_unit])
    if not {"x", "y"} & set(columns):
        return np.full(len(table.frame), None)
    corners = _corners(table, columns, options, faults)
    flat = (corners["xmax"] <= corners["x"]) | (corners["ymax"] <= corners["y"])
    faults.add(table, flat, None, "a quadrat with no area", "Its far corner must lie beyond its near one.")
    return shapely.box(*corners.to_numpy().T)


def _corners(
    table: TextTable, columns: Mapping[str, Column], options: Options, faults: Faults
) -> pd.DataFrame:
    """x, y, xmax and ymax in metres, from two corners or from one point and a size."""
    has_far_corner = {"xmax", "ymax"} <= set(columns)
    if not {"x", "y"} <= set(columns) or not (has_far_corner or "width" in columns or options.size):
        raise DataError(
            f"{table.name} does not fully outline its quadrats. Give x and y with xmax and ymax, or with "
            "width and length, or with --size; name such columns with --column FIELD=HEADER."
        )
    given = [field for field in _RECTANGLE if field in columns]
    scale = {field: METRES.get(columns[field].unit or "", METRES[options.xy_unit]) for field in given}
    metres = pd.DataFrame({f: parse_numbers(table, columns[f].header, faults) * scale[f] for f in given})
    for field in given:
        lacking = table.frame[columns[field].header].isna() & metres[["x", "y"]].notna().any(axis=1)
        faults.add(table, lacking, columns[field].header, "part of an outline", "Fill in all of it, or none.")
    x, y = metres["x"], metres["y"]
    if has_far_corner:
        return metres[["x", "y", "xmax", "ymax"]]
    if options.size:
        width, length = options.size[0] * scale["x"], options.size[-1] * scale["y"]
    else:
        width, length = metres["width"], metres.get("length", metres["width"])
    if options.anchor == "centre":
        x, y = x - width / 2, y - length / 2
    return pd.DataFrame({"x": x, "y": y, "xmax": x + width, "ymax": y + length})
