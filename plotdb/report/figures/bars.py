"""Clustered bars, as several analyses draw them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes


def grouped_bars(
    axes: Axes,
    heights: pd.DataFrame,
    colours: Iterable[Any] = (),
    errors: pd.Series | None = None,
) -> None:
    """A cluster of bars for each row, and a colour for each column. A cross marks an unknown height."""
    width, places = 0.8 / heights.shape[1], np.arange(len(heights))
    colour_of = dict(zip(heights, colours, strict=False))
    for at, (name, column) in enumerate(heights.items()):
        x = places - 0.4 + (at + 0.5) * width
        spread = None if errors is None else errors[name]
        bars = axes.bar(x, column.fillna(0), width, color=colour_of.get(name), yerr=spread, label=name)
        if len(unknown := x[column.isna()]):
            low, colour = np.full(len(unknown), 0.03), bars[0].get_facecolor()
            axes.plot(unknown, low, "x", color=colour, transform=axes.get_xaxis_transform())
    slant: dict[str, Any] = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(places, heights.index, **(slant if len(heights) > 3 else {}))
