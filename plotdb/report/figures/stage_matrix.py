"""Stable stages and elasticities, lambda by year, and the comparisons behind the costs (Fig. 2)."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from plotdb.report.figures.bars import grouped_bars
from plotdb.report.figures.style import GREY, Drawing, panels
from plotdb.result import Result

_MEASURES = {"survival": "Survival", "growth": "Adjusted growth in {}", "fruits": "Adjusted fruits per plant"}


def draw(result: Result) -> Iterator[Drawing]:
    periods, stages = result.tables["periods"], result.tables["stages"]
    stages = stages[stages["period"] == periods["period"][0]]
    if stages["elasticity"].notna().all():
        yield Drawing(
            "stages", "Each stage's survival, stable share, and share of the elasticity.", _stages(stages)
        )
    if periods["lambda"][1:].notna().any():
        yield Drawing("years", "Lambda in each interval, with 95% limits by Eq. 4.", _years(periods))
    if "costs" in result.tables:
        yield Drawing(
            "costs",
            "Plants in gaps or high light, against those in shade.",
            _costs(result.tables["costs"], result.presentation.figure_data["size"]),
        )


def _stages(stages: pd.DataFrame) -> Figure:
    figure, axes = panels(1, 3, width=9)
    labels = {"survival": "Survival", "stable_share": "Stable share", "elasticity": "Elasticity"}
    for one, (column, label) in zip(axes, labels.items(), strict=True):
        grouped_bars(
            one, stages.pivot(index="stage", columns="sex", values=column).loc[stages["stage"].unique()]
        )
        one.set_ylabel(label)
    if stages["sex"].nunique() > 1:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def _years(periods: pd.DataFrame) -> Figure:
    figure, (axes,) = panels()
    years = periods[1:]
    margin = (years["lambda_upper"] - years["lambda"]).fillna(0)
    axes.errorbar(range(len(years)), years["lambda"], margin, fmt="o", capsize=3, label="one interval")
    axes.axhline(periods["lambda"][0], color=GREY, linestyle="--", label="pooled")
    axes.set_xticks(range(len(years)), years["period"], rotation=35, ha="right", rotation_mode="anchor")
    axes.set(ylabel="λ per interval", xlabel="Interval")
    axes.legend()
    return figure


def _costs(costs: pd.DataFrame, size_name: str | None) -> Figure:
    measures = costs.groupby("measure", sort=False)
    figure, axes = panels(1, measures.ngroups, width=1.5 + 2.5 * measures.ngroups)
    for one, (measure, rows) in zip(axes, measures, strict=True):
        names = rows["sex"].where(rows["sex"] != "all", rows["stage"].replace("fruit", "mothers"))
        grouped_bars(one, rows[["bright", "shaded"]].set_axis(names))
        one.set_ylabel(_MEASURES[measure].format(size_name))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
