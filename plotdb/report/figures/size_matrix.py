"""The kinds of figure in Batista et al. (1998), Figs. 2 to 9, and the growth rates of all periods."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from plotdb.methods.classes import size_class
from plotdb.report.figures.style import COLOURS, GREY, MARKERS, Drawing, panels
from plotdb.result import Result
from plotdb.studies.size_matrix.options import CLOSED
from plotdb.studies.size_matrix.population import Period

_MOST_COLUMNS = 2
_MOST_SPECIES = 80


def draw(result: Result) -> Iterator[Drawing]:
    tables, data = result.tables, result.presentation.figure_data
    estimated = tables["periods"].dropna(subset="lambda")
    if len(estimated):
        yield _growth_rates(estimated)
    if tables["periods"]["species"].nunique() != 1:
        return
    if periods := data.get("periods"):
        yield _sizes(data["sizes"], tables["size_distributions"], periods[0].model.bounds[0])
        yield _growth(periods)
        if "mortality" in tables:
            yield _mortality(periods, tables["mortality"])
    if "classes" in tables:
        yield _stable(tables["classes"])
        yield _elasticities(tables["class_elasticities"])
    if "regimes" in tables:
        closed = estimated.set_index("period").loc[CLOSED]
        yield _regimes(tables["regimes"], closed)
        yield _fecundity(tables["fecundity_scaling"], closed)


def _titled(titles: Sequence[str], height: float = 3.1) -> tuple[Figure, list[Axes]]:
    """A panel for each title, all on the same scales."""
    columns = min(len(titles), _MOST_COLUMNS)
    rows = -(-len(titles) // columns)
    figure, axes = panels(rows, columns, height=0.4 + height * rows, sharey=True)
    for spare in axes[len(titles) :]:
        spare.remove()
    for panel, title in zip(axes, titles, strict=False):
        panel.set_title(title, parse_math=False)
    return figure, axes[: len(titles)]


def _points(axes: Axes, x: Any, rows: pd.DataFrame, column: str, style: int, label: str) -> None:
    """Estimates with their limits, which a percentile interval need not straddle."""
    colour = COLOURS[style % len(COLOURS)]
    axes.vlines(x, rows[f"{column}_lower"], rows[f"{column}_upper"], color=colour, linewidth=1)
    axes.plot(x, rows[column], MARKERS[style % len(MARKERS)], color=colour, markersize=4, label=label)


def _class_axis(axes: Axes, labels: Sequence[str]) -> None:
    axes.set_xticks(range(len(labels)), labels, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_xlabel("Size class (cm dbh)")


def _log_axis(axes: Axes, label: str, subs: tuple[int, ...] = (1, 2, 5)) -> None:
    axes.set(xscale="log", xlabel=label)
    axes.xaxis.set_major_locator(LogLocator(subs=subs))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _growth_rates(rows: pd.DataFrame) -> Drawing:
    dated = rows["lambda_annual"].notna().all()
    column = "lambda_annual" if dated else "lambda"
    caption = "Projected growth rates with any 95% limits; 1 is a steady population."
    if (count := rows["species"].nunique()) > _MOST_SPECIES:
        rows = rows[rows["species"].isin(rows.groupby("species")["n"].max().nlargest(_MOST_SPECIES).index)]
        caption += f" These are the {_MOST_SPECIES} most numerous of {count} species."
    species, periods = rows.groupby("species")[column].mean().sort_values().index, rows["period"].nunique()
    figure, (axes,) = panels(height=1.5 + 0.12 * len(species) * (periods + 0.5))
    for style, (name, own) in enumerate(rows.groupby("period", sort=False)):
        y = species.get_indexer(own["species"]) - 0.6 * ((style + 0.5) / periods - 0.5)
        colour = COLOURS[style % len(COLOURS)]
        axes.hlines(y, own[f"{column}_lower"], own[f"{column}_upper"], color=colour, linewidth=1)
        axes.plot(own[column], y, MARKERS[style % len(MARKERS)], color=colour, markersize=4, label=name)
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.set_yticks(range(len(species)), species, parse_math=False)
    axes.set(
        xlabel=f"Population growth rate, λ {'a year' if dated else 'a period'}",
        ylim=(-0.6, len(species) - 0.4),
    )
    figure.legend(loc="outside upper center", ncols=min(periods, 5), title="Period")
    return Drawing("growth-rates", caption, figure)


def _sizes(sizes: dict[str, np.ndarray], fits: pd.DataFrame, min_dbh: float) -> Drawing:
    figure, (axes,) = panels()
    for style, fit in enumerate(fits[fits["n"] > 0].itertuples()):
        dbh, colour = np.sort(sizes[fit.census]), COLOURS[style % len(COLOURS)]
        axes.step(dbh, np.arange(1, len(dbh) + 1) / len(dbh), where="post", color=colour, label=fit.census)
        excess = np.geomspace(min_dbh, dbh[-1], 200) - min_dbh
        fitted = -np.expm1(-fit.weibull_alpha * np.maximum(excess, 0) ** fit.weibull_gamma)
        axes.plot(min_dbh + excess, fitted, "--", color=colour, linewidth=0.9)
    _log_axis(axes, "dbh (cm)")
    axes.set_ylabel("Share of trees up to this size")
    axes.legend(title="Census", loc="lower right")
    return Drawing(
        "sizes", "Observed size distributions (solid) and fitted Weibull distributions (dashed).", figure
    )


def _growth(periods: Sequence[Period]) -> Drawing:
    figure, axes = _titled([f"Period {period.name}" for period in periods])
    dated = all(np.isfinite(period.interval.years) for period in periods)
    for panel, period in zip(axes, periods, strict=True):
        dbh, years = period.trees.dbh, period.interval.years if dated else 1
        panel.plot(dbh, period.trees.increment / years, ".", color=GREY, markersize=3, alpha=0.5)
        sizes = np.linspace(dbh.min(), dbh.max(), 200)
        panel.plot(sizes, period.curves.growth.increment(sizes)[0] / years, color=COLOURS[0], linewidth=2)
        panel.set_xlabel("dbh at the start (cm)")
    figure.supylabel(f"Growth in dbh (cm {'a year' if dated else 'a period'})", fontsize="medium")
    return Drawing("growth", "Each surviving tree's growth, and the fitted curve.", figure)


def _mortality(periods: Sequence[Period], curves: pd.DataFrame) -> Drawing:
    figure, axes = _titled([f"Period {period.name}" for period in periods])
    highest = 0.0
    for panel, period in zip(axes, periods, strict=True):
        curve, trees = curves[curves["period"] == period.name], period.trees
        band = curve["dbh_cm"], curve["mortality_lower"], curve["mortality_upper"]
        panel.fill_between(*band, color=COLOURS[0], alpha=0.2, linewidth=0)
        panel.plot(curve["dbh_cm"], curve["mortality"], color=COLOURS[0])
        seen = pd.DataFrame({"dbh": trees.dbh, "lost": trees.lost})
        seen = seen.groupby(size_class(trees.dbh, period.model.bounds)).mean()
        panel.plot(seen["dbh"], seen["lost"], "o", color="black", markersize=4, clip_on=False)
        _log_axis(panel, "dbh at the start (cm)")
        highest = np.nanmax([highest, seen["lost"].max(), curve["mortality"].max()])
    axes[0].set_ylim(0, min(1, 1.5 * highest))
    figure.supylabel("Risk of loss within the period", fontsize="medium")
    caption = "Fitted mortality with its 95% band, and the share of each size class that died or shrank out."
    return Drawing("mortality", caption, figure)


def _stable(classes: pd.DataFrame) -> Drawing:
    figure, axes = _titled([f"Period {name}" for name in classes["period"].unique()])
    for panel, (_, rows) in zip(axes, classes.groupby("period", sort=False), strict=True):
        x = np.arange(len(rows))
        if "observed_share" in rows:
            panel.bar(x, rows["observed_share"], color=GREY, alpha=0.4, label="Observed at the start")
        _points(panel, x, rows, "stable_share", 0, "Stable")
        _class_axis(panel, rows["class"])
    axes[0].set_ylim(bottom=0)
    figure.supylabel("Share of trees", fontsize="medium")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return Drawing("stable-distribution", "The stable size distribution, with any 95% limits.", figure)


def _elasticities(table: pd.DataFrame) -> Drawing:
    shown = ["stasis", "growth", "fecundity"] + ["shrinkage"] * bool(
        table.loc[table["process"] == "shrinkage", "elasticity"].max() > 0
    )
    figure, axes = _titled([f"Period {name}" for name in table["period"].unique()])
    for panel, (_, own) in zip(axes, table.groupby("period", sort=False), strict=True):
        for style, process in enumerate(shown):
            rows = own[own["process"] == process]
            _points(
                panel, np.arange(len(rows)) + 0.2 * (style - 1), rows, "elasticity", style, process.title()
            )
        _class_axis(panel, own["class"].unique())
    figure.supylabel("Elasticity of λ", fontsize="medium")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(shown))
    return Drawing("elasticities", "Elasticities by size class, with any 95% limits.", figure)


def _closed_canopy(axes: Axes, closed: pd.Series) -> None:
    axes.axhline(closed["lambda_annual"], color=GREY, linewidth=1, label="Closed canopy, with 95% limits")
    for limit in closed[["lambda_annual_lower", "lambda_annual_upper"]].dropna():
        axes.axhline(limit, color=GREY, linewidth=1, linestyle=":")
    axes.set_ylabel("Population growth rate, λ a year")
    axes.figure.legend(loc="outside upper center", ncols=3)


def _regimes(regimes: pd.DataFrame, closed: pd.Series) -> Drawing:
    figure, (axes,) = panels()
    years = regimes["every_years"]
    limits = regimes["periodic_annual_lower"], regimes["periodic_annual_upper"]
    axes.fill_between(years, *limits, color=COLOURS[0], alpha=0.15, linewidth=0)
    axes.plot(
        years, regimes["periodic_annual"], ".-", color=COLOURS[0], linewidth=2, label="Regular disturbance"
    )
    axes.plot(
        years, regimes["random_annual"], "s", color=COLOURS[1], fillstyle="none", label="Random disturbance"
    )
    axes.set_xlabel("Years between disturbances")
    _closed_canopy(axes, closed)
    return Drawing(
        "disturbance", "Growth when disturbance recurs; any band is the 95% limits of regular cycles.", figure
    )


def _fecundity(scaling: pd.DataFrame, closed: pd.Series) -> Drawing:
    figure, (axes,) = panels()
    rows = scaling[scaling["period"] == CLOSED]
    axes.plot(
        rows["factor"], rows["lambda_annual"], ".-", color=COLOURS[0], linewidth=2, label="Scaled fecundity"
    )
    _log_axis(axes, "Fecundity, as a multiple of that observed", subs=(1,))
    _closed_canopy(axes, closed)
    return Drawing("fecundity", "Growth under a closed canopy if recruitment were higher or lower.", figure)
