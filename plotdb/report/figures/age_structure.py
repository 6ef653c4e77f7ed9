"""Fitted against observed densities, and the constraint that each factor puts on survival."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from plotdb.report.figures.style import COLOURS, GREY, MARKERS, Drawing, panels
from plotdb.result import Result

_LINES = ("-", "--", "-.", ":")


def draw(result: Result) -> Iterator[Drawing]:
    densities, parameters = result.tables["densities"], result.tables["parameters"]
    colours = _colours(list(parameters["age_class"].unique()))
    if densities["fitted"].notna().any():
        yield Drawing(
            "fitted",
            "Fitted against observed density, with a point for each history and age class. The axes are "
            "square-root scaled, to show the sparse old classes.",
            _fitted(densities, colours, result.presentation.figure_data["unit"].replace("m2", "m²")),
        )
    exponents = parameters.dropna(subset="factor")
    if exponents["estimate"].notna().any():
        yield Drawing(
            "constraints",
            "The share of potential survival that each factor allows (F to the power beta). Left of the "
            "shading's edge no quadrat was so unfavourable, and the curves are extrapolated.",
            _constraints(exponents, result.tables["factors"], colours),
        )


def _colours(classes: list[str]) -> dict[str, Any]:
    many = colormaps["viridis"](np.linspace(0, 0.9, len(classes)))
    return dict(zip(classes, COLOURS if len(classes) < len(COLOURS) else many, strict=False))


def _fitted(densities: pd.DataFrame, colours: dict[str, Any], unit: str) -> Figure:
    figure, (axes,) = panels(width=6.4, height=4.6)
    top = 1.08 * densities[["observed", "fitted"]].max(axis=None)
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.8)
    for (label, rows), marker in zip(densities.groupby("age_class", sort=False), cycle(MARKERS)):
        axes.scatter(
            rows["observed"],
            rows["fitted"],
            s=28,
            color=colours[label],
            marker=marker,
            label=label,
            clip_on=False,
        )
    root = (lambda density: np.sqrt(np.maximum(density, 0)), np.square)
    ticks = [float(f"{top * share:.1g}") for share in (0, 0.03, 0.15, 0.4, 0.75)]
    axes.set_xscale("function", functions=root)
    axes.set_yscale("function", functions=root)
    axes.set(xticks=ticks, yticks=ticks, xlim=(0, top), ylim=(0, top), box_aspect=1)
    axes.set(xlabel=f"Observed density ({unit})", ylabel=f"Fitted density ({unit})")
    _legend(figure, len(colours))
    return figure


def _constraints(exponents: pd.DataFrame, factors: pd.DataFrame, colours: dict[str, Any]) -> Figure:
    columns = min(len(factors), 3)
    rows = -(-len(factors) // columns)
    figure, axes = panels(rows, columns, width=2.6 + 2.7 * columns, height=3.2 * rows, sharey=True)
    favourableness = np.linspace(0.005, 1, 200)
    for panel, factor in zip(axes, factors.itertuples(), strict=False):
        betas = exponents.loc[exponents["factor"] == factor.factor, "estimate"].clip(lower=-50)
        for (label, colour), beta, line in zip(colours.items(), betas, cycle(_LINES)):
            panel.plot(favourableness, favourableness**beta, line, color=colour, label=label)
        panel.axvspan(0, factor.lowest_relative, color=GREY, alpha=0.15, linewidth=0)
        panel.set(xlim=(0, 1), xlabel="Relative favourableness, F")
        panel.set_title(factor.factor)
    for panel in axes[::columns]:
        panel.set(
            ylabel="Share of potential survival, C", ylim=(0, 2 if exponents["estimate"].min() < 0 else 1.02)
        )
    for panel in axes[len(factors) :]:
        panel.remove()
    _legend(figure, len(colours))
    return figure


def _legend(figure: Figure, classes: int) -> None:
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, title="Age (years)", loc="outside right center", ncols=-(-classes // 14))
