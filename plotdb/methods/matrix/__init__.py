"""The toolkit for projection matrices, shared by every analysis.

Entry [i, j] is what one individual of class j contributes to class i over one interval (Caswell 2001,
Matrix Population Models, 2nd edition). Functions that say so also take a stack of matrices, shaped
(..., classes, classes): what is undefined is then NaN, where a single matrix raises NotEstimableError.
"""

from plotdb.methods.matrix.eigen import (
    annual_rate,
    damping_ratio,
    doubling_time,
    growth_rate,
    projection,
    reproductive_values,
    stable_distribution,
)
from plotdb.methods.matrix.perturbation import (
    ElasticitySums,
    elasticities,
    elasticity_sums,
    ltre_contributions,
    overall_sensitivity,
    sensitivities,
    survival_elasticities,
)
from plotdb.methods.matrix.recruitment import back_calculated_recruitment, why_no_recruitment

__all__ = [
    "ElasticitySums",
    "annual_rate",
    "back_calculated_recruitment",
    "damping_ratio",
    "doubling_time",
    "elasticities",
    "elasticity_sums",
    "growth_rate",
    "ltre_contributions",
    "overall_sensitivity",
    "projection",
    "reproductive_values",
    "sensitivities",
    "stable_distribution",
    "survival_elasticities",
    "why_no_recruitment",
]
