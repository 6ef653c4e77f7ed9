"""Size-class matrices from fitted curves, and the effects of disturbance (Batista et al. 1998)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from plotdb.errors import DataError, NotEstimableError, UsageError, choices
from plotdb.progress import progress
from plotdb.queries.coverage import species_in
from plotdb.queries.plots import Interval
from plotdb.studies.selection import Selection
from plotdb.studies.size_matrix import matrix_tables, observed_tables
from plotdb.studies.size_matrix.experiments import add_experiments
from plotdb.studies.size_matrix.findings import Findings
from plotdb.studies.size_matrix.options import Options
from plotdb.studies.size_matrix.output import FITTED_COLUMNS, publish
from plotdb.studies.size_matrix.periods import choose_periods, minimum_dbh, recruitment_exposure
from plotdb.studies.size_matrix.population import Period, fit_population
from plotdb.studies.size_matrix.published import published_findings
from plotdb.studies.study import About, Study

__all__ = ["ABOUT", "Options", "run"]

ABOUT = About(
    title="Size-class matrix models",
    methods=(
        "For each period, a Weibull distribution is fitted to dbh, a line or a line with a plateau to dbh "
        "increment, and a logistic polynomial in log dbh to mortality. Transitions are the means of these "
        "curves over each size class, or else observed frequencies. The recruits are shared among the "
        "reproductive trees. Lambda, the stable distribution and the elasticities describe what would "
        "happen if the period's rates held; they are not forecasts. Limits are percentiles of a bootstrap "
        "of whole trees that refits every curve, with the same draw for all periods. Given a closed- and "
        "an open-canopy period, their matrices are alternated in cycles and at random, and their vital "
        "rates are scaled and swapped."
    ),
    example="plotdb size-matrix --species fagr --reproductive-dbh 16 --period closed=1:2 --period open=2:3",
    citation=(
        "Batista, W. B., W. J. Platt and R. E. Macchiavelli. 1998. Demography of a shade-tolerant tree "
        "(Fagus grandifolia) in a hurricane-disturbed forest. Ecology 79: 38-53."
    ),
)


def run(study: Study, options: Options) -> None:
    if options.published:
        publish(study, [published_findings(options)], survey=False)
        return
    chosen = Selection(study, options)
    intervals = choose_periods(study, chosen, options)
    min_dbh = minimum_dbh(study, intervals, options)
    species = _species(study, chosen, options)
    exposure = recruitment_exposure(chosen, intervals)
    fates = {each: chosen.fates(each, min_dbh) for each in dict.fromkeys([*exposure, *intervals.values()])}

    findings = [Findings(code) for code in species]
    with progress("Species", len(findings), at_least=2) as advance:
        for found in findings:
            own = {each: trees[trees["species"] == found.species] for each, trees in fates.items()}
            found.trees = min(int(own[each]["starting"].sum()) for each in intervals.values())
            if options.all_species and found.trees < options.min_trees:
                found.reasons.append(
                    f"fewer than {options.min_trees} trees of {min_dbh:g} cm or more started a period "
                    "(lower --min-trees or --min-dbh)"
                )
            else:
                _from_trees(found, intervals, own, exposure, min_dbh, options)
            advance(1)
    publish(study, findings, survey=options.all_species)


def _species(study: Study, chosen: Selection, options: Options) -> list[str]:
    if chosen.species:
        return list(chosen.species)
    present = species_in(study.conn, chosen.plot)
    if not present:
        raise DataError(
            f"No tree of plot {chosen.plot.name} has a species. Load them with --column species=..."
        )
    if len(present) > 1 and not options.all_species:
        raise UsageError(f"Name a species with --species, or give --all-species. {choices('', present)}")
    return present


def _from_trees(
    found: Findings,
    intervals: dict[str, Interval],
    fates: dict[Interval, pd.DataFrame],
    exposure: Mapping[Interval, float],
    min_dbh: float,
    options: Options,
) -> None:
    try:
        periods = fit_population(found, intervals, fates, min_dbh, options)
    except NotEstimableError as error:
        periods = []
        found.reasons.append(str(error))
    observed_tables.add_size_distributions(found, fates, min_dbh, used_for_matrix=options.method == "curves")
    observed_tables.add_recruitment(found, fates, exposure)
    observed_tables.add_growth_tests(found, periods)

    fitted = {period.name: _report_period(found, period) for period in periods}
    for name, interval in intervals.items():
        fate = fates[interval]["fate"]
        counts = {
            "n": fates[interval]["starting"].sum(),
            "lost": fate.isin(["died", "shrank"]).sum(),
            "recruits": (fate == "recruited").sum(),
        }
        row = {"period": name, **interval.labels, "years": interval.years, **counts}
        found.add("periods", row | fitted.get(name, dict.fromkeys(FITTED_COLUMNS, np.nan)))
    if not periods:
        return

    estimates = {period.name: period.estimates for period in periods}
    years = {name: interval.years for name, interval in intervals.items()}
    matrix_tables.add_differences(found, estimates, years)
    limits = {name: (row["lambda_lower"], row["lambda_upper"]) for name, row in fitted.items()}
    add_experiments(found, estimates, years, limits, periods[0].model.bounds, options)
    found.figure_data["periods"] = periods


def _report_period(found: Findings, period: Period) -> dict[str, float]:
    """Add the period's own tables, and return its columns of `periods`."""
    estimates = period.estimates
    matrix_tables.add_failures(found, period.name, estimates)
    observed_tables.add_mortality(found, period)
    if np.isfinite(estimates.growth_rate[0]):
        observed = observed_tables.class_counts(found, period)
        matrix_tables.add_matrix(found, period.name, estimates, period.model.bounds, observed)
    return {
        **matrix_tables.lambda_columns(estimates, period.interval.years),
        "failed_replicates": np.isnan(estimates.growth_rate[1:]).sum(),
        **observed_tables.curve_columns(period),
    }
