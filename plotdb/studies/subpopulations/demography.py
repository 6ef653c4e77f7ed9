"""One subpopulation's growth rate, matrix and recruitment, and what follows from the matrix."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from plotdb.methods import matrix
from plotdb.methods.arrays import Floats, ratio
from plotdb.methods.bootstrap import percentile_limits
from plotdb.methods.classes import NO_CLASS, class_labels, transition_frequencies
from plotdb.methods.subpopulations import bootstrap_growth_rates, goodness_of_fit, normal_limits

Row = dict[str, Any]


class Subpopulation:
    """Trees with `class_start` and `class_end`; the latter is NO_CLASS for those that left the population."""

    def __init__(self, name: str, trees: pd.DataFrame, bounds: list[float], years: float) -> None:
        self.name, self.years, self.labels = name, years, class_labels(bounds)
        self._trees, self._starting = trees, trees[trees["starting"]]
        self.count = (
            trees["fate"]
            .value_counts()
            .reindex(["survived", "died", "shrank", "missing", "recruited"], fill_value=0)
        )
        self.n_start = len(self._starting)
        self.in_class = self._by_class(self._starting["class_start"])
        self.rate = float(ratio(self.count["survived"] + self.count["recruited"], self.in_class.sum()))
        self.transitions = transition_frequencies(
            self._starting["class_start"], self._starting["class_end"], len(bounds)
        )
        self.recruitment = float(matrix.back_calculated_recruitment(self.transitions, self.rate))
        self.recruits_per_large_tree = float(ratio(self.count["recruited"], self.in_class[-1]))

    def _by_class(self, classes: pd.Series) -> np.ndarray:
        return np.bincount(classes[classes != NO_CLASS], minlength=len(self.labels))

    def growth(self, replicates: int, rng: np.random.Generator) -> Row:
        """Counts, the observed growth rate and recruitment, with bootstrap limits."""
        survivors, recruits = self.count["survived"], self.count["recruited"]
        drawn = np.empty(0)
        if self.n_start:
            drawn = bootstrap_growth_rates(survivors, self.n_start - survivors, recruits, replicates, rng)
        row: Row = {"n_start": self.n_start, "survivors": survivors, "deaths": self.count["died"]}
        row |= {"shrank": self.count["shrank"], "missing": self.count["missing"], "recruits": recruits}
        annual = matrix.annual_rate(self.rate, self.years), matrix.annual_rate(drawn, self.years)
        for name, (rate, sample) in {"lambda": (self.rate, drawn), "lambda_annual": annual}.items():
            lower, upper = normal_limits(rate, sample)
            row |= {name: rate, f"{name}_lower": lower, f"{name}_upper": upper}
        return row | self._recruitment_row(drawn[~np.isnan(drawn)])

    def _recruitment_row(self, rates: Floats) -> Row:
        lower = upper = sd = math.nan
        if not math.isnan(self.recruitment) and len(np.unique(rates)) > 1:
            # R falls to 0 as lambda falls to what survival alone gives, so lower draws count as 0.
            drawn = np.nan_to_num(matrix.back_calculated_recruitment(self.transitions, rates))
            (lower, upper), sd = percentile_limits(drawn), drawn.std(ddof=1)
        return {
            "recruitment": self.recruitment,
            "recruitment_lower": lower,
            "recruitment_upper": upper,
            "recruitment_sd": sd,
            "recruits_per_large_tree": self.recruits_per_large_tree,
        }

    def entries(self) -> Row:
        """a_ij, the share of class j seen to move to class i; 0 where no tree started in j."""
        joint = "_" * (len(self.labels) > 9)
        return {f"a{i + 1}{joint}{j + 1}": a for (i, j), a in np.ndenumerate(np.nan_to_num(self.transitions))}

    @cached_property
    def classes(self) -> pd.DataFrame:
        """What became of the trees that started in each class."""
        start, end, fate = (self._starting[column] for column in ("class_start", "class_end", "fate"))
        deaths, grew = self._by_class(start[fate == "died"]), self._by_class(start[end > start])
        shrank = self._by_class(start[(end < start) & (fate != "died")])
        return pd.DataFrame(
            {
                "size_class": self.labels,
                "n_start": self.in_class,
                "n_end": self._by_class(self._trees["class_end"]),
                "deaths": deaths,
                "grew": grew,
                "mortality": ratio(deaths, self.in_class),
                "stasis": np.diag(self.transitions),
                "growth": ratio(grew, self.in_class),
                "shrinkage": ratio(shrank, self.in_class),
            }
        )

    def consequences(self, recruits_per_large_tree: float, horizon_years: float) -> dict[str, pd.DataFrame]:
        """The stable distribution, elasticities and projection of the matrix with this recruitment."""
        fecundity = np.zeros_like(self.transitions)
        fecundity[0, -1] = recruits_per_large_tree
        whole = self.transitions + fecundity
        stable, observed = matrix.stable_distribution(whole), self.in_class
        sums = vars(matrix.elasticity_sums(self.transitions, fecundity))
        to, source = np.indices(whole.shape).reshape(2, -1)
        steps = 0 if math.isnan(self.years) else math.ceil(horizon_years / self.years)
        numbers = matrix.projection(whole, observed, steps)
        tables = {
            "matrices": {
                "lambda": [matrix.growth_rate(whole)],
                **{f"elasticity_{name.replace('fecundity', 'recruitment')}": e for name, e in sums.items()},
                **vars(goodness_of_fit(observed, stable)),
                "least_expected": (observed.sum() * stable).min(),
            },
            "distributions": {
                "size_class": self.labels,
                "observed": observed / observed.sum(),
                "stable": stable,
            },
            "elasticities": {
                "from_class": np.take(self.labels, source),
                "to_class": np.take(self.labels, to),
                "entry": whole.ravel(),
                "elasticity": matrix.elasticities(whole).ravel(),
            },
            "projection": {
                "year": np.nan_to_num(np.arange(steps + 1) * self.years),
                "trees": numbers.sum(axis=1),
            },
        }
        return {name: pd.DataFrame(columns) for name, columns in tables.items()}
