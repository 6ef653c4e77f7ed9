"""Rates with their limits, by group and interval."""

from collections.abc import Iterator

import numpy as np

from plotdb.report.figures.style import COLOURS, MARKERS, Drawing, panels
from plotdb.result import Result

_MOST_GROUPS = 20
_PANELS = {
    "mortality": "Mortality (per year)",
    "recruitment": "Recruitment (per year)",
    "growth_cm": "dbh growth (cm per year)",
}


def draw(result: Result) -> Iterator[Drawing]:
    table, by = result.tables["rates"], result.presentation.figure_data["by"]
    known = {name: label for name, label in _PANELS.items() if table[name].notna().any()}
    if not known:
        return
    table = table.assign(
        group=[" / ".join(row) or "all" for row in table[by].fillna("(none)").to_numpy()],
        interval=table["from_census"] + " to " + table["to_census"],
    )
    sizes = table.groupby("group", sort=False)["n_start"].sum()
    shown = sizes.index[sizes.index.isin(sizes.nlargest(_MOST_GROUPS).index)]
    intervals = table["interval"].unique()
    height = 1.5 + len(shown) * (0.15 + 0.08 * len(intervals))
    figure, axes = panels(1, len(known), height=min(height, 11), sharey=True)
    for k, interval in enumerate(intervals):
        rows = table[table["interval"] == interval].set_index("group").reindex(shown)
        y = np.arange(len(shown)) + 0.7 * ((k + 0.5) / len(intervals) - 0.5)
        colour, marker = COLOURS[k % len(COLOURS)], MARKERS[k % 7]
        for panel, (name, label) in zip(axes, known.items(), strict=True):
            panel.hlines(y, rows[f"{name}_lower"], rows[f"{name}_upper"], color=colour, linewidth=1)
            panel.plot(rows[name], y, marker, color=colour, markersize=4, label=interval)
            panel.set_xlabel(label)
            panel.locator_params("x", nbins=4)
    axes[0].set_yticks(range(len(shown)), shown)
    axes[0].set(ylim=(len(shown) - 0.5, -0.5), ylabel=" / ".join(by).replace("size_class", "dbh class (cm)"))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=6, title="Censuses")
    which = f" The {len(shown)} largest of {len(sizes)} groups are shown." if len(sizes) > len(shown) else ""
    yield Drawing("rates", f"Yearly rates, with 95% limits.{which}", figure)
