"""Which neighbourhood best explains survival (Lin and Augspurger 2008, section 2.3)."""

from tempfile import SpooledTemporaryFile

import pandas as pd

from plotdb.methods.arrays import Floats
from plotdb.studies.citations import LIN_2008
from plotdb.studies.selection import Selection
from plotdb.studies.study import About, Study
from plotdb.studies.survival.curves import curves, groups_of
from plotdb.studies.survival.diagnoses import diagnose_deaths, diagnose_models
from plotdb.studies.survival.models import MODEL, fit_models, fit_size_alone
from plotdb.studies.survival.options import Options
from plotdb.studies.survival.sample import DEFINITION, Sample, draw_sample
from plotdb.studies.survival.suggestion import EFFECTS, SUGGESTION, effects, subpopulations_command, suggest

__all__ = ["ABOUT", "Options", "run"]

ABOUT = About(
    title="Survival and neighbourhood",
    methods=(
        "Each target tree gave one record for each interval between consecutive censuses. Its hazard of "
        "death was regressed on disturbance (canopy neighbours that died in the interval), crowding "
        "(neighbours that survived it) and its own basal area, with a separate baseline for each interval: "
        "by Cox regression with Efron's ties, or by complementary log-log regression. Crowding took larger "
        "neighbours only (asymmetric) or all sizes (symmetric), and all species or conspecifics; both "
        "terms were densities or basal areas. Each of these eight definitions was fitted at each radius, "
        "always to the same trees, those at least the largest radius from the edge, and the models were "
        "ranked by AIC. Limits are 95% Wald limits, and make no allowance for the choice among models or "
        "for spatial dependence. Survival curves are Kaplan-Meier products, with each tree grouped afresh "
        "for each interval."
    ),
    example="plotdb survival --species cagl --out results",
    citation=LIN_2008,
)

_BYTES_IN_MEMORY = 200_000_000


def run(study: Study, options: Options) -> None:
    selection = Selection(study, options)
    with SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
        sample = draw_sample(study, selection, options, file)
        diagnose_deaths(study, sample, options, ", ".join(selection.species) or "any species")
        models = fit_models(sample, options.model)
        diagnose_models(study, models)
        study.table("models", models, "Every definition at every radius (m), best first.", detail=True)
        covariates = _report_best(study, selection, options, sample, models.dropna(subset="rank"))
    study.table(
        "curves",
        curves(study, sample, groups_of(sample, options, covariates)),
        f"The share surviving since the first census, by {options.by}, with 95% limits.",
    )


def _report_best(
    study: Study, selection: Selection, options: Options, sample: Sample, ranked: pd.DataFrame
) -> Floats | None:
    """Tabulate the leading models, and return the covariates of the best, if there is one."""
    suggestion, terms, covariates = pd.DataFrame(columns=SUGGESTION), pd.DataFrame(columns=EFFECTS), None
    if ranked.empty:
        study.warn("No model has an estimate of a neighbourhood effect, so none is suggested.", "suggestion")
    else:
        best, size_alone = ranked.iloc[0], fit_size_alone(sample, options.model)
        covariates = sample.covariates(*best[MODEL])
        suggestion, terms = suggest(study, ranked, size_alone, options.radii_m), effects(best, covariates)
        study.note(f"To use the suggested neighbourhood: {subpopulations_command(best, selection, options)}")
    shown = [*DEFINITION, "radius", "rank", "aic", "delta_aic", "hr_disturbance", "hr_crowding"]
    study.table(
        "definitions",
        ranked.drop_duplicates(DEFINITION)[shown],
        "Each definition at its best radius (m). Hazard ratios (hr) are per tree, or per m2 of basal area.",
    )
    study.table(
        "suggestion",
        suggestion,
        "The model of lowest AIC, the models close to it, and its gain over tree size alone.",
    )
    study.table("effects", terms, "The suggested model's hazard ratios (hr), with 95% limits.")
    return covariates
