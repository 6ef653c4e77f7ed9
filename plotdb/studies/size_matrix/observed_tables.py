"""The tables that describe the trees themselves: fitted curves, sizes, recruitment and growth."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import ratio
from plotdb.methods.classes import class_labels, size_class
from plotdb.methods.matrix import annual_rate
from plotdb.methods.size_model.comparisons import constant_recruitment, paired_t_test
from plotdb.methods.size_model.logistic import MAX_DEGREE
from plotdb.methods.size_model.tally import Tally
from plotdb.methods.size_model.weibull import fit_weibull, kolmogorov_smirnov
from plotdb.queries.plots import Census, Interval
from plotdb.studies.size_matrix.findings import Findings
from plotdb.studies.size_matrix.population import Period

CURVE_POINTS = 40
FEW_EXPECTED = 5
POOR_FIT_P = 0.05


def curve_columns(period: Period) -> dict[str, Any]:
    curves = period.curves
    growth, mortality = curves.growth, curves.mortality
    form = None if np.isnan(growth.slope[0]) else "linear" if np.isinf(growth.threshold[0]) else "plateau"
    terms = np.where(np.arange(MAX_DEGREE + 1) <= mortality.degree[0], mortality.coefficients[0], np.nan)
    overstory = curves.overstory.coefficients[0] if curves.overstory else (np.nan, np.nan)
    return {
        "weibull_alpha": curves.sizes.alpha[0],
        "weibull_gamma": curves.sizes.gamma[0],
        "growth_form": form,
        "growth_a": growth.intercept[0],
        "growth_b": growth.slope[0],
        "growth_threshold_cm": growth.threshold[0] if form == "plateau" else np.nan,
        "growth_sd_cm": growth.residual_sd[0],
        **{f"mortality_{power}": value for power, value in enumerate(terms)},
        "overstory_0": overstory[0],
        "overstory_1": overstory[1],
        "reproductive_dbh_cm": period.model.reproductive_dbh or np.nan,
    }


def class_counts(found: Findings, period: Period) -> dict[str, Any]:
    """The trees behind each class's rates, with a caveat where there are none."""
    trees, bounds = period.trees, period.model.bounds
    start = size_class(trees.dbh, bounds)
    started, lost = (np.bincount(classes, minlength=len(bounds)) for classes in (start, start[trees.lost]))
    labels = np.array(class_labels(bounds))
    if not started.all():
        found.warn(
            "classes",
            f"in period {period.name}, no tree started in class {', '.join(labels[started == 0])}; the rates "
            "there come from the curves alone. Try fewer --classes.",
        )
    if started[-1] and not lost[-1]:
        found.warn(
            "periods",
            f"in period {period.name}, none of the {started[-1]} tree(s) of class {labels[-1]} died. Lambda "
            "cannot be less than that class's survival, so it and its lower limit may be too high. Try a "
            "lower last class limit or a longer period.",
        )
    if not len(trees.recruits):
        found.warn(
            "periods",
            f"in period {period.name} there were no recruits, so fecundity is 0 in the matrix and in every "
            "replicate, and the upper limit of lambda is too low. Try a longer period or a lower --min-dbh.",
        )
    return {"trees": started, "lost": lost, "observed_share": started / started.sum()}


def add_mortality(found: Findings, period: Period) -> None:
    curve, trees = period.curves.mortality, period.trees
    if np.isnan(curve.degree[0]):
        return
    if curve.separated[0]:
        found.warn(
            "periods",
            f"in period {period.name}, the mortality curve steps between 0 and 1, because the "
            f"{trees.lost.sum()} losses are too few to shape it. Lower --mortality-degree.",
        )
    dbh = np.geomspace(period.model.bounds[0], trees.dbh.max(), CURVE_POINTS)
    risk, (lower, upper) = curve.probability(dbh)[0], curve.band(dbh)
    risks = {"mortality": risk, "mortality_lower": lower, "mortality_upper": upper}
    annual = 1 - annual_rate(1 - risk, period.interval.years)
    found.add("mortality", {"period": period.name, "dbh_cm": dbh, **risks, "mortality_annual": annual})


