"""Gap cover, turnover and closure, from the stored surveys or from a published one."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
import shapely
from pydantic import Field, field_validator
from shapely.geometry.base import BaseGeometry

from plotdb.errors import DataError, NotEstimableError, UsageError
from plotdb.methods.patches.canopy import GapBudget, closure_years, patch_types, scale_up
from plotdb.options import BaseOptions, Pairs
from plotdb.queries import gaps, plots
from plotdb.queries.plots import Census
from plotdb.studies.selection import Selection
from plotdb.studies.study import PlotOptions, Study

Positive = Annotated[float, Field(gt=0)]

_TURNOVER = ["from_census", "to_census", "years", "closed_m2", "new_gaps", "opened_m2", "gap_rate"]


class PublishedSurvey(BaseOptions):
    surveyed_m2: Positive = Field(description="The area of the tract.")
    mapped: int = Field(gt=0, description="The gaps mapped at first.")
    relocated: int = Field(gt=0, description="The old gaps seen at the resurvey.")
    new: int = Field(ge=0, description="The new gaps seen at the resurvey.")
    old_mean_m2: Positive = Field(description="The mean area of old gaps.")
    new_mean_m2: Positive = Field(description="The mean area of new gaps.")
    width_m: Positive = Field(description="The mean of the gaps' shorter axes.")
    years: Positive = 1.0


class GapOptions(PlotOptions):
    encroachment: float = Field(0.35, ge=0.01, description="How fast crowns spread into a gap, in m a year.")
    survey: Pairs[float] = Field(
        {},
        description="A published partial resurvey, instead of the database: each of "
        f"{', '.join(PublishedSurvey.model_fields)}.",
    )

    @field_validator("survey")
    @classmethod
    def _is_whole(cls, given: dict[str, float]) -> dict[str, float]:
        try:
            if given:
                PublishedSurvey.parse(given)
        except UsageError as error:
            raise UsageError(f"In --survey: {str(error).replace('--', '')}") from None
        return given


@dataclass(frozen=True)
class Survey:
    """The gaps open at one census, on the ground that it covered."""

    census: Census
    coverage: str
    ground: BaseGeometry
    open: pd.DataFrame

    @property
    def seen(self) -> pd.DataFrame:
        return self.open[self.open["seen"] == self.census.ordinal]


@dataclass(frozen=True)
class Dynamics:
    cover: pd.DataFrame
    turnover: pd.DataFrame
    closure_years: pd.Series  # of each gap, as first seen
    observed_years: pd.Series  # of each gap whose opening and closing were both recorded
    surveys: list[Survey]

    @property
    def summary(self) -> dict[str, Any]:
        """The rate is pooled as a hazard, weighting each interval by its closed canopy and its length."""
        known = self.turnover.dropna(subset="gap_rate")
        exposure = known["closed_m2"] * known["years"]
        kept = ((1 - known["gap_rate"]) ** (exposure / exposure.sum())).prod(min_count=1)
        closure = self.closure_years.mean()
        return {
            "gap_rate": 1 - kept,
            "closure_years": closure,
            "closure_se_years": self.closure_years.sem(),
            "patch_types": patch_types(closure) if closure > 0 else None,
            "gaps_seen_closing": len(self.observed_years),
            "observed_closure_years": self.observed_years.mean(),
        }


def gap_dynamics(study: Study, options: GapOptions) -> Dynamics:
    if options.survey:
        return _published(PublishedSurvey.parse(options.survey), options.encroachment)
    surveys = _surveys(study, options)
    cover: list[dict[str, Any]] = []
    turnover: list[dict[str, Any]] = []
    for earlier, survey in zip([None, *surveys], surveys, strict=False):
        budget = None
        if earlier or survey.seen["is_new"].notna().any():
            years = _years(study, earlier, survey)
            turnover.append(
                {"from_census": earlier and earlier.census.label, "to_census": survey.census.label}
            )
            with study.estimating(f"Census {survey.census.label} has no gap rate", "turnover"):
                budget = _budget(study, earlier, survey)
                turnover[-1] |= _turnover(budget, years)
        count, area_m2 = _extent(study, earlier, survey, budget)
        measures = _cover(count, area_m2, survey.ground.area, survey.seen["width_m"], options.encroachment)
        cover.append({"census": survey.census.label, "coverage": survey.coverage} | measures)
    if not turnover:
        study.warn(
            "The rate of new gaps is null: it needs a second survey, or a column `new` that marks the gaps "
            "formed in the year before the first.",
            "dynamics",
        )
    first_seen = pd.concat([survey.seen for survey in surveys]).drop_duplicates("name")
    closure = pd.Series(closure_years(first_seen["width_m"], options.encroachment))
    return Dynamics(
        pd.DataFrame(cover),
        pd.DataFrame(turnover, columns=_TURNOVER),
        closure,
        _observed(study, surveys),
        surveys,
    )


def _published(survey: PublishedSurvey, encroachment_m: float) -> Dynamics:
    budget = scale_up(**survey.model_dump(exclude={"width_m", "years"}))
    if budget.earlier_m2 + budget.opened_m2 > budget.surveyed_m2:
        raise UsageError(
            "--survey: the gaps add up to more than surveyed_m2. Give every area in square metres."
        )
    widths = pd.Series([survey.width_m])
    states = (
        ("first", "complete", survey.mapped, budget.earlier_m2, widths[:0]),
        (
            "resurvey",
            "partial",
            survey.mapped + budget.new_gaps,
            budget.earlier_m2 + budget.opened_m2,
            widths,
        ),
    )
    cover = [
        {"census": label, "coverage": coverage}
        | _cover(count, area, survey.surveyed_m2, seen, encroachment_m)
        for label, coverage, count, area, seen in states
    ]
    turnover = {"from_census": "first", "to_census": "resurvey"} | _turnover(budget, survey.years)
    closure = pd.Series(closure_years(widths, encroachment_m))
    return Dynamics(pd.DataFrame(cover), pd.DataFrame([turnover]), closure, closure[:0], [])


def _surveys(study: Study, options: GapOptions) -> list[Survey]:
    selection = Selection(study, options, with_stems=False)
    coverage, seen = gaps.surveys(study.conn, selection.plot), gaps.sightings(study.conn, selection.plot)
    found = []
    for census in selection.censuses:
        if census.ordinal in coverage and (open_gaps := gaps.open_gaps(seen, coverage, census)) is not None:
            ground = selection.mapped_area(census)
            within = _within(open_gaps, ground)
            if outside := len(open_gaps) - len(within):
                study.warn(
                    f"At census {census.label}, {outside} gap(s) outside the plot are left out.", "cover"
                )
            found.append(Survey(census, coverage[census.ordinal], ground, within))
    if not found:
        raise DataError(
            f"Plot {selection.plot.name} has no survey of gaps at these censuses. Load one with "
            "`plotdb load gaps`, or give published figures."
        )
    return found


def _within(found: pd.DataFrame, ground: BaseGeometry) -> pd.DataFrame:
    return found[shapely.area(shapely.intersection(found["outline"].to_numpy(), ground)) != 0]


def _area_m2(found: pd.DataFrame, ground: BaseGeometry) -> float:
    """Overlaps count once, and only within the ground. A gap with no position counts whole."""
    placed = shapely.union_all(found["outline"].to_numpy())
    return placed.intersection(ground).area + found.loc[found["outline"].isna(), "area_m2"].sum()


def _extent(
    study: Study, earlier: Survey | None, survey: Survey, budget: GapBudget | None
) -> tuple[float, float]:
    """The number and area of gaps. After a partial survey, the earlier gaps are all taken to be open."""
    label = survey.census.label
    if survey.coverage != "partial":
        count, area_m2 = float(len(survey.open)), _area_m2(survey.open, survey.ground)
    elif earlier and budget:
        count, area_m2 = len(earlier.open) + budget.new_gaps, budget.earlier_m2 + budget.opened_m2
    else:
        study.warn(
            f"Census {label} is partial, with no full survey to scale it by: its cover is null.", "cover"
        )
        return np.nan, np.nan
    if area_m2 > survey.ground.area * (1 + 1e-9):
        study.warn(
            f"At census {label} the gaps are larger than the plot. Check their units, and its boundary.",
            "cover",
        )
    return count, area_m2


def _years(study: Study, earlier: Survey | None, survey: Survey) -> float:
    if earlier is None:
        study.note(f"Gaps marked new at census {survey.census.label} are taken to be at most a year old.")
        return 1.0
    interval = plots.intervals(study.conn, [(earlier.census, survey.census)])[0]
    if np.isnan(interval.years):
        study.warn(
            f"The length of {interval} is unknown, so its gap rate is null. Date the censuses with "
            f"`plotdb plot {survey.census.plot.name} --date LABEL=DATE`.",
            "turnover",
        )
    return interval.years


def _is_new(found: pd.DataFrame, before: pd.DataFrame, since: float) -> pd.Series:
    """As judged in the field; else by when it formed; else by its place if mapped; else by its name."""
    outlines = found["outline"].to_numpy()
    named = found["name"].isin(before["name"])
    overlap = shapely.area(shapely.intersection(outlines, shapely.union_all(before["outline"].to_numpy())))
    by_place = (overlap == 0) | (~named & (named.any() | (overlap < found["area_m2"] / 2)))
    comparable = found["outline"].notna() & before["outline"].notna().all()
    inferred = (found["formed"] > since).where(found["formed"].notna(), by_place.where(comparable, ~named))
    return found["is_new"].fillna(inferred.astype("boolean")).astype(bool)


def _budget(study: Study, earlier: Survey | None, survey: Survey) -> GapBudget:
    ground = survey.ground.intersection(earlier.ground) if earlier else survey.ground
    seen = _within(survey.seen, ground)
    before = _within(earlier.open, ground) if earlier else seen[:0]
    new = (
        _is_new(seen, before, earlier.census.ordinal)
        if earlier
        else seen["is_new"].fillna(False).astype(bool)
    )
    if earlier and earlier.coverage == "partial":
        raise NotEstimableError(
            f"census {earlier.census.label} was partial, so it is not known what was closed canopy then; "
            "compare with an earlier, complete survey"
        )
    if earlier and survey.coverage == "partial":
        old, young = seen.loc[~new, "area_m2"], seen.loc[new, "area_m2"]
        return scale_up(ground.area, len(before), len(old), len(young), old.mean(), young.mean())
    overlooked = seen[
        ~new & ~seen["name"].isin(before["name"]) & (seen["is_new"].notna() | (earlier is None))
    ]
    before = pd.concat([before, overlooked])
    earlier_m2 = _area_m2(before, ground)
    if earlier and survey.coverage == "complete" and (gone := len(before) - (~new).sum()) > 0.5 * len(before):
        study.warn(
            f"{gone} of {len(before)} earlier gaps are absent at census {survey.census.label}, and count as "
            "closed. If they were not visited or not listed, load that survey with --coverage and --replace.",
            "cover",
        )
    # On a map, ground that an old gap has taken from the canopy counts too.
    opening = seen[new | (seen["outline"].notna() & before["outline"].notna().all())]
    opened_m2 = max(_area_m2(pd.concat([before, opening]), ground) - earlier_m2, 0)
    return GapBudget(ground.area, earlier_m2, opened_m2, new.sum())


def _turnover(budget: GapBudget, years: float) -> dict[str, float]:
    return {
        "years": years,
        "closed_m2": budget.closed_m2,
        "new_gaps": float(budget.new_gaps),
        "opened_m2": budget.opened_m2,
        "gap_rate": budget.gap_rate(years) if years > 0 else np.nan,
    }


def _cover(
    count: float, area_m2: float, ground_m2: float, widths_m: pd.Series, encroachment_m: float
) -> dict[str, float]:
    return {
        "gaps": float(count),
        "gap_area_m2": area_m2,
        "surveyed_m2": ground_m2,
        "gap_share": area_m2 / ground_m2 if ground_m2 else np.nan,
        "closure_years": float(closure_years(widths_m.mean(), encroachment_m)),
    }


def _observed(study: Study, surveys: list[Survey]) -> pd.Series:
    found = (
        pd.concat([survey.open for survey in surveys]).groupby("name")[["formed", "closed"]].last().dropna()
    )
    if found.empty:
        return pd.Series(dtype=float)
    known = plots.censuses(study.conn, surveys[0].census.plot, with_stems=False)
    day = {census.ordinal: plots.census_day(study.conn, census) for census in known}
    return ((found["closed"].map(day) - found["formed"].map(day)) / plots.DAYS_A_YEAR).dropna()
