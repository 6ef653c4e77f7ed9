"""Birth and survival rates from the present age structure and each quadrat's past environment."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from plotdb.errors import DataError, UsageError, choices, some_of
from plotdb.methods.age_structure import AgeStructureFit, fit_age_structure, variance_inflation
from plotdb.methods.arrays import Floats
from plotdb.options import CommaList, Pairs
from plotdb.queries import ages, plots
from plotdb.store.schema.ages import factor_name
from plotdb.studies.study import About, Study, StudyOptions

ABOUT = About(
    title="Rates from age structure",
    methods=(
        "Quadrats with the same environmental history were pooled, and each factor's favourableness F was "
        "scaled to its maximum. The density in age class x was modelled as births times the survival of "
        "each class that the cohort has passed through: a potential rate S, multiplied for each factor by "
        "F, in that period, to the power beta (Eq. 7b). Births and potential rates were taken as constant "
        "over time, and ages as counted at the end of the latest period. The fit is by unweighted "
        "nonlinear least squares; t tests each parameter against zero, and limits are 95% Wald limits. "
        "Both assume that all densities are equally variable, which counts are not; the robust standard "
        "errors (HC3) do not assume it."
    ),
    example="plotdb age-structure --plot north --species tshe --bounded",
    citation="Estimating demographic rates of long-lived trees (1990).",
)

_COLLINEAR = 5  # variance inflation; for two factors, a correlation of 0.89


class Options(StudyOptions):
    plot: str | None = Field(None, description="The plot; needless if the database holds only one.")
    species: CommaList[str] = Field([], description="One species; needless if only one has ages.")
    factor: CommaList[str] = Field([], description="The environmental factors to fit; by default, all.")
    maximum: Pairs[Annotated[float, Field(gt=0)]] = Field(
        {}, description="FACTOR=VALUE: its most favourable state; by default, the plot's highest."
    )
    bounded: bool = Field(False, description="Hold survival rates within 0 to 1, and exponents at 0 or more.")
    empty_quadrats: bool = Field(False, description="Count quadrats with a history but no ages as empty.")


def run(study: Study, options: Options) -> None:
    plot = plots.find_plot(study.conn, options.plot)
    species, species_id = _species(study, plot, options)
    past = ages.environment(study.conn, plot, list(map(factor_name, options.factor)))
    structure = ages.age_structure(study.conn, plot, species_id, past)
    for caveat in structure.caveats:
        study.warn(caveat, "densities")
    histories = _histories(study, plot, past, structure.density, options)
    maxima = _maxima(past, options)
    favourableness = histories.favourableness / maxima
    classes = [f"{k * past.period_years}-{(k + 1) * past.period_years}" for k in structure.density.columns]

    fit = None
    with study.estimating(species, "parameters"):
        fit = fit_age_structure(histories.density, favourableness, bounded=options.bounded)
    parameters, densities = _parameters(classes, past.factors, fit), _densities(histories, classes, fit)
    factors = pd.DataFrame({"factor": past.factors, "maximum": maxima})
    factors["lowest_relative"] = np.fmin.reduce(favourableness, axis=(0, 1))
    factors["variance_inflation"] = variance_inflation(favourableness)
    _diagnose_histories(study, factors, len(histories.quadrats))
    if fit:
        _diagnose_fit(study, parameters, densities, fit, options)

    study.table(
        "parameters",
        parameters,
        f"For {species}: the density (N0S1) of the first class and the survival (S) through each later class "
        f"of {past.period_years} years, both in the best conditions; and each factor's exponent (beta).",
    )
    study.table("fit", _summary(species, densities, fit), "How well the model fits.")
    study.table("factors", factors, "Each factor's scale, and how far the others inflate its variance.")
    study.table("densities", densities, f"Density ({structure.unit}) by history and age class.", detail=True)
    study.table(
        "histories", _history_table(histories, past, favourableness), "Relative favourableness.", detail=True
    )
    study.figure_data["unit"] = structure.unit


def _species(study: Study, plot: plots.Plot, options: Options) -> tuple[str, int]:
    aged = ages.aged_species(study.conn, plot)
    if not aged:
        raise DataError(f"Plot {plot.name} has no ages. Load them with `plotdb load ages`.")
    chosen = plots.find_species(study.conn, options.species) if options.species else aged
    if len(chosen) > 1 or not chosen.keys() <= aged.keys():
        raise UsageError(
            f"Name one species that has ages in plot {plot.name}, with --species. {choices('', aged)}"
        )
    return next(iter(chosen.items()))


def _histories(
    study: Study, plot: plots.Plot, past: ages.Environment, density: pd.DataFrame, options: Options
) -> ages.Histories:
    """An unvisited quadrat is not an empty one, unless the user says so."""
    places = ages.quadrats(study.conn, plot)
    unaged, unknown = past.values.index.difference(density.index), density.index.difference(past.values.index)
    if density.empty or len(unknown) == len(density):
        raise DataError(
            f"No quadrat of plot {plot.name} has both a history and ages within its "
            f"{past.period_years * len(past.periods)} years. Check that the files name the quadrats alike."
        )
    if options.empty_quadrats:
        density, unaged = density.reindex(density.index.union(unaged), fill_value=0.0), unaged[:0]
    for ids, lack, remedy in (
        (unaged, "a history but no ages", "If they were searched and had no trees, add --empty-quadrats."),
        (unknown, "ages but no history", "Load theirs with `plotdb load ages`."),
    ):
        if len(ids):
            names = some_of(places.loc[ids, "name"].sort_values())
            study.warn(f"{len(ids)} quadrat(s) with {lack} are left out: {names}. {remedy}", "densities")
    return ages.histories(past, density, places)


def _maxima(past: ages.Environment, options: Options) -> Floats:
    highest = past.values.max().groupby(level=1).max()[past.factors]
    for name, maximum in options.maximum.items():
        factor = factor_name(name)
        if factor not in highest:
            raise UsageError(
                f"--maximum names {factor!r}, which is not fitted. {choices(factor, past.factors)}"
            )
        if maximum < highest[factor]:
            raise UsageError(
                f"--maximum {factor}={maximum:g} is below a stored value. Give {highest[factor]:g} or more."
            )
        highest[factor] = maximum
    if len(zero := highest.index[highest == 0]):
        raise DataError(
            f"The favourableness of {zero[0]} is always 0. Correct it, or choose others with --factor."
        )
    return highest.to_numpy()


def _parameters(classes: list[str], factors: list[str], fit: AgeStructureFit | None) -> pd.DataFrame:
    numbered = list(enumerate(classes, 1))
    rows: list[tuple[str, str, str | None]] = [
        ("N0S1" if i == 1 else f"S{i}", label, None) for i, label in numbered
    ]
    rows += [(f"beta{i}_{factor}", label, factor) for factor in factors for i, label in numbered]
    table = pd.DataFrame(rows, columns=["parameter", "age_class", "factor"])
    columns = ["estimate", "se", "t", "p", "lower", "upper", "se_robust"]
    if fit is None:
        return table.reindex(columns=[*table.columns, *columns])
    limits = fit.estimates - fit.margins, fit.estimates + fit.margins
    values = [fit.estimates, fit.standard_errors, fit.t, fit.p, *limits, fit.robust_errors]
    return table.join(pd.DataFrame(np.transpose(values), columns=columns))


def _densities(histories: ages.Histories, classes: list[str], fit: AgeStructureFit | None) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product(
        [range(1, len(histories.quadrats) + 1), classes], names=["history", "age_class"]
    )
    table = cells.to_frame(index=False).assign(
        observed=histories.density.ravel(), fitted=fit.fitted.ravel() if fit else np.nan
    )
    return table.assign(residual=table["observed"] - table["fitted"])


def _summary(species: str, densities: pd.DataFrame, fit: AgeStructureFit | None) -> pd.DataFrame:
    used = densities.dropna(subset="fitted")
    squares, freedom = (fit.residual_sum_of_squares, fit.degrees_of_freedom) if fit else (np.nan, None)
    spread = ((used["observed"] - used["observed"].mean()) ** 2).sum()
    row = {
        "species": species,
        "histories": used["history"].nunique(),
        "observations": len(used),
        "df": freedom,
    }
    row["residual_sd"] = np.sqrt(squares / freedom) if freedom else np.nan
    row["r_squared"] = 1 - squares / spread if spread else np.nan
    return pd.DataFrame([row])


def _history_table(histories: ages.Histories, past: ages.Environment, favourableness: Floats) -> pd.DataFrame:
    rows = [
        (
            history + 1,
            ", ".join(histories.quadrats[history]),
            past.periods[period],
            past.factors[factor],
            value,
        )
        for (history, period, factor), value in np.ndenumerate(favourableness)
    ]
    return pd.DataFrame(rows, columns=["history", "quadrats", "period", "factor", "favourableness"])


def _diagnose_histories(study: Study, factors: pd.DataFrame, histories: int) -> None:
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


def _diagnose_fit(
    study: Study, parameters: pd.DataFrame, densities: pd.DataFrame, fit: AgeStructureFit, options: Options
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
