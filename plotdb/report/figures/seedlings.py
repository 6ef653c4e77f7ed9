"""The three figures of Beckage et al. (2005): densities, posteriors of the effects, and survival."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.stats import gaussian_kde

from plotdb.report.figures.style import COLOURS, GREY, MARKERS, Drawing, panels
from plotdb.result import Result

_LINES = ("-", "--", "-.", ":")
_MOST_GROUPS = 12


def draw(result: Result) -> Iterator[Drawing]:
    data = result.presentation.figure_data
    yield _densities(result.tables["densities"], data["conditions"])
    if any(draws is not None for draws in data["survival"]):
        yield _posteriors(data["draws"], data["effects"], data["ratio"])
        yield _survival(result.tables["survival"], data["conditions"], data["survival"])


def _densities(table: pd.DataFrame, conditions: Sequence[str]) -> Drawing:
    table = table.assign(group=_group_names(table, conditions))
    censuses = list(table["census"].unique())
    groups = list(table.sort_values(list(conditions))["group"].unique())
    shown = groups[:_MOST_GROUPS]
    figure, axes = panels(1, 2)
    for k, group in enumerate(shown):
        rows = table[table["group"] == group].set_index("census").reindex(censuses)
        x = np.arange(len(censuses)) + 0.25 * ((k + 0.5) / len(shown) - 0.5)
        for panel, age in zip(axes, ("new", "old"), strict=True):
            style: dict[str, Any] = _line(k) | {
                "marker": MARKERS[k % len(MARKERS)],
                "markersize": 4,
                "elinewidth": 0.8,
            }
            panel.errorbar(x, rows[age], rows[f"{age}_se"], label=group, **style)
    for panel, age in zip(axes, ("New", "Old"), strict=True):
        step = -(-len(censuses) // 6)
        panel.set_xticks(range(0, len(censuses), step), censuses[::step])
        panel.set(title=f"{age} seedlings", xlabel="Census", ylabel="Seedlings per quadrat", ylim=(0, None))
    if conditions:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=_columns(shown))
    return Drawing("densities", f"Mean counts, with their standard errors.{_omitted(len(groups))}", figure)


def _posteriors(
    draws: Mapping[str, np.ndarray | None], effects: Sequence[str], ratio: np.ndarray | None
) -> Drawing:
    figure, (fixed, spreads, ratios) = panels(3, 1, height=7)
    _curves(fixed, {term: draws[term] for term in effects})
    fixed.axvline(0, color=GREY, linewidth=0.8)
    fixed.set(title="(a) Conditions and age", xlabel="Effect on the log odds of survival")
    _curves(
        spreads, {f"among {name}s": draws[f"sd_{name}"] for name in ("transect", "year")}, within=(0, np.inf)
    )
    spreads.set(
        title="(b) Random effects", xlabel="Standard deviation of the log odds of survival", xlim=(0, None)
    )
    for panel in (fixed, spreads):
        if panel.get_legend_handles_labels()[0]:
            panel.legend(loc="upper left", bbox_to_anchor=(1, 1))
    _curves(ratios, {"ratio": ratio}, log=True)
    ratios.set(title="(c) Years against transects", xlabel="Standard deviation among years / among transects")
    if ratio is not None:
        ratios.axvline(1, color=GREY, linewidth=0.8)
        ratios.xaxis.set_major_locator(
            LogLocator(subs=(1, 2, 5) if np.ptp(np.log10(ratios.get_xlim())) < 3 else (1,))
        )
        ratios.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:g}"))
        ratios.xaxis.set_minor_formatter(NullFormatter())
    return Drawing("posteriors", "Posterior distributions, smoothed with a Gaussian kernel.", figure)


def _survival(table: pd.DataFrame, conditions: Sequence[str], draws: Sequence[np.ndarray | None]) -> Drawing:
    names = _group_names(table, conditions)
    figure, axes = panels(2, 1, height=5, sharex=True)
    for panel, age in zip(axes, ("new", "old"), strict=True):
        rows = table.index[table["age"] == age][:_MOST_GROUPS]
        _curves(panel, {names[row]: draws[row] for row in rows}, within=(0, 1))
        panel.set_title(f"{age.title()} seedlings")
    axes[1].set(xlabel="Probability of surviving a year", xlim=(0, 1))
    if conditions:
        handles, labels = max(
            (panel.get_legend_handles_labels() for panel in axes), key=lambda found: len(found[1])
        )
        figure.legend(handles, labels, loc="outside upper center", ncols=_columns(labels))
    caption = (
        f"Posterior distributions of survival in a typical transect and year.{_omitted(len(table) // 2)}"
    )
    return Drawing("survival", caption, figure)


def _curves(
    panel: Axes,
    quantities: Mapping[str, np.ndarray | None],
    *,
    within: tuple[float, float] = (-np.inf, np.inf),
    log: bool = False,
) -> None:
    for k, (label, draws) in enumerate(quantities.items()):
        if draws is None or not np.ptp(draws) > 0:
            continue
        values = np.log(draws.ravel()) if log else draws.ravel()
        low, high = np.quantile(values, [0.001, 0.999]) + np.array([-0.5, 0.5]) * values.std()
        x = np.linspace(max(low, within[0]), min(high, within[1]), 200)
        kernel = gaussian_kde(values)
        # Mass that the kernel spills over a bound is reflected back.
        density = kernel(x) + sum(kernel(2 * bound - x) for bound in within if np.isfinite(bound))
        panel.plot(np.exp(x) if log else x, density, label=label, **_line(k))
    panel.set(ylabel="Posterior density", ylim=(0, None))
    if not panel.lines:
        panel.text(0.5, 0.5, "Not estimable", ha="center", color=GREY, transform=panel.transAxes)
        panel.set(xticks=[], yticks=[])
    elif log:
        panel.set_xscale("log")


def _group_names(table: pd.DataFrame, conditions: Sequence[str]) -> list[str]:
    return [
        ", ".join(
            f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
            for name, value in zip(conditions, row, strict=True)
        )
        for row in table[list(conditions)].to_numpy(object)
    ]


def _line(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % 7], "linestyle": _LINES[k % len(_LINES)]}


def _columns(labels: Sequence[str]) -> int:
    return max(1, min(4, 100 // (max(map(len, labels)) + 8)))


def _omitted(groups: int) -> str:
    return f" The first {_MOST_GROUPS} of {groups} combinations are shown." if groups > _MOST_GROUPS else ""
