"""Figs. 3 to 7 of Cipollini et al. (1994), and the elasticities by stage and patch."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from plotdb.report.figures.bars import grouped_bars
from plotdb.report.figures.style import COLOURS, MARKERS, Drawing, panels
from plotdb.result import Result

_PLACES = {False: "Gaps of all ages", True: "Closed canopy"}
_DASHES = ("-", "--", ":", "-.")
_PAPER_DISPERSAL = 0.2
_LEAST_ELASTICITY = 1e-4


def draw(result: Result) -> Iterator[Drawing]:
    tables = result.tables
    yield Drawing("canopy", "The stable share of the forest in gaps (Fig. 3).", _canopy(tables["canopy"]))
    alone = _growth_and_sexes(tables["patch_types"], "patch", "Patch type (1 is a new gap)")
    yield Drawing("patch-types", "Each type of patch on its own, with any 95% limits (Fig. 4).", alone)
    scenarios = pd.concat([tables["scenarios"].assign(female_cost=1.0), tables.get("female_costs")])
    swept = _growth_and_sexes(scenarios, "dispersal", "Share of seeds dispersed")
    yield Drawing("scenarios", "The whole population, with any 95% limits (Fig. 5).", swept)

    states = tables["distribution"].query("female_cost == 1")
    states = states.assign(place=(states["patch"] == states["patch"].max()).map(_PLACES))
    rate, shares = states["gap_rate"].iloc[0], states["dispersal"]
    usual = min(shares.unique(), key=lambda share: abs(share - _PAPER_DISPERSAL))
    if states["share"].notna().all():
        caption = f"Stable stages under each gap rate, with {usual:g} of seeds dispersed (Fig. 6)."
        yield Drawing("stages-by-gap-rate", caption, _stages(states[shares == usual], "gap_rate"))
        extremes = states[(states["gap_rate"] == rate) & shares.isin([shares.min(), shares.max()])]
        caption = f"Stable stages with the least and most dispersal, at a gap rate of {rate:.3g} (Fig. 7)."
        yield Drawing("stages-by-dispersal", caption, _stages(extremes, "dispersal"))
    one = states[(states["gap_rate"] == rate) & (shares == usual)]
    if one["elasticity"].notna().all():
        caption = f"Elasticities at a gap rate of {rate:.3g}, with {usual:g} of seeds dispersed."
        yield Drawing("elasticities", caption, _elasticities(one))


def _canopy(canopy: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(width=5.5)
    place = (canopy["patch"] == canopy["patch"].max()).map(_PLACES).rename("place")
    shares = canopy.groupby([place, "gap_rate"])["stable_share"].sum().unstack().loc[list(_PLACES.values())]
    grouped_bars(axes, shares.rename(columns="gap rate {:.3g}".format))
    axes.set(ylabel="Share of the forest", ylim=(0, 1))
    axes.legend(loc="upper left")
    return figure


def _growth_and_sexes(rows: pd.DataFrame, x: str, x_label: str) -> Figure:
    sexed = rows["sex_ratio"].notna().any()
    figure, axes = panels(1, 1 + sexed, height=4)
    by_rate = rows.groupby("gap_rate") if "gap_rate" in rows else [(None, rows)]
    for at, (rate, of_rate) in enumerate(by_rate):
        for turn, (factor, line) in enumerate(of_rate.sort_values(x).groupby("female_cost")):
            names = [] if rate is None else [f"gap rate {rate:.3g}"]
            names += [f"female costs × {factor:g}"] * (factor != 1)
            colour = COLOURS[(turn if rate is None else at) % len(COLOURS)]
            style: dict[str, Any] = {
                "color": colour,
                "marker": MARKERS[turn % len(MARKERS)],
                "linestyle": _DASHES[turn % len(_DASHES)],
            }
            axes[0].plot(
                line[x], line["lambda"], label=", ".join(names) or "costs as given", markersize=4, **style
            )
            if line["lambda_upper"].notna().all():
                axes[0].errorbar(
                    line[x],
                    line["lambda"],
                    line["lambda_upper"] - line["lambda"],
                    fmt="none",
                    color=colour,
                    alpha=0.5,
                    linewidth=0.7,
                    capsize=3,
                )
            if sexed:
                axes[1].plot(line[x], line["sex_ratio"], markersize=4, **style)
    for one, label in zip(axes, ("λ per year", "Adult males per female"), strict=False):
        one.set(xlabel=x_label, ylabel=label)
        one.xaxis.set_major_locator(MaxNLocator(9, integer=x == "patch", steps=[1, 2, 5, 10]))
    figure.legend(loc="outside upper center", ncols=2)
    return figure


def _stages(states: pd.DataFrame, by: str) -> Figure:
    figure, axes = panels(1, 2, sharey=True)
    for one, place in zip(axes, _PLACES.values(), strict=True):
        shares = (
            states[states["place"] == place]
            .groupby(["stage", by], sort=False)["share"]
            .sum()
            .unstack(sort=False)
        )
        grouped_bars(one, shares.rename(columns=f"{by.replace('_', ' ')} {{:.3g}}".format))
        one.set_title(place)
    scale = "log" if (states.groupby("place")["share"].sum() > 0).all() else "linear"
    axes[0].set(yscale=scale, ylabel=f"Share of all plants ({scale} scale)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _elasticities(states: pd.DataFrame) -> Figure:
    figure, (axes,) = panels(height=3)
    sums = states.pivot_table("elasticity", "stage", "patch", aggfunc="sum", sort=False)
    image = axes.imshow(
        sums.clip(lower=_LEAST_ELASTICITY),
        norm=LogNorm(_LEAST_ELASTICITY, 1),
        cmap="cividis",
        aspect="auto",
        extent=(0.5, sums.shape[1] + 0.5, len(sums) - 0.5, -0.5),
    )
    axes.set_yticks(range(len(sums)), sums.index)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Patch type (1 is a new gap)")
    figure.colorbar(image, label="Elasticity (log scale)", extend="min")
    return figure
