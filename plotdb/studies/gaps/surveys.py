"""The stored surveys of gaps: the ground in gaps at each, and what opened between two."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from plotdb.errors import DataError, NotEstimableError
from plotdb.methods.patches.canopy import GapBudget, scale_up
from plotdb.queries import gaps
from plotdb.queries.plots import Census
from plotdb.studies.gaps.options import GapOptions
from plotdb.studies.selection import Selection
from plotdb.studies.study import Study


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


def stored_surveys(study: Study, options: GapOptions) -> list[Survey]:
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


def gap_extent(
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


def _is_new(found: pd.DataFrame, before: pd.DataFrame, since: float) -> pd.Series:
    """As judged in the field; else by when it formed; else by its place if mapped; else by its name."""
    outlines = found["outline"].to_numpy()
    named = found["name"].isin(before["name"])
    overlap = shapely.area(shapely.intersection(outlines, shapely.union_all(before["outline"].to_numpy())))
    by_place = (overlap == 0) | (~named & (named.any() | (overlap < found["area_m2"] / 2)))
    comparable = found["outline"].notna() & before["outline"].notna().all()
    inferred = (found["formed"] > since).where(found["formed"].notna(), by_place.where(comparable, ~named))
    return found["is_new"].fillna(inferred.astype("boolean")).astype(bool)


def gap_budget(study: Study, earlier: Survey | None, survey: Survey) -> GapBudget:
    """What was closed canopy and what of it opened, on the ground that both surveys covered."""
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
