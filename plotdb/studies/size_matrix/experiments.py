"""Given a closed-canopy and an open-canopy period: regimes of disturbance, hypotheses, and what-ifs."""

from collections.abc import Mapping

import numpy as np

from plotdb.methods import matrix
from plotdb.methods.arrays import Flags, Floats
from plotdb.methods.bootstrap import percentile_limits
from plotdb.methods.classes import class_labels
from plotdb.methods.size_model import disturbance
from plotdb.methods.size_model.disturbance import HYPOTHESES, Phase
from plotdb.methods.size_model.estimates import Estimates
from plotdb.studies.size_matrix.findings import Findings, with_limits
from plotdb.studies.size_matrix.options import CLOSED, OPEN, Options, dbh_ranges

_SWAPS = (("mortality",), ("growth",), ("mortality", "growth"))


def add_experiments(
    found: Findings,
    estimates: Mapping[str, Estimates],
    years: Mapping[str, float],
    limits: Mapping[str, tuple[float, float]],
    bounds: Floats,
    options: Options,
) -> None:
    if not {CLOSED, OPEN} <= set(estimates):
        return
    if np.isnan([(estimates[name].growth_rate[0], years[name]) for name in (CLOSED, OPEN)]).any():
        found.warn("periods", "the disturbance experiments need the lambda and the length of both periods.")
        return
    phases = {
        name: Phase(estimates[name].transitions[0], estimates[name].fecundity[0], years[name], limits[name])
        for name in (CLOSED, OPEN)
    }
    upper_limits = _add_regimes(found, estimates, years, options)
    annual = {name: matrix.annual_rate(estimates[name].growth_rate[1:], years[name]) for name in phases}
    lower, upper = percentile_limits(annual[OPEN] - annual[CLOSED])
    _add_hypotheses(found, phases, rates_differ=lower > 0 or upper < 0, declines=all(upper_limits < 1))
    groups = _size_groups(found, bounds, options)
    for name, phase in phases.items():
        _add_scalings(found, name, phase, groups, options)
    _add_swaps(found, phases, groups)


def _add_regimes(
    found: Findings, estimates: Mapping[str, Estimates], years: Mapping[str, float], options: Options
) -> Floats:
    """Round each recurrence to one open period and a whole number of closed. Returns the upper limits."""
    closed, opened = estimates[CLOSED].matrices, estimates[OPEN].matrices
    wanted = (np.array(options.every) - years[OPEN]) / years[CLOSED]
    between = np.unique(np.maximum(wanted.round(), 0)).astype(int)
    cycles = years[OPEN] + between * years[CLOSED]
    with np.errstate(over="ignore", invalid="ignore"):  # an overflowing cycle is unknown, and said to be
        rates = [
            disturbance.periodic_annual_rate(closed, opened, *each)
            for each in zip(between, cycles, strict=True)
        ]
    periodic = with_limits("periodic_annual", np.transpose(rates))
    random = matrix.stochastic_growth(
        [closed[0], opened[0]],
        [years[CLOSED], years[OPEN]],
        np.transpose([between, np.ones(len(between))]) / (between + 1)[:, None],
        np.random.default_rng(options.seed),
    )
    if np.isnan(periodic["periodic_annual"] + random.annual_rate).any():
        found.warn(
            "regimes", "under some regimes the population dies out or overflows; try a shorter --every."
        )
    found.add(
        "regimes",
        {
            "every_years": cycles,
            "closed_periods": between,
            **periodic,
            "random_annual": random.annual_rate,
            "random_annual_lower": random.lower,
            "random_annual_upper": random.upper,
        },
    )
    return periodic["periodic_annual_upper"]


