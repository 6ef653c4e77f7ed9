"""The stem map and size distributions."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from shapely.geometry.base import BaseGeometry

from plotdb.report.figures.bars import grouped_bars
from plotdb.report.figures.style import COLOURS, Drawing, panels, plot_map
from plotdb.result import Result

_OTHER = "#c4c4c4"


def draw(result: Result) -> Iterator[Drawing]:
    data = result.presentation.figure_data
    last = result.tables["censuses"]["census"].iloc[-1]
    species = result.tables["species"].query("census == @last")["species"].dropna().tolist()
    if data["boundary"] is not None and data["stems"]["x"].notna().any():
        caption = f"Live stems at census {last}. Symbols grow with dbh; the leading species are coloured."
        yield Drawing("stem-map", caption, _stem_map(data["stems"], data["boundary"], species[:6]))
    if result.tables["sizes"]["stems"].any():
        caption = "Measured live stems by dbh class, on a logarithmic scale. Classes are of unequal width."
        yield Drawing("size-distribution", caption, _sizes(result.tables["sizes"]))


def _stem_map(stems: pd.DataFrame, boundary: BaseGeometry, leading: list[str]) -> Figure:
    figure, axes = plot_map(boundary)
    colour_of = dict(zip(leading, COLOURS, strict=False))
    crowding = min(1.0, (3000 / len(stems)) ** 0.5)
    sizes = (1 + stems["dbh_cm"].fillna(5) ** 1.5 / 8) * crowding
    colours = stems["species"].map(colour_of).fillna(_OTHER).tolist()
    axes.scatter(stems["x"], stems["y"], s=sizes, c=colours, linewidths=0, alpha=0.85)
    if not stems["species"].isin(leading).all():
        colour_of["other"] = _OTHER
    keys = [Line2D([], [], marker="o", linestyle="", color=colour) for colour in colour_of.values()]
    axes.legend(keys, list(colour_of), loc="upper left", bbox_to_anchor=(1, 1), title="Species")
    return figure


def _sizes(sizes: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    counts = sizes.pivot_table("stems", "size_class", "census", sort=False)
    used = np.flatnonzero(counts.any(axis=1))
    counts = counts.iloc[used[0] : used[-1] + 1]
    shades = colormaps["viridis"](np.linspace(0.1, 0.85, counts.shape[1]))
    grouped_bars(axes, counts, shades)
    axes.set(xlabel="dbh class (cm)", ylabel="Live stems", yscale="log", ylim=(0.7, None))
    axes.legend(title="Census", loc="upper left", bbox_to_anchor=(1, 1))
    return figure
