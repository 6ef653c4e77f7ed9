"""Listing plots, and setting what field files leave out: boundaries, census details and events."""

from collections.abc import Iterator
from typing import Annotated, Any

import pandas as pd
import shapely
from pydantic import Field, NonNegativeFloat
from sqlalchemy import Connection

from plotdb.errors import DataError, UsageError, choices
from plotdb.options import BaseOptions, CommaList, DateSpan, Pairs, Positional
from plotdb.queries import plots as known
from plotdb.queries.plots import Plot
from plotdb.queries.stems import stem_counts
from plotdb.result import Draft, Result
from plotdb.store.changes import Change
from plotdb.store.database import Database
from plotdb.store.geometry import inside, parse_area
from plotdb.store.schema import plots


class Settings(BaseOptions):
    name: Annotated[str | None, Positional] = Field(
        None, description="The plot; needless if there is only one."
    )
    boundary: str | None = Field(
        None,
        description="XMIN,YMIN,XMAX,YMAX in m; WKT or GeoJSON, or a file of either; hull, the stems' "
        "outline; or none.",
    )
    date: Pairs[DateSpan] = Field({}, description="LABEL=DATE: a census's year, date, or FIRST/LAST dates.")
    min_dbh: Pairs[NonNegativeFloat] = Field(
        {}, description="LABEL=CM: the smallest dbh that a census measured."
    )
    surveyed: Pairs[str] = Field(
        {}, description="LABEL=AREA: the ground surveyed, if not all; AREA as --boundary."
    )
    order: CommaList[str] = Field([], description="Every census label, earliest first.")
    event: Pairs[DateSpan] = Field({}, description="NAME=DATE: a plot-wide event, such as a hurricane.")
    create: bool = Field(False, description="Add the plot if it is new.")
    reason: str = Field("plot settings", description="Why, for the history.")


def plot(db: Database, name: str | None = None, **options: Any) -> Result:
    """List the plots and their censuses, after applying any settings: the flags of `plotdb plot`."""
    settings = Settings.parse({"name": name, **options})
    draft = Draft("plot", settings.model_dump(mode="json"))
    if settings.model_fields_set - {"name", "reason"}:
        with db.changing("plot", settings.reason) as change:
            _apply(change, settings, draft)
        draft.note(
            f"Stored as change {change.id}." if change.kept else "Nothing differed from what is stored."
        )
    with db.reading() as conn:
        _describe(conn, [known.find_plot(conn, name)] if name else known.all_plots(conn), draft)
    return draft.result()


def _apply(change: Change, settings: Settings, draft: Draft) -> None:
    conn = change.conn
    if settings.create and settings.name and settings.name not in [p.name for p in known.all_plots(conn)]:
        change.insert(plots.plot, [{"name": settings.name}])
    place = known.find_plot(conn, settings.name)
    if settings.boundary is not None:
        boundary = _area(conn, place, settings.boundary)
        change.update(plots.plot, [{"id": place.id, "boundary_wkt": boundary}])
        stems = known.positions(conn, place)
        if boundary and (outside := (~inside(shapely.from_wkt(boundary), stems["x"], stems["y"])).sum()):
            draft.warn(
                f"{outside} of {len(stems)} stems lie outside this boundary. It must be in the stems' own "
                "coordinates, in metres; `plotdb check` lists them."
            )
    censuses = known.censuses(conn, place, with_stems=False)
    for label, values in _census_values(conn, place, settings):
        change.update(plots.census, [{"id": known.find_census(censuses, label).id} | values])
    if settings.order:
        if sorted(settings.order) != sorted(labels := [census.label for census in censuses]):
            raise UsageError(
                f"--order must name every census of plot {place.name} once. {choices('', labels)}"
            )
        if settings.order != labels:
            # Beyond every ordinal in use, so that none collides while they are moved.
            ordinals = [censuses[-1].ordinal + plots.ORDINAL_STEP * (k + 1) for k in range(len(labels))]
            ids = [known.find_census(censuses, label).id for label in settings.order]
            change.update(plots.census, pd.DataFrame({"id": ids, "ordinal": ordinals}))
    for name, (first, last) in settings.event.items():
        day = first + (last - first) / 2
        if (name, day) not in known.events(conn, place):
            change.insert(plots.event, [{"plot_id": place.id, "name": name, "date": day}])


def _census_values(conn: Connection, place: Plot, settings: Settings) -> Iterator[tuple[str, dict[str, Any]]]:
    for label, (first, last) in settings.date.items():
        yield label, {"start_date": first, "end_date": last}
    for label, min_dbh in settings.min_dbh.items():
        yield label, {"min_dbh_cm": min_dbh}
    for label, area in settings.surveyed.items():
        yield label, {"surveyed_wkt": _area(conn, place, area)}


def _area(conn: Connection, place: Plot, given: str) -> str | None:
    if given == "none":
        return None
    area = known.stem_outline(conn, place) if given == "hull" else parse_area(given)
    if area is None:
        raise DataError(
            f"The stems of plot {place.name} enclose no ground. Give XMIN,YMIN,XMAX,YMAX instead."
        )
    return shapely.to_wkt(area, rounding_precision=-1)


def _describe(conn: Connection, places: list[Plot], draft: Draft) -> None:
    plot_rows, census_rows, event_rows = [], [], []
    for place in places:
        censuses = known.censuses(conn, place, with_stems=False)
        area = place.boundary or shapely.envelope(known.stem_outline(conn, place))
        source = "set" if place.boundary else "stems' extent" if area else "none"
        counts = stem_counts(conn, place)
        size = len(censuses), counts["trees"], counts["stems"]
        plot_rows.append((place.name, *size, source, shapely.area(area) / 10_000, *shapely.bounds(area)))
        days = [known.census_day(conn, census) for census in censuses]
        census_rows += [
            (
                place.name,
                c.label,
                known.as_date(day),
                c.start_date,
                c.end_date,
                c.min_dbh_cm,
                shapely.area(c.surveyed) / 10_000,
            )
            for c, day in zip(censuses, days, strict=True)
        ]
        if not pd.Series(days).dropna().is_monotonic_increasing:
            draft.warn(
                f"The censuses of plot {place.name} are not in date order. Set --order, or mend a --date."
            )
        event_rows += [(place.name, *event) for event in known.events(conn, place)]
    for name, rows, columns in (
        ("plots", plot_rows, "censuses trees stems boundary area_ha x_min y_min x_max y_max"),
        ("censuses", census_rows, "census mean_date start_date end_date min_dbh_cm surveyed_ha"),
        ("events", event_rows, "event date"),
    ):
        draft.table(
            name, pd.DataFrame(rows, columns=["plot", *columns.split()]), detail=name == "events" and not rows
        )
