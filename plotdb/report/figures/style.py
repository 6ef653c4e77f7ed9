"""What all figures share: colours, panels and maps."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from typing import Any

import matplotlib
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import LogFormatter, LogFormatterMathtext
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
    "text.parse_math": False,  # a $ in a species name is only a $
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


class _PlainLogTicks(LogFormatter):
    """0.01 and 1000, where matplotlib would typeset powers of ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos) and f"{x:g}"


def _spell_out_log_ticks(figure: Figure) -> None:
    for axis in [axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)]:
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter(_PlainLogTicks())
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(_PlainLogTicks())


def pictures(result: Result) -> Iterator[Picture]:
    """Draw an analysis's figures."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have such names in full
        for drawing in module_for("report.figures", result.analysis).draw(result):
            _spell_out_log_ticks(drawing.figure)
            buffer = BytesIO()
            drawing.figure.savefig(buffer, format="png", dpi=130)
            yield Picture(drawing.name, drawing.caption, buffer.getvalue())
