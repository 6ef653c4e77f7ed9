"""A map of the groups, their growth rates, and the three figures of Lin and Augspurger 2008."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from shapely.geometry.base import BaseGeometry

from plotdb.report.figures.bars import grouped_bars
from plotdb.report.figures.style import COLOURS, GREY, MARKERS, Drawing, panels, plot_map
from plotdb.result import Result

Colours = dict[str, str]


def draw(result: Result) -> Iterator[Drawing]:
    tables = result.tables
    groups = tables["subpopulations"].set_index("subpopulation")
    colours = dict(zip(groups.index, COLOURS, strict=False))
    yield Drawing(
        "subpopulation-map",
        "Target trees by subpopulation. The empty margin is the edge buffer.",
        _map(tables["trees"], result.presentation.figure_data["boundary"], colours),
    )
    yield Drawing("growth-rates", "Observed growth rates, with 95% limits.", _growth_rates(groups, colours))
    yield Drawing(
        "demography",
        "Back-calculated recruitment with its bootstrap standard deviation, and mortality and growth into a "
        "larger class, over the whole interval. A cross marks what cannot be estimated.",
        _demography(groups, tables["classes"], colours),
    )
    if len(tables["projection"]) > len(tables["matrices"]):
        caption = "Each complete matrix projected, with its rates held constant."
        yield Drawing("projection", caption, _projection(tables["projection"], colours))
    if len(tables["distributions"]):
        caption = "The size distribution at the start, and the stable one that the matrix leads to."
        yield Drawing("stable-distribution", caption, _distributions(tables["distributions"], colours))


def _map(trees: pd.DataFrame, boundary: BaseGeometry, colours: Colours) -> Figure:
    figure, axes = plot_map(boundary)
    size = float(np.clip(12_000 / len(trees), 2, 20))
    for marker, (name, group) in zip(MARKERS, trees.groupby("subpopulation"), strict=False):
        axes.scatter(
            group["x"], group["y"], size, colours[str(name)], marker=marker, linewidths=0, label=name
        )
    if "beside_named_dead" in trees:
        beside, name = trees[trees["beside_named_dead"]], list(colours)[-1]
        axes.scatter(
            beside["x"], beside["y"], 3 * size, "none", edgecolors="black", linewidths=0.5, label=name
        )
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=(25 / size) ** 0.5)
    return figure


def _growth_rates(groups: pd.DataFrame, colours: Colours) -> Figure:
    figure, (axes,) = panels(height=1 + 0.35 * len(groups))
    dated = groups["lambda_annual"].notna().any()
    rate, y = "lambda_annual" if dated else "lambda", np.arange(len(groups))
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.hlines(y, groups[f"{rate}_lower"], groups[f"{rate}_upper"], colors=list(colours.values()))
    axes.scatter(groups[rate], y, c=list(colours.values()))
    axes.set_yticks(y, groups.index)
    axes.set(xlabel=f"Growth rate λ (per {'year' if dated else 'interval'})", ylim=(len(y) - 0.5, -0.5))
    return figure


def _bars(axes: Axes, heights: pd.DataFrame, colours: Colours, errors: pd.Series | None = None) -> None:
    grouped_bars(axes, heights[list(colours)], colours.values(), errors)
    axes.set_ylim(bottom=0)


def _demography(groups: pd.DataFrame, classes: pd.DataFrame, colours: Colours) -> Figure:
    figure, (left, middle, right) = panels(1, 3, width_ratios=[2, 3, 3])
    _bars(left, groups[["recruitment"]].T.set_axis([""]), colours, groups["recruitment_sd"].fillna(0))
    left.set(title="Recruitment", ylabel="Recruits per large tree")
    for axes, column in (middle, "mortality"), (right, "growth"):
        shares = classes.pivot(index="size_class", columns="subpopulation", values=column)
        order = classes["size_class"].unique()
        _bars(axes, shares.loc[order[:-1] if column == "growth" else order], colours)
        axes.set(title=column.capitalize(), xlabel="dbh class (cm)", ylabel="Share of starting trees")
    keys = [Patch(color=colour, label=name) for name, colour in colours.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=3 if len(keys) > 4 else 4)
    return figure


def _projection(projection: pd.DataFrame, colours: Colours) -> Figure:
    figure, (axes,) = panels()
    for marker, (name, group) in zip(MARKERS, projection.groupby("subpopulation", sort=False), strict=False):
        axes.plot(
            group["year"], group["trees"], marker=marker, markersize=4, color=colours[str(name)], label=name
        )
    axes.set(xlabel="Years from the first census", ylabel="Trees", ylim=(0, None))
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _distributions(distributions: pd.DataFrame, colours: Colours) -> Figure:
    groups = distributions.groupby("subpopulation", sort=False)
    figure, axes = panels(1, len(groups), width=max(8, 2 * len(groups)), height=3.2, sharey=True)
    for panel, (name, group) in zip(axes, groups, strict=True):
        _bars(panel, group.set_index("size_class"), {"observed": GREY, "stable": colours[str(name)]})
        panel.set(title=name, xlabel="dbh class (cm)", ylim=(0, 1))
    axes[0].set_ylabel("Share of trees")
    keys = [Patch(color=GREY, label="observed (grey); stable (coloured)")]
    figure.legend(handles=keys, loc="outside upper center")
    return figure
