"""What all figures share: colours, panels and maps."""

from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from shapely.geometry.base import BaseGeometry

from plotdb.catalogue import module_for
from plotdb.result import Result

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#F0E442")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GREY = "#8c8c8c"

_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.titlesize": 10,
    "font.size": 9.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
}


@dataclass(frozen=True)
class Drawing:
    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes


def panels(
    rows: int = 1, columns: int = 1, *, width: float = 8, height: float = 3.6, **sharing: Any
) -> tuple[Figure, list[Axes]]:
    """A figure, sized in inches, and its axes in reading order."""
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)


def plot_map(boundary: BaseGeometry) -> tuple[Figure, Axes]:
    """Axes in metres, shaped like the plot, with its boundary drawn."""
    west, south, east, north = boundary.bounds
    figure, (axes,) = panels(height=min(7.5, 1.2 + 6 * (north - south) / (east - west)))
    for ring in shapely.get_parts(boundary.boundary):
        axes.plot(*ring.xy, color="black", linewidth=0.8)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal")
    axes.ticklabel_format(style="plain")
    return figure, axes


def pictures(result: Result) -> Iterator[Picture]:
    """Draw an analysis's figures."""
    with matplotlib.rc_context(_STYLE):
        for drawing in module_for("report.figures", result.analysis).draw(result):
            buffer = BytesIO()
            drawing.figure.savefig(buffer, format="png", dpi=130)
            yield Picture(drawing.name, drawing.caption, buffer.getvalue())
