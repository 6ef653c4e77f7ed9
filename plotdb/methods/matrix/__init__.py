"""The toolkit for projection matrices, shared by every analysis.

Entry [i, j] is what one individual of class j contributes to class i over one interval (Caswell 2001,
Matrix Population Models, 2nd edition). Functions that say so also take a stack of matrices, shaped
(..., classes, classes): what is undefined is then NaN, where a single matrix raises NotEstimableError.
"""

from plotdb.methods.matrix.diagnosis import peculiarities
from plotdb.methods.matrix.eigen import (
    annual_rate,
    damping_ratio,
    doubling_time,
    growth_rate,
    projection,
    reproductive_values,
    stable_distribution,
)
from plotdb.methods.matrix.life_history import generation_time, life_expectancy, net_reproductive_rate
from plotdb.methods.matrix.perturbation import (
    ElasticitySums,
    class_elasticities,
    elasticities,
    elasticity_sums,
    ltre_contributions,
    overall_sensitivity,
    sensitivities,
    survival_elasticities,
)
from plotdb.methods.matrix.recruitment import back_calculated_recruitment, why_no_recruitment
from plotdb.methods.matrix.sequences import StochasticGrowth, periodic_product, stochastic_growth

__all__ = [
    "ElasticitySums",
    "StochasticGrowth",
    "annual_rate",
    "back_calculated_recruitment",
    "class_elasticities",
    "damping_ratio",
    "doubling_time",
    "elasticities",
    "elasticity_sums",
    "generation_time",
    "growth_rate",
    "life_expectancy",
    "ltre_contributions",
    "net_reproductive_rate",
    "overall_sensitivity",
    "peculiarities",
    "periodic_product",
    "projection",
    "reproductive_values",
    "sensitivities",
    "stable_distribution",
    "stochastic_growth",
    "survival_elasticities",
    "why_no_recruitment",
]
