"""The best-supported neighbourhood, and how firmly the data choose it."""

import shlex

import numpy as np
import pandas as pd
from scipy.special import chdtrc, ndtr

from plotdb.methods.arrays import Floats
from plotdb.methods.newton import Fit
from plotdb.studies.selection import Selection
from plotdb.studies.study import Study
from plotdb.studies.survival.diagnoses import in_common
from plotdb.studies.survival.models import MODEL
from plotdb.studies.survival.options import Options
from plotdb.studies.survival.sample import DEFINITION, TERMS

CLOSE_AIC = 2  # Burnham and Anderson 2002

SUGGESTION = [*MODEL, "close_models", "close_radius_min", "close_radius_max", "aic_gain", "p", "p_adjusted"]
EFFECTS = ["term", "unit", "coefficient", "se", "p", "hr", "hr_lower", "hr_upper", "sd", "hr_per_sd"]

_CHOICES = {
    "competition": "asymmetric from symmetric competition",
    "neighbours": "all from conspecific neighbours",
    "measure": "density from basal area",
}


def suggest(study: Study, ranked: pd.DataFrame, size_alone: Fit, radii_m: list[float]) -> pd.DataFrame:
    """The model of lowest AIC, its close rivals, and a test of it against tree size alone.

    The best of many models looks good by chance, so P is also multiplied by their number (Bonferroni).
    """
    best, close = ranked.iloc[0], ranked[ranked["delta_aic"] <= CLOSE_AIC]
    gain = max(2 * (best["log_likelihood"] - size_alone.log_likelihood[0]), 0)
    p = chdtrc(max(best["parameters"] - size_alone.rank[0], 1), gain)
    adjusted = min(p * len(ranked), 1)
    if len(close) > 1:
        study.warn(_undecided(close), "suggestion")
    if adjusted > 0.05:
        study.warn(
            f"No neighbourhood clearly predicts survival better than tree size alone (P = {p:.2g} for the "
            f"best, {adjusted:.2g} allowing for {len(ranked)} tries), so the suggestion may be chance. "
            "Prefer a radius chosen on other grounds, such as crown width.",
            "suggestion",
        )
    elif len(radii_m) > 1 and best["radius"] == radii_m[-1]:
        study.warn(
            "The best radius is the largest tried, so a wider one may fit better. Raise --max-radius.",
            "suggestion",
        )
    support = [len(close), close["radius"].min(), close["radius"].max(), size_alone.aic[0] - best["aic"]]
    return pd.DataFrame([[*best[MODEL], *support, p, adjusted]], columns=SUGGESTION)


def effects(best: pd.Series, covariates: Floats) -> pd.DataFrame:
    """One model's terms. Ratios per standard deviation compare across units."""
    rows = []
    for term, sd in zip(TERMS, covariates.std(axis=1, ddof=1), strict=True):
        unit = "tree" if best["measure"] == "density" and term != "basal_area" else "m2"
        coefficient, se = best[term], best[f"se_{term}"]
        ratios = best[[f"hr_{term}", f"hr_{term}_lower", f"hr_{term}_upper"]]
        per_sd = np.exp(coefficient * sd) if abs(coefficient * sd) < 700 else np.nan
        rows.append([term, unit, coefficient, se, 2 * ndtr(-abs(coefficient / se)), *ratios, sd, per_sd])
    return pd.DataFrame(rows, columns=EFFECTS)


def subpopulations_command(best: pd.Series, selection: Selection, options: Options) -> str:
    """The command that divides the same trees by the suggested neighbourhood."""
    settings = {
        "plot": selection.plot.name,
        "species": ",".join(selection.species) or "SPECIES",
        "from": options.from_census,
        "to": options.to_census,
        **{
            name.replace("_", "-"): f"{getattr(options, name):g}"
            for name in ("min_dbh", "canopy_dbh")
            if getattr(options, name) != Options.model_fields[name].default
        },
        "radius": f"{best['radius']:g}",
        **best[DEFINITION],
    }
    flags = [word for name, value in settings.items() if value for word in (f"--{name}", value)]
    return shlex.join(["plotdb", "subpopulations", *flags])


def _undecided(close: pd.DataFrame) -> str:
    open_choices = [words for name, words in _CHOICES.items() if close[name].nunique() > 1]
    if close["radius"].nunique() > 1:
        open_choices.append("one radius from another")
    return (
        f"{len(close)} models lie within {CLOSE_AIC} of the lowest AIC, so the data cannot tell "
        f"{', nor '.join(open_choices)}. All have {in_common(close)}. "
        "Check that your conclusions hold under the rivals too."
    )
