"""The outlines of gaps: drawn polygons, checked and repaired openly, or rings of border trees."""

import re

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from plotdb.ingest.loading import Load
from plotdb.ingest.readers import TextTable
from plotdb.store.bulk import read_frame

# No gap is this small, but every gap drawn in degrees of latitude and longitude is.
_SMALLEST_M2 = 0.01

_POSITIONS = """
SELECT t.plot_id, t.tag, AVG(s.x_m) AS x, AVG(s.y_m) AS y, 0 AS former
FROM tree t JOIN stem s ON s.tree_id = t.id WHERE s.x_m IS NOT NULL AND t.plot_id IN :plots
GROUP BY t.plot_id, t.tag
UNION ALL
SELECT f.plot_id, f.tag, AVG(s.x_m), AVG(s.y_m), 1
FROM former_tree_tag f JOIN stem s ON s.tree_id = f.tree_id WHERE s.x_m IS NOT NULL AND f.plot_id IN :plots
GROUP BY f.plot_id, f.tag
ORDER BY former DESC
"""


def drawn_outlines(job: Load, table: TextTable, header: str, metres: float, *, repair: bool) -> pd.Series:
    """Each row's polygon, or the point at its centre, in metres; None where it is empty or faulty."""
    text = table.frame[header]
    with np.errstate(invalid="ignore"):
        shapes = shapely.from_wkt(text.to_numpy(object, na_value=None), on_invalid="fix")
        shapes = pd.Series(shapely.transform(shapes, lambda xy: xy * metres), text.index)
    finite = shapes.map(lambda shape: np.isfinite(shapely.get_coordinates(shape)).all())
    kind = shapely.get_type_id(shapes.where(finite & ~shapely.is_empty(shapes), None))
    is_polygon = kind.isin([shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON])
    is_point = kind == shapely.GeometryType.POINT
    remedy = "Draw it as a polygon; in WKT, as POLYGON ((0 0, 8 0, 8 5, 0 0)), within quotes in a CSV file."
    job.faults.add(table, text.notna() & ~is_polygon & ~is_point, header, "not a polygon", remedy)

    invalid = is_polygon & ~shapely.is_valid(shapes)
    reasons = shapely.is_valid_reason(shapes[invalid])
    if repair:
        shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
        for row, reason in reasons.items():
            job.draft.warn(
                f"{table.name}, row {row}: repaired an invalid polygon ({reason}); "
                f"it now covers {shapes[row].area:.1f} m2."
            )
    else:
        remedy = "Redraw it, or add --repair to keep all the ground that it encloses."
        job.faults.add(table, invalid, header, "an invalid polygon", remedy, reasons)
        is_polygon &= ~invalid

    tiny = is_polygon & (shapely.area(shapes) < _SMALLEST_M2)
    remedy = "If the map is in degrees, export it in the plot's own coordinates, in metres."
    job.faults.add(table, tiny, header, "a polygon with next to no area", remedy)
    return shapes.where(is_point | (is_polygon & ~tiny), None)


def split_tags(text: str) -> list[str]:
    """Tags divided by semicolons, commas or bars, or else by spaces. A ring may end where it began."""
    parts = re.split(r"[;,|]" if re.search(r"[;,|]", text) else r"\s+", text)
    return list(dict.fromkeys(part.strip() for part in parts if part.strip()))


def outline_by_border_trees(job: Load, records: pd.DataFrame) -> pd.DataFrame:
    """Give each record that has `tags` and no `outline` the polygon through those trees (Runkle 1982)."""
    wanted = records[records["tags"].notna() & records["outline"].isna()]
    if wanted.empty:
        return records
    trees = read_frame(job.change.conn, _POSITIONS, plots=wanted["plot_id"].unique().tolist())
    place = {(row.plot_id, row.tag): (row.x, row.y) for row in trees.itertuples()}
    outlines, unknown = records["outline"].copy(), pd.Series(index=records.index, dtype="str")
    for at, gap in wanted.iterrows():
        if absent := [tag for tag in gap["tags"] if (gap["plot_id"], tag) not in place]:
            unknown[at] = ", ".join(absent)
        elif len(gap["tags"]) > 2:
            outlines[at] = _ring(
                job, gap["name"], np.array([place[gap["plot_id"], tag] for tag in gap["tags"]])
            )
    flat = records.index.isin(wanted.index) & unknown.isna() & ~(shapely.area(outlines) >= _SMALLEST_M2)
    records = records.assign(outline=outlines)
    remedy = "Load the trees with their positions first, and write the tags as they are there."
    records = job.refuse(records, unknown.notna(), None, "a border tree that is not mapped", remedy, unknown)
    remedy = "List at least three trees that do not stand in a line."
    return job.refuse(records, flat, None, "border trees that enclose no ground", remedy, records["name"])


def _ring(job: Load, name: str, xy: np.ndarray) -> BaseGeometry | None:
    ring = shapely.Polygon(xy)
    if not ring.is_valid:
        east, north = (xy - xy.mean(axis=0)).T
        ring = shapely.Polygon(xy[np.argsort(np.arctan2(north, east))])
        if ring.is_valid:
            job.draft.warn(
                f"The border trees of gap {name} are not listed in order around it, so they were joined in "
                f"order of bearing from their centre ({ring.area:.1f} m2)."
            )
    return ring if ring.is_valid else None
