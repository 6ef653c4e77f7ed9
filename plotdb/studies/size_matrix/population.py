"""From one species' fates to its classes, curves and bootstrapped matrices."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from plotdb.errors import NotEstimableError
from plotdb.methods.size_model.boundaries import ClassEvidence, least_error_classes
from plotdb.methods.size_model.estimates import Estimates, bootstrap_periods
from plotdb.methods.size_model.period import Curves, PeriodModel, PeriodTrees, fit_curves
from plotdb.methods.size_model.tally import Tally
from plotdb.queries.fates import dbh_if_survived
from plotdb.queries.plots import Interval
from plotdb.studies.increments import usable_increments
from plotdb.studies.size_matrix.findings import Findings
from plotdb.studies.size_matrix.options import EVERY_PERIOD, Options

# With nothing better to go on, trees reproduce from half the size of the species' large trees.
LARGE_TREE_QUANTILE = 0.99


@dataclass(frozen=True)
class Period:
    name: str
    interval: Interval
    trees: PeriodTrees
    model: PeriodModel
    curves: Curves
    estimates: Estimates


def fit_population(
    found: Findings,
    intervals: dict[str, Interval],
    fates: dict[Interval, pd.DataFrame],
    min_dbh: float,
    options: Options,
) -> list[Period]:
    counted = {name: fates[each].query("fate != 'missing'") for name, each in intervals.items()}
    # Numbered by tag, so that the draws do not depend on the order in which files were loaded.
    tags = pd.Index(pd.concat(counted.values())["tag"].unique()).sort_values()
    trees = {name: _period_trees(found, name, each, tags, options) for name, each in counted.items()}
    for name in [name for name, each in trees.items() if not len(each.dbh)]:
        found.reasons.append(f"no tree of {min_dbh:g} cm or more started period {name} (lower --min-dbh)")
        del trees[name]
    if not trees:
        return []

    reproductive_dbh = options.reproductive_dbh or _assumed_reproductive_dbh(found, list(trees.values()))
    models = {
        name: PeriodModel(
            bounds=np.array(options.classes or [min_dbh]),
            growth=options.growth.get(name, options.growth.get(EVERY_PERIOD, "aic")),
            mortality_degree=options.mortality_degree.get(
                name, options.mortality_degree.get(EVERY_PERIOD, "aic")
            ),
            reproductive_dbh=reproductive_dbh,
            from_frequencies=options.method == "frequencies",
        )
        for name in trees
    }
    curves = {name: fit_curves(each, models[name], Tally(each.dbh)) for name, each in trees.items()}
    if not options.classes:
        bounds = np.array(least_error_classes(_evidence(trees, curves), min_dbh))
        models = {name: replace(model, bounds=bounds) for name, model in models.items()}

    pairs = [(trees[name], models[name]) for name in trees]
    estimates = bootstrap_periods(pairs, options.bootstrap, options.seed, options.jobs)
    return [
        Period(name, intervals[name], trees[name], models[name], curves[name], estimate)
        for name, estimate in zip(trees, estimates, strict=True)
    ]


def _period_trees(
    found: Findings, name: str, fates: pd.DataFrame, tags: pd.Index, options: Options
) -> PeriodTrees:
    starting = fates[fates["starting"]]
    increments, excluded = usable_increments(fates[fates["fate"] == "survived"], options.trim)
    found.add("growth_trees", {"period": name, "used": increments.count(), **excluded.sum()})
    layer = starting["layer_start"].str.casefold()
    overstory = layer.isin([value.casefold() for value in options.overstory]).astype(float)
    return PeriodTrees(
        tree=tags.get_indexer(starting["tag"]),
        dbh=starting["dbh_start"].to_numpy(),
        end_dbh=dbh_if_survived(starting).to_numpy(),
        increment=increments.reindex(starting.index).to_numpy(),
        overstory=overstory.where(layer.notna()).to_numpy(),
        recruits=tags.get_indexer(fates.loc[fates["fate"] == "recruited", "tag"]),
    )


def _assumed_reproductive_dbh(found: Findings, periods: list[PeriodTrees]) -> float | None:
    """None if the canopy layer can say which trees reproduce."""
    if all((trees.overstory == 1).any() and (trees.overstory == 0).any() for trees in periods):
        return None
    sizes = np.concatenate([trees.dbh for trees in periods])
    assumed = round(max(float(np.quantile(sizes, LARGE_TREE_QUANTILE)) / 2, sizes.min()), 1)
    cause = (
        "no canopy layer is recorded"
        if all(np.isnan(trees.overstory).all() for trees in periods)
        else "not every period starts with both overstory and other trees (see --overstory)"
    )
    found.warn(
        "periods",
        f"{cause}, so trees from {assumed:g} cm, half the size of its large trees, are assumed to reproduce. "
        "If you know better, give --reproductive-dbh.",
    )
    return assumed


def _evidence(trees: dict[str, PeriodTrees], curves: dict[str, Curves]) -> list[ClassEvidence]:
    """The periods that can speak to the choice of classes: those whose curves exist."""
    evidence = [
        ClassEvidence(each.dbh, each.end_dbh, curves[name].growth, curves[name].mortality)
        for name, each in trees.items()
        if np.isfinite(curves[name].growth.slope[0] + curves[name].mortality.degree[0])
    ]
    if not evidence:
        raise NotEstimableError(
            "size classes cannot be chosen, because too few trees died or were remeasured to fit the curves; "
            "use a longer period, or give --classes"
        )
    return evidence