def _add_hypotheses(
    found: Findings, phases: Mapping[str, Phase], *, rates_differ: bool, declines: bool
) -> None:
    if np.isnan([phase.limits for phase in phases.values()]).any():
        found.warn(
            "periods", "the hypotheses cannot be judged without limits for both periods; see --bootstrap."
        )
        return
    trends = disturbance.trend(phases[CLOSED].limits), disturbance.trend(phases[OPEN].limits)
    verdicts = {
        name: disturbance.verdict(name, trends, rates_differ=rates_differ, alternation_declines=declines)
        for name in HYPOTHESES
    }
    for name, (closed, opened) in HYPOTHESES.items():
        predicted = {"hypothesis": name, "closed_predicted": closed, "open_predicted": opened}
        found.add(
            "hypotheses",
            predicted | {"closed_found": trends[0], "open_found": trends[1], "verdict": verdicts[name]},
        )
    fitting, left = (
        [name for name in verdicts if verdicts[name] == word] for word in ("fits", "not excluded")
    )
    found.conclusions.append(
        f"the result fits {fitting[0] if fitting else 'none of the four hypotheses'}"
        + (f", and does not exclude {' or '.join(left)}" if left else "")
        + ". Failing to reject is no proof: 'stable' means only that the limits of lambda include 1."
    )
    if declines:
        found.warn(
            "hypotheses", "all four hypotheses assume persistence, but it declines under every regime tried."
        )


def _size_groups(found: Findings, bounds: Floats, options: Options) -> dict[str, Flags]:
    """Sets of classes, named by the sizes that they span. A class belongs where its lower limit does."""
    classes = np.arange(len(bounds))
    groups = [] if options.size_group else [np.isin(classes, third) for third in np.array_split(classes, 3)]
    for text in options.size_group:
        groups.append(np.any([(bounds >= low) & (bounds < high) for low, high in dbh_ranges(text)], axis=0))
        if not groups[-1].any():
            found.warn("swaps", f"no class starts within --size-group {text}, so it is left out.")
    return {_span(bounds, group): group for group in [*groups, classes >= 0] if group.any()}


def _span(bounds: Floats, chosen: Flags) -> str:
    changes = np.flatnonzero(np.diff(chosen, prepend=~chosen[0]))
    return " ".join(np.array(class_labels(bounds[changes]))[chosen[changes]])


def _add_scalings(
    found: Findings, name: str, phase: Phase, groups: Mapping[str, Flags], options: Options
) -> None:
    factors = np.sort(options.fecundity_factors)
    rates = disturbance.with_scaled_fecundity(phase, factors)
    found.add("fecundity_scaling", {"period": name, "factor": factors, **_rates(rates, phase)})
    factors = np.array(options.survival_factors)
    for sizes, classes in groups.items():
        rates = disturbance.with_scaled_survival(phase, classes, factors)
        found.add(
            "survival_scaling", {"period": name, "dbh_cm": sizes, "factor": factors, **_rates(rates, phase)}
        )
        critical = disturbance.critical_survival_factor(phase, classes)
        found.add("survival_thresholds", {"period": name, "dbh_cm": sizes, "critical_factor": critical})


def _add_swaps(found: Findings, phases: Mapping[str, Phase], groups: Mapping[str, Flags]) -> None:
    all_sizes = next(sizes for sizes, classes in groups.items() if classes.all())
    swaps = [
        ((), all_sizes),
        (("fecundity",), all_sizes),
        *((rates, sizes) for sizes in groups for rates in _SWAPS),
    ]
    rates = [
        disturbance.with_swapped_rates(phases[CLOSED], phases[OPEN], set(r), groups[s]) for r, s in swaps
    ]
    columns = {"swapped": [" and ".join(r) or "none" for r, _ in swaps], "dbh_cm": [s for _, s in swaps]}
    found.add("swaps", columns | _rates(np.array(rates), phases[CLOSED]))


def _rates(rates: Floats, phase: Phase) -> dict[str, object]:
    lower, upper = phase.limits
    within = [None if np.isnan(lower) else bool(lower <= rate <= upper) for rate in rates]
    return {"lambda": rates, "lambda_annual": matrix.annual_rate(rates, phase.years), "within_limits": within}