def add_size_distributions(
    found: Findings, fates: Mapping[Interval, pd.DataFrame], min_dbh: float, *, used_for_matrix: bool
) -> None:
    """Batista et al.'s Table 2: a Weibull distribution for the measured trees of each census."""
    sizes: dict[Census, pd.Series] = {}
    for interval, trees in fates.items():
        sizes[interval.start] = trees.loc[trees["fate"] != "recruited", "dbh_start"]
        sizes.setdefault(
            interval.end, trees.loc[trees["fate"].isin(["survived", "recruited"]), "dbh_end"].dropna()
        )
    poor = []
    for census in sorted(sizes, key=lambda census: census.ordinal):
        dbh, alpha, gamma, distance, p = sizes[census].to_numpy(), np.nan, np.nan, np.nan, np.nan
        if len(dbh):
            weibull = fit_weibull(Tally(dbh), min_dbh)
            alpha, gamma, (distance, p) = (
                weibull.alpha[0],
                weibull.gamma[0],
                kolmogorov_smirnov(Tally(dbh), weibull),
            )
        row = {"census": census.label, "n": len(dbh), "weibull_alpha": alpha, "weibull_gamma": gamma}
        found.add("size_distributions", row | {"ks_d": distance, "ks_p": p})
        found.figure_data.setdefault("sizes", {})[census.label] = dbh
        poor += [census.label] * (p < POOR_FIT_P)
    if poor and used_for_matrix:
        found.warn(
            "size_distributions",
            f"the Weibull distribution fits poorly at census {', '.join(poor)}. It only weights sizes within "
            "each class; see whether --method frequencies agrees.",
        )


def add_recruitment(
    found: Findings, fates: Mapping[Interval, pd.DataFrame], exposure: Mapping[Interval, float]
) -> None:
    """The test of constant recruitment over the consecutive intervals, which `exposure` lists."""
    recruits = [int((fates[interval]["fate"] == "recruited").sum()) for interval in exposure]
    expected: Any = np.nan
    if len(exposure) > 1:
        try:
            test = constant_recruitment(recruits, list(exposure.values()))
        except NotEstimableError as error:
            found.warn("recruitment", f"constant recruitment cannot be tested, as {error}.")
        else:
            expected = test.expected
            found.add("recruitment_test", {"chi_square": test.chi_square, "df": test.df, "p": test.p})
            if (expected < FEW_EXPECTED).any():
                found.warn("recruitment_test", "some interval expects under 5 recruits, so P is only rough.")
    columns = pd.DataFrame([interval.labels | {"years": interval.years} for interval in exposure])
    found.add("recruitment", columns.to_dict("list") | {"recruits": recruits, "expected": expected})


def add_growth_tests(found: Findings, periods: Sequence[Period]) -> None:
    """Paired t tests of annual growth, on trees measured in both periods and classed at the first's start."""
    for earlier, later in combinations(periods, 2):
        _, first, second = np.intersect1d(earlier.trees.tree, later.trees.tree, return_indices=True)
        before = earlier.trees.increment[first] / earlier.interval.years
        after = later.trees.increment[second] / later.interval.years
        bounds, paired = earlier.model.bounds, ~np.isnan(before + after)
        members = (size_class(earlier.trees.dbh[first], bounds) == np.arange(len(bounds))[:, None]) & paired
        t, p = np.transpose([paired_t_test((after - before)[chosen]) for chosen in members])
        labels, trees = np.array(class_labels(bounds)), members.sum(axis=1)
        if np.isnan(t).any():
            found.warn(
                "growth_tests",
                f"growth in periods {earlier.name} and {later.name} cannot be compared in class "
                f"{', '.join(labels[np.isnan(t)])}: that takes two trees measured in both, and dated "
                "censuses.",
            )
        found.add(
            "growth_tests",
            {
                "period": later.name,
                "reference": earlier.name,
                "class": labels,
                "trees": trees,
                "growth_cm_yr": ratio(members @ np.nan_to_num(after), trees),
                "reference_growth_cm_yr": ratio(members @ np.nan_to_num(before), trees),
                "t": t,
                "p": p,
            },
        )
