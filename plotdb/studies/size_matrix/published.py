"""The same analysis for printed matrices, which come with no trees and no replicates."""

import numpy as np

from plotdb.methods.matrix import annual_rate
from plotdb.methods.matrix.life_history import first_row_fecundity
from plotdb.methods.size_model.estimates import eigenanalysis
from plotdb.methods.size_model.period import Matrices
from plotdb.studies.size_matrix import matrix_tables
from plotdb.studies.size_matrix.experiments import add_experiments
from plotdb.studies.size_matrix.findings import Findings
from plotdb.studies.size_matrix.options import Options


def published_findings(options: Options) -> Findings:
    found, bounds = Findings(", ".join(options.species) or "published"), np.array(options.classes)
    estimates, limits = {}, {}
    years = {name: period.years for name, period in options.published.items()}
    for name, period in options.published.items():
        whole = np.array(period.matrix, dtype=float)
        fecundity = first_row_fecundity(whole)
        estimates[name] = eigenanalysis(Matrices((whole - fecundity)[None], fecundity[None], {}))
        limits[name] = period.limits or (np.nan, np.nan)
        columns = matrix_tables.lambda_columns(estimates[name], period.years)
        for side, limit in zip(("lower", "upper"), limits[name], strict=True):
            columns |= {f"lambda_{side}": limit, f"lambda_annual_{side}": annual_rate(limit, period.years)}
        found.add("periods", {"period": name, "years": period.years} | columns)
        matrix_tables.add_matrix(found, name, estimates[name], bounds, {})
    matrix_tables.add_differences(found, estimates, years)
    add_experiments(found, estimates, years, limits, bounds, options)
    return found
