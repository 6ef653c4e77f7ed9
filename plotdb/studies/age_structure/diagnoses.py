"""What the histories cannot show, and which estimates not to trust."""

import pandas as pd

from plotdb.errors import some_of
from plotdb.methods.age_structure import AgeStructureFit
from plotdb.studies.study import Study

_COLLINEAR = 5  # variance inflation; for two factors, a correlation of 0.89


def diagnose_histories(study: Study, factors: pd.DataFrame, histories: int) -> None:
    if histories < len(factors) + 3:
        study.warn(
            f"Too few histories: {histories}, against {len(factors) + 1} parameters for each age class. "
            f"Sample at least {len(factors) + 3} different histories, or fit fewer factors with --factor.",
            "parameters",
        )
    inflation = factors.set_index("factor")["variance_inflation"]
    if histories > 1 and len(level := inflation.index[inflation.isna()]):
        study.warn(
            "These factors are the same in every history, so their effects can hardly be told from the "
            f"rates: {some_of(level)}. Choose the others with --factor.",
            "factors",
        )
    if histories > len(factors) and len(collinear := inflation.index[inflation > _COLLINEAR]):
        study.warn(
            f"These factors are collinear (variance inflation over {_COLLINEAR}), so their separate effects "
            f"are poorly determined: {some_of(collinear)}. Fit fewer with --factor.",
            "factors",
        )


def diagnose_fit(
    study: Study, parameters: pd.DataFrame, densities: pd.DataFrame, fit: AgeStructureFit
) -> None:
    estimate, is_rate = parameters["estimate"], parameters["factor"].isna()
    impossible = (estimate < -1e-6) | (is_rate & (parameters.index > 0) & (estimate > 1 + 1e-6))
    more = "Sample more histories, or fit fewer factors with --factor."
    for which, finding, remedy in (
        (fit.confounded, "are null, as these histories cannot tell them from others", more),
        (
            fit.vanishing,
            "are null, as their age classes hold too few trees",
            "Use longer periods and classes.",
        ),
        (fit.at_bound, "lie on a bound and have no standard error", "The others' errors take them as fixed."),
        (impossible, "break the model's bounds (S up to 1, beta from 0)", "Hold the bounds with --bounded."),
        (is_rate & (parameters["se"] > estimate), "are rates smaller than their standard errors", more),
    ):
        if which.any():
            names = some_of(parameters.loc[which, "parameter"])
            study.warn(f"These parameters {finding}: {names}. {remedy}", "parameters")
    if not fit.degrees_of_freedom:
        study.warn(f"There are as many parameters as densities, so no standard errors. {more}", "parameters")
    if len(unfitted := densities[densities["fitted"].isna()]):
        cells = "history " + unfitted["history"].astype("str") + " at age " + unfitted["age_class"]
        study.warn(
            f"{len(cells)} density value(s) are left out, being unknown, or of trees that lived through an "
            f"unknown or zero favourableness: {some_of(cells)}. Load what is missing; for a zero, use a "
            "small positive value.",
            "densities",
        )
