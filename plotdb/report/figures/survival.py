"""Fit and hazard ratios against radius, and survival curves."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, NullLocator

from plotdb.report.figures.style import COLOURS, GREY, MARKERS, Drawing, panels
from plotdb.result import Result
from plotdb.studies.survival.sample import DEFINITION
from plotdb.studies.survival.suggestion import CLOSE_AIC

_MEASURES = {"density": "Density", "basal_area": "Basal area"}
_WIDEST_RATIO = 1e4
_MOST_GROUPS = 7


def draw(result: Result) -> Iterator[Drawing]:
    models, suggestion = result.tables["models"].sort_values("radius"), result.tables["suggestion"]
    if len(suggestion):
        best = suggestion.iloc[0]
        yield Drawing(
            "radius",
            "Above: each definition's fit, where lower is better. Models in the band are within "
            f"{CLOSE_AIC} of the best (star); the dotted line is tree size alone, if in range. Below: "
            "hazard ratios, with 95% limits, for the suggested definition "
            f"({', '.join(best[DEFINITION]).replace('_', ' ')}).",
            _against_radius(models, best),
        )
    yield Drawing(
        "curves",
        f"Survival by {result.options['by']}, with 95% limits; at most the {_MOST_GROUPS} largest groups, "
        "set slightly apart in time.",
        _curves(result.tables["curves"]),
    )


def _against_radius(models: pd.DataFrame, best: pd.Series) -> Figure:
    figure, axes = panels(2, 2, height=6.4, sharex=True)
    axes[1].sharey(axes[0])
    for panel, measure in zip(axes, _MEASURES, strict=False):
        _fit(panel, models, best, measure)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    chosen = models[(models[DEFINITION] == best[DEFINITION]).all(axis=1)]
    for panel, term in zip(axes[2:], ("disturbance", "crowding"), strict=True):
        _hazard_ratio(panel, chosen, best, term)
    return figure


def _fit(axes: Axes, models: pd.DataFrame, best: pd.Series, measure: str) -> None:
    axes.axhspan(0, CLOSE_AIC, color=GREY, alpha=0.2, linewidth=0)
    if best["aic_gain"] < 2 * max(models["delta_aic"].max(), CLOSE_AIC):
        axes.axhline(best["aic_gain"], color="black", linestyle=":", linewidth=1)
    lines = models[models["measure"] == measure].groupby(["competition", "neighbours"])
    for ((competition, neighbours), rows), marker in zip(lines, MARKERS, strict=False):
        label = f"{competition}, {neighbours} neighbours"
        axes.plot(rows["radius"], rows["delta_aic"], marker=marker, markersize=3, linewidth=1, label=label)
    if measure == best["measure"]:
        axes.plot(best["radius"], 0, "*", color="black", markersize=11)
    axes.set(title=_MEASURES[measure], ylabel="AIC above the best")


def _hazard_ratio(axes: Axes, rows: pd.DataFrame, best: pd.Series, term: str) -> None:
    unit = "tree" if best["measure"] == "density" else "m²"
    axes.set(title=term.capitalize(), xlabel="Radius (m)", ylabel=f"Hazard ratio per {unit}")
    ratio, lower, upper = (rows[f"hr_{term}{suffix}"] for suffix in ("", "_lower", "_upper"))
    if ratio.isna().all():
        axes.text(0.5, 0.5, "Not estimable", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
        return
    # Limits at the smallest radii can span many powers of ten; the estimates set the scale.
    shown = np.clip([1, *ratio.dropna(), lower.median(), upper.median()], 1 / _WIDEST_RATIO, _WIDEST_RATIO)
    low, high = np.nanmin(shown), np.nanmax(shown)
    margin = (high / low) ** 0.15
    axes.set(yscale="log", ylim=(low / margin, high * margin))
    if high / low < 10:
        axes.yaxis.set_major_locator(AutoLocator())
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())
    axes.axhline(1, color=GREY, linewidth=0.8)
    axes.axvline(best["radius"], color=GREY, linestyle="--", linewidth=0.8)
    axes.fill_between(rows["radius"], lower, upper, color="black", alpha=0.12, linewidth=0)
    axes.plot(rows["radius"], ratio, color="black", marker="o", markersize=3, linewidth=1)


def _curves(curves: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    largest = curves.groupby("group")["at_risk"].sum().nlargest(_MOST_GROUPS).index
    groups = curves[curves["group"].isin(largest)].groupby("group", sort=False)
    dated = curves["years"].notna().all()
    for k, (group, rows) in enumerate(groups):
        times = np.r_[0, rows["years"]] if dated else np.arange(len(rows) + 1.0)
        times[1:] += 0.008 * times[-1] * (k - (len(largest) - 1) / 2)  # keeps the bars apart
        axes.plot(times, np.r_[1, rows["survival"]], color=COLOURS[k], marker=MARKERS[k], label=f" {group}")
        axes.vlines(times[1:], rows["survival_lower"], rows["survival_upper"], color=COLOURS[k], linewidth=1)
    if not dated:
        labels = [curves["from_census"].iloc[0], *curves["to_census"].unique()]
        axes.set_xticks(range(len(labels)), labels)
    axes.set(xlabel="Years since the first census" if dated else "Census", ylabel="Share surviving")
    figure.legend(loc="outside right center")
    return figure
