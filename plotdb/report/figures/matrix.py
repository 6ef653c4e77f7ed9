"""Figures of any projection matrix: its elasticities, its structure, its projection and its differences."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from plotdb.report.figures.style import COLOURS, MARKERS, Drawing, panels
from plotdb.result import Result

_MOST_NUMBERED_CLASSES = 10
_MOST_NAMED_CLASSES = 25


def draw(result: Result) -> Iterator[Drawing]:
    tables = result.tables
    if tables["classes"]["stable_share"].notna().any():
        yield _structure(tables["classes"])
        yield _grids("elasticities", "The elasticity of λ to each entry.", tables["entries"], "elasticity")
    yield _projection(tables["projection"])
    if "ltre" in tables and tables["ltre"]["contribution"].notna().any():
        caption = (
            f"Each entry's contribution to the difference in λ from {tables['ltre']['reference'].iloc[0]}."
        )
        yield _grids("ltre", caption, tables["ltre"], "contribution")


def _name_classes(axes: Axes, classes: np.ndarray, *, on_both: bool = False) -> None:
    places = np.arange(0, len(classes), -(-len(classes) // _MOST_NAMED_CLASSES))
    axes.set_xticks(
        places, classes[places], rotation=45, ha="right", rotation_mode="anchor", parse_math=False
    )
    if on_both:
        axes.set_yticks(places, classes[places], parse_math=False)


def _structure(classes: pd.DataFrame) -> Drawing:
    figure, axes = panels(1, 2)
    measures = {
        "stable_share": "Share of the stable distribution",
        "reproductive_value": "Reproductive value",
    }
    for panel, (column, label) in zip(axes, measures.items(), strict=True):
        for style, (name, rows) in enumerate(classes.groupby("matrix", sort=False)):
            panel.plot(
                rows[column].to_numpy(), marker=MARKERS[style % len(MARKERS)], linewidth=0.8, label=name
            )
        _name_classes(panel, classes["class"].unique())
        panel.set(xlabel="Class", ylabel=label, ylim=(0, None))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return Drawing(
        "structure", "The stable distribution, and what an individual of each class is worth.", figure
    )


def _grids(name: str, caption: str, entries: pd.DataFrame, column: str) -> Drawing:
    groups = list(entries.groupby("matrix", sort=False))
    figure, axes = panels(len(groups), height=5 * len(groups))
    reach, signed = entries[column].abs().max() or 1, column == "contribution"
    for panel, (title, rows) in zip(axes, groups, strict=True):
        classes = rows["from_class"].unique()
        values = rows[column].to_numpy().reshape(len(classes), -1)
        image = panel.imshow(
            values, cmap="PuOr" if signed else "Blues", vmin=-reach * signed, vmax=reach, aspect="auto"
        )
        if len(classes) <= _MOST_NUMBERED_CLASSES:
            for row, place in np.argwhere(np.abs(values) > 1e-12):
                colour = "white" if abs(values[row, place]) > 0.6 * reach else "black"
                panel.text(
                    place, row, f"{values[row, place]:z.3f}", ha="center", va="center", color=colour, size=8
                )
        _name_classes(panel, classes, on_both=True)
        panel.set(xlabel="From class", ylabel="To class")
        panel.set_title(title, parse_math=False)
        figure.colorbar(image, ax=panel, label=column.title())
    return Drawing(name, caption, figure)


def _projection(projection: pd.DataFrame) -> Drawing:
    figure, (axes,) = panels()
    for style, (name, rows) in enumerate(projection.groupby("matrix", sort=False)):
        totals = rows.groupby("years")["individuals"].sum(skipna=False)
        colour, marker = COLOURS[style % len(COLOURS)], MARKERS[style % len(MARKERS)]
        axes.plot(totals.where(totals < 1e100), color=colour, marker=marker, markersize=3, label=name)
    axes.set(xlabel="Years", ylabel="Individuals", ylim=(0, None))
    axes.legend()
    return Drawing("projection", "The projected population, if the rates stayed as they are.", figure)
