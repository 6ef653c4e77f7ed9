"""Survival curves for groups of the target trees."""

import numpy as np
import pandas as pd

from plotdb.methods.arrays import Floats
from plotdb.methods.classes import class_labels, size_class
from plotdb.methods.subpopulations import balanced_cut
from plotdb.methods.survival_curve import survival_curve
from plotdb.studies.study import Study
from plotdb.studies.survival.options import Options
from plotdb.studies.survival.sample import Sample


def groups_of(sample: Sample, options: Options, covariates: Floats | None) -> pd.Categorical:
    """Each row's group. A tree is classed afresh for each interval, as its covariates are."""
    if options.by == "size":
        bounds = sorted({options.min_dbh, *(limit for limit in options.classes if limit > options.min_dbh)})
        labels = [f"{label} cm" for label in class_labels(bounds)]
        return pd.Categorical.from_codes(size_class(sample.trees["dbh_start"], bounds), labels)
    if options.by == "species":
        return pd.Categorical(sample.trees["species"].fillna("unknown"))
    if covariates is None:
        return pd.Categorical(["all"] * len(sample.trees))
    disturbed, crowding = covariates[0] > 0, covariates[1].round(12)
    low = crowding <= balanced_cut(crowding, disturbed)
    labels = [f"{d}-{c}" for d in ("disturbed", "undisturbed") for c in ("high", "low")]
    return pd.Categorical.from_codes(2 * ~disturbed + low, labels)


def curves(study: Study, sample: Sample, groups: pd.Categorical) -> pd.DataFrame:
    """One row for each group and interval; `years` runs from the first census to the interval's end."""
    timeline = pd.DataFrame([interval.labels for interval in sample.intervals])
    timeline["years"] = np.cumsum([interval.years for interval in sample.intervals])
    parts, deathless, broken = [], [], []
    for group, trees in sample.trees[["interval", "died"]].groupby(groups, observed=True):
        at_risk = np.bincount(trees["interval"], minlength=len(timeline))
        deaths = np.bincount(trees["interval"][trees["died"]], minlength=len(timeline))
        curve = survival_curve(at_risk, deaths)
        parts.append(
            timeline.assign(group=group, at_risk=at_risk, deaths=deaths, survival=curve.survival).assign(
                survival_lower=curve.lower, survival_upper=curve.upper
            )
        )
        if np.isin(curve.survival, (0, 1)).any():
            deathless.append(
                f"{group} ({'no survivors' if curve.survival[-1] == 0 else 'no deaths'}"
                f"{' at first' if 0 < curve.survival[-1] < 1 else ''})"
            )
        if np.isnan(curve.survival).any():
            broken.append(str(group))
    remedy = "Try another --by, or a lower --min-dbh."
    if deathless:
        study.warn(f"Survival of 1 or 0 has no limits, in: {', '.join(deathless)}. {remedy}", "curves")
    if broken:
        study.warn(
            f"Survival is null from the first interval with no tree at risk, in: {', '.join(broken)}. "
            f"{remedy}",
            "curves",
        )
    found = pd.concat(parts)
    return found[["group", *found.columns.drop("group")]]
