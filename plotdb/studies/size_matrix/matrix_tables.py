"""The tables that follow from a period's matrix and its replicates."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from plotdb.methods import matrix
from plotdb.methods.arrays import Floats, ratio
from plotdb.methods.bootstrap import percentile_limits, percentile_p
from plotdb.methods.classes import class_labels
from plotdb.methods.size_model.estimates import Estimates
from plotdb.studies.matrix_columns import entry_labels, growth_columns
from plotdb.studies.size_matrix.findings import Findings, with_limits

# A percentile of 2.5 rests on fewer than five replicates below this.
FEW_REPLICATES = 200


def lambda_columns(estimates: Estimates, years: float) -> dict[str, Any]:
    rates = estimates.growth_rate
    return {
        **with_limits("lambda", rates),
        **with_limits("lambda_annual", matrix.annual_rate(rates, years)),
        "p_lambda_is_1": percentile_p(rates[1:], 1) if np.isfinite(rates[0]) else np.nan,
        **growth_columns(rates[0], years),
    }


def add_matrix(
    found: Findings, name: str, estimates: Estimates, bounds: Floats, observed: Mapping[str, Any]
) -> None:
    """`observed` has any columns of the `classes` table that come from the trees themselves."""
    labels, parts = class_labels(bounds), (estimates.transitions, estimates.fecundity)
    whole, sensitivities = estimates.matrices, estimates.sensitivities
    for finding in matrix.peculiarities(parts[0][0], parts[1][0], labels):
        found.warn("periods", f"in period {name}, {finding}.")
    if np.isnan(sensitivities[0]).any():
        found.warn(
            "elasticity_sums",
            f"in period {name}, lambda is 0 or is shared by separate classes, so there is no one stable "
            "distribution and no sensitivities. Try fewer --classes.",
        )

    sums = vars(matrix.elasticity_sums(*parts, sensitivities))
    for process, values in sums.items():
        found.add(
            "elasticity_sums", {"period": name, "process": process, **with_limits("elasticity", values)}
        )
    overall = matrix.overall_sensitivity(whole[0], sensitivities)
    found.add("overall_sensitivity", {"period": name, **with_limits("overall_sensitivity", overall)})

    survival = parts[0][0].sum(axis=0)
    found.add(
        "classes",
        {
            "period": name,
            "class": labels,
            "lower_dbh_cm": bounds,
            **observed,
            "survival": survival,
            "growth": ratio(np.tril(parts[0][0], -1).sum(axis=0), survival),
            "fecundity": parts[1][0].sum(axis=0),
            **with_limits("stable_share", estimates.stable_distribution),
            "reproductive_value": matrix.reproductive_values(whole[:1])[0],
        },
    )
    by_class = matrix.class_elasticities(*parts, sensitivities)
    for process, values in vars(by_class).items():
        columns = {"period": name, "process": process, "class": labels}
        found.add("class_elasticities", columns | with_limits("elasticity", values))
    survival_elasticities = with_limits("elasticity", matrix.survival_elasticities(*parts, sensitivities))
    found.add(
        "class_elasticities", {"period": name, "process": "survival", "class": labels} | survival_elasticities
    )

    entries = {
        "value": whole,
        "sensitivity": sensitivities,
        "elasticity": matrix.elasticities(whole, sensitivities),
    }
    columns = {"period": name, **entry_labels(labels)}
    for quantity, values in entries.items():
        columns |= with_limits(quantity, values.reshape(len(values), -1))
    found.add("entries", columns)


def add_failures(found: Findings, name: str, estimates: Estimates) -> None:
    """Say why a period has no matrix, or how many of its replicates had none."""
    if causes := [cause for cause, failed in estimates.failures.items() if failed[0]]:
        found.reasons.append(f"in period {name}, {' and '.join(causes)}")
        return
    replicates, failed = len(estimates.growth_rate) - 1, np.isnan(estimates.growth_rate[1:]).sum()
    if failed:
        counts = "; ".join(
            f"in {rows.sum()}, {cause}" for cause, rows in estimates.failures.items() if rows.any()
        )
        no_limits = np.isnan(percentile_limits(estimates.growth_rate[1:])).any()
        effect = "so there are no limits" if no_limits else "so the limits may be too narrow"
        found.warn(
            "periods", f"in period {name}, {failed} of {replicates} replicates failed, {effect}: {counts}."
        )
    if 0 < replicates < FEW_REPLICATES:
        found.warn("periods", f"limits from {replicates} replicates are rough; use --bootstrap 1000.")


def add_differences(found: Findings, estimates: Mapping[str, Estimates], years: Mapping[str, float]) -> None:
    """Each later period's annual growth rate less each earlier one's, replicate by replicate."""
    annual = {name: matrix.annual_rate(each.growth_rate, years[name]) for name, each in estimates.items()}
    for earlier, later in combinations(annual, 2):
        difference = annual[later] - annual[earlier]
        p = percentile_p(difference[1:], 0) if np.isfinite(difference[0]) else np.nan
        columns = {
            "period": later,
            "reference": earlier,
            **with_limits("annual_difference", difference),
            "p": p,
        }
        found.add("differences", columns)
