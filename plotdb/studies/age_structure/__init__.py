"""Birth and survival rates from the present age structure and each quadrat's past environment."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from plotdb.errors import DataError, UsageError, choices, some_of
from plotdb.methods.age_structure import fit_age_structure, variance_inflation
from plotdb.methods.arrays import Floats
from plotdb.options import CommaList, Pairs
from plotdb.queries import ages, plots
from plotdb.store.schema.ages import factor_name
from plotdb.studies.age_structure.diagnoses import diagnose_fit, diagnose_histories
from plotdb.studies.age_structure.tables import density_table, fit_table, history_table, parameter_table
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
    parameters, densities = (
        parameter_table(classes, past.factors, fit),
        density_table(histories, classes, fit),
    )
    factors = pd.DataFrame({"factor": past.factors, "maximum": maxima})
    factors["lowest_relative"] = np.fmin.reduce(favourableness, axis=(0, 1))
    factors["variance_inflation"] = variance_inflation(favourableness)
    diagnose_histories(study, factors, len(histories.quadrats))
    if fit:
        diagnose_fit(study, parameters, densities, fit)

    study.table(
        "parameters",
        parameters,
        f"For {species}: the density (N0S1) of the first class and the survival (S) through each later class "
        f"of {past.period_years} years, both in the best conditions; and each factor's exponent (beta).",
    )
    study.table("fit", fit_table(species, densities, fit), "How well the model fits.")
    study.table("factors", factors, "Each factor's scale, and how far the others inflate its variance.")
    study.table("densities", densities, f"Density ({structure.unit}) by history and age class.", detail=True)
    study.table(
        "histories", history_table(histories, past, favourableness), "Relative favourableness.", detail=True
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
