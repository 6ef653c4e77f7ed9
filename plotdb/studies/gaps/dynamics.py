"""Gap cover, turnover and closure, from the stored surveys or from a published one."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from plotdb.errors import UsageError
from plotdb.methods.patches.canopy import GapBudget, closure_years, patch_types, pooled_gap_rate, scale_up
from plotdb.queries import gaps, plots
from plotdb.studies.gaps.options import GapOptions, PublishedSurvey
from plotdb.studies.gaps.surveys import Survey, gap_budget, gap_extent, stored_surveys
from plotdb.studies.study import Study

_TURNOVER = ["from_census", "to_census", "years", "closed_m2", "new_gaps", "opened_m2", "gap_rate"]


@dataclass(frozen=True)
class Dynamics:
    cover: pd.DataFrame
    turnover: pd.DataFrame
    closure_years: pd.Series  # of each gap, as first seen
    observed_years: pd.Series  # of each gap whose opening and closing were both recorded
    surveys: list[Survey]

    @property
    def summary(self) -> dict[str, Any]:
        known = self.turnover.dropna(subset="gap_rate")
        closure = self.closure_years.mean()
        return {
            "gap_rate": pooled_gap_rate(known["closed_m2"], known["opened_m2"], known["years"]),
            "closure_years": closure,
            "closure_se_years": self.closure_years.sem(),
            "patch_types": patch_types(closure) if closure > 0 else None,
            "gaps_seen_closing": len(self.observed_years),
            "observed_closure_years": self.observed_years.mean(),
        }


def gap_dynamics(study: Study, options: GapOptions) -> Dynamics:
    if options.survey:
        return _published(PublishedSurvey.parse(options.survey), options.encroachment)
    surveys = stored_surveys(study, options)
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
                budget = gap_budget(study, earlier, survey)
                turnover[-1] |= _turnover(budget, years)
        count, area_m2 = gap_extent(study, earlier, survey, budget)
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
    """A closing may be recorded on a later row of the gap, by when it is no longer among the open ones."""
    plot = surveys[0].census.plot
    seen = gaps.sightings(study.conn, plot)
    seen = seen[seen["name"].isin(pd.concat([survey.open["name"] for survey in surveys]))]
    found = seen.groupby("name")[["formed", "closed"]].last().dropna()
    if found.empty:
        return pd.Series(dtype=float)
    known = plots.censuses(study.conn, plot, with_stems=False)
    day = {census.ordinal: plots.census_day(study.conn, census) for census in known}
    return ((found["closed"].map(day) - found["formed"].map(day)) / plots.DAYS_A_YEAR).dropna()
