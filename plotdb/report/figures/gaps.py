"""A map of the gaps at each survey."""

from collections.abc import Iterator
from typing import Any

import shapely
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from shapely.geometry.base import BaseGeometry
from shapely.plotting import patch_from_polygon

from plotdb.report.figures.style import COLOURS, GREY, Drawing, plot_map
from plotdb.result import Result

_STYLES: dict[str, dict[str, Any]] = {
    "gap": {"facecolor": COLOURS[0], "edgecolor": "none"},
    "opened since the last survey": {"facecolor": COLOURS[3], "edgecolor": "none"},
    "closed since the last survey": {
        "facecolor": "none",
        "edgecolor": GREY,
        "hatch": "/////",
        "linewidth": 0.5,
    },
}


def draw(result: Result) -> Iterator[Drawing]:
    before = None
    for number, (label, (ground, outlines)) in enumerate(result.presentation.figure_data["maps"].items(), 1):
        if not outlines:
            continue
        cover = shapely.union_all(outlines).intersection(ground)
        layers = [cover] if before is None else [cover, cover.difference(before), before.difference(cover)]
        figure, axes = plot_map(ground)
        for layer, style in zip(layers, _STYLES.values(), strict=False):
            _fill(axes, layer, style)
        keys = [Patch(label=name, **style) for name, style in _STYLES.items()][: len(layers)]
        figure.legend(handles=keys, loc="outside upper center", ncols=3)
        yield Drawing(f"map-{number}", f"The mapped gaps at census {label}.", figure)
        before = cover


def _fill(axes: Axes, area: BaseGeometry, style: dict[str, Any]) -> None:
    for piece in shapely.get_parts(shapely.orient_polygons(area)):
        if piece.area > 0:
            axes.add_patch(patch_from_polygon(piece, **style))
