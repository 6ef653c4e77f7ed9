"""One period's projection matrix, from its trees."""

from dataclasses import dataclass

import numpy as np

from plotdb.methods.arrays import Flags, Floats, Indices, ratio
from plotdb.methods.classes import NO_CLASS, size_class, transition_frequencies
from plotdb.methods.size_model.growth import GrowthCurve, GrowthForm, fit_growth
from plotdb.methods.size_model.integrals import class_means, fitted_transitions
from plotdb.methods.size_model.logistic import LogisticCurve, MortalityDegree, fit_mortality, fit_overstory
from plotdb.methods.size_model.tally import Tally
from plotdb.methods.size_model.weibull import Weibull, fit_weibull


@dataclass(frozen=True)
class PeriodTrees:
    """The starting trees whose fate is known, and the recruits. Sizes are in cm.

    `tree` and `recruits` number the individuals from 0, with the same number in every period.
    """

    tree: Indices
    dbh: Floats
    end_dbh: Floats  # NaN if it left the population; its starting dbh if it lived but was not measured
    increment: Floats  # NaN unless it may be used for growth
    overstory: Floats  # 1, 0, or NaN if the canopy layer was not recorded
    recruits: Indices

    @property
    def lost(self) -> Flags:
        return np.isnan(self.end_dbh)


@dataclass(frozen=True)
class PeriodModel:
    """How a period's matrix is built. With no `reproductive_dbh`, the overstory trees reproduce."""

    bounds: Floats
    growth: GrowthForm = "linear"
    mortality_degree: MortalityDegree = 2
    reproductive_dbh: float | None = None
    from_frequencies: bool = False


@dataclass(frozen=True)
class Curves:
    sizes: Weibull
    growth: GrowthCurve
    mortality: LogisticCurve
    overstory: LogisticCurve | None


@dataclass(frozen=True)
class Matrices:
    """A matrix for each replicate. `failures` maps each cause to the replicates that it left as NaN."""

    transitions: Floats
    fecundity: Floats
    failures: dict[str, Flags]


def fit_curves(trees: PeriodTrees, model: PeriodModel, tally: Tally) -> Curves:
    return Curves(
        sizes=fit_weibull(tally, model.bounds[0]),
        growth=fit_growth(tally, trees.increment, model.growth),
        mortality=fit_mortality(tally, trees.lost, model.mortality_degree),
        overstory=fit_overstory(tally, trees.overstory) if model.reproductive_dbh is None else None,
    )


def fit_matrices(trees: PeriodTrees, model: PeriodModel, weights: Floats) -> Matrices:
    """Fit everything afresh for each row of `weights`, shaped (replicates, individuals).

    Recruits enter the first class. Each reproductive tree is credited with an equal share of them, so
    F[j] = recruits / reproductive trees * the share of class j that is reproductive.
    """
    build = _from_frequencies if model.from_frequencies else _from_curves
    transitions, share, parents, failures = build(trees, model, weights[:, trees.tree])
    failures["no tree died, so mortality is unknown (use a longer period)"] = (
        weights[:, trees.tree[trees.lost]].sum(axis=1) == 0
    )
    unknown = np.isnan(share + parents[:, None]).any(axis=1) & ~np.any(list(failures.values()), axis=0)
    failures["the overstory curve could not be fitted (give --reproductive-dbh)"] = unknown
    failures["no tree was reproductive at the start (lower --reproductive-dbh)"] = parents == 0
    fecundity = np.zeros_like(transitions)
    fecundity[:, 0] = ratio(weights[:, trees.recruits].sum(axis=1), parents)[:, None] * share
    failed = np.any(list(failures.values()), axis=0)[:, None, None]
    return Matrices(np.where(failed, np.nan, transitions), np.where(failed, np.nan, fecundity), failures)


# Transitions, the reproductive share of each class, the number of reproductive trees, and failures.
Parts = tuple[Floats, Floats, Floats, dict[str, Flags]]


def _from_curves(trees: PeriodTrees, model: PeriodModel, weights: Floats) -> Parts:
    tally = Tally(trees.dbh, weights)
    curves = fit_curves(trees, model, tally)
    no_sizes, no_growth = np.isnan(curves.sizes.alpha), np.isnan(curves.growth.slope)
    no_mortality = np.isnan(curves.mortality.degree) & (weights @ trees.lost > 0)
    failures = {
        "there were too few different sizes for a Weibull distribution (lower --min-dbh)": no_sizes,
        "too few survivors were remeasured for the growth curve (try --growth linear)": no_growth,
        "the mortality curve could not be fitted (lower --mortality-degree)": no_mortality,
    }
    transitions = fitted_transitions(model.bounds, curves.sizes, curves.growth, curves.mortality)
    parents = (weights * _reproductive(trees, model, curves.overstory)).sum(axis=1)
    return transitions, _fitted_share(trees, model, curves, tally), parents, failures


def _fitted_share(trees: PeriodTrees, model: PeriodModel, curves: Curves, tally: Tally) -> Floats:
    if curves.overstory is None:
        cut = np.full((len(tally.trees), 1), model.reproductive_dbh)
        return class_means(model.bounds, curves.sizes, lambda dbh: (dbh >= cut).astype(float), cut)
    share = class_means(model.bounds, curves.sizes, curves.overstory.probability, tally.largest[:, None])
    # As in the paper, classes below that of the smallest overstory tree do not reproduce.
    seen = np.where(tally.total(trees.overstory) > 0, tally.dbh, np.inf).min(axis=1)
    return share * (np.arange(len(model.bounds)) >= size_class(seen, model.bounds)[:, None])


def _from_frequencies(trees: PeriodTrees, model: PeriodModel, weights: Floats) -> Parts:
    classes = len(model.bounds)
    start, end = size_class(trees.dbh, model.bounds), size_class(trees.end_dbh, model.bounds)
    transitions = transition_frequencies(start, end, classes, weights)
    overstory = None
    if model.reproductive_dbh is None:
        overstory = fit_overstory(Tally(trees.dbh, weights), trees.overstory)
    members = np.eye(classes)[start]
    parents = (weights * _reproductive(trees, model, overstory)) @ members
    empty = np.isnan(transitions.sum(axis=(1, 2)))
    failures = {"a size class had no trees (use fewer --classes, or --method curves)": empty}
    return transitions, ratio(parents, weights @ members), parents.sum(axis=1), failures


def _reproductive(trees: PeriodTrees, model: PeriodModel, overstory: LogisticCurve | None) -> Floats:
    """Whether each tree reproduces; for one whose canopy layer is unrecorded, the chance that it does."""
    if overstory is None:
        return (size_class(trees.dbh, [model.reproductive_dbh or np.inf]) != NO_CLASS).astype(float)
    return np.where(np.isnan(trees.overstory), overstory.probability(trees.dbh), trees.overstory)
