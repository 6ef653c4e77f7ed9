"""A life cycle estimated from tagged plants and, for untagged young, from counts in quadrats."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from plotdb.methods.arrays import Floats, Indices, ratio
from plotdb.methods.bootstrap import resampling_weights
from plotdb.methods.stages.life_cycle import LifeCycle, Projection

SEED, SEEDLING, JUVENILE = 0, 1, 2
FEMALE, MALE, UNSEXED = 0, 1, 2
DIED = -1

_REPLICATES_AT_ONCE = 100


@dataclass(frozen=True)
class Fates:
    """One row for each plant that was followed through an interval. `end` is a stage, or DIED."""

    plant: Indices
    sex: Indices
    start: Indices
    end: Indices


@dataclass(frozen=True)
class Sightings:
    """Plants in stages, with the seeds that they bore (NaN if not counted)."""

    plant: Indices
    stage: Indices
    seeds: Floats


@dataclass(frozen=True)
class QuadratCounts:
    """One row for each quadrat and interval. `expansion` is the ground studied over the ground counted."""

    quadrat: Indices
    new_start: Floats
    old_start: Floats
    new_end: Floats
    old_end: Floats
    expansion: Floats


@dataclass(frozen=True)
class Sample:
    """The records behind one life cycle.

    `mothers` give the seeds per stage, `sowers` are the mothers at the start of each interval, and `recruits`
    are the new plants at its end. With `counts`, stages 1 and 2 are untagged seedlings and juveniles.
    """

    stages: int
    first_adult: int
    female_share: float
    fates: Fates
    mothers: Sightings
    sowers: Sightings
    recruits: Sightings
    counts: QuadratCounts | None = None

    def estimate(self) -> LifeCycle:
        """The life cycle, with NaN for each rate that no record bears on."""
        quadrats = None if self.counts is None else np.ones(self.counts.quadrat.max(initial=0) + 1)
        return self._life_cycle(np.ones(self._plants), quadrats)

    def bootstrap(self, replicates: int, rng: np.random.Generator) -> Projection:
        """A stack of replicates. Whole plants are redrawn, with all of their years, and so are quadrats."""
        batches = []
        for done in range(0, replicates, _REPLICATES_AT_ONCE):
            size = min(_REPLICATES_AT_ONCE, replicates - done)
            plants, quadrats = resampling_weights(self._plants, size, rng), None
            if self.counts is not None:
                quadrats = resampling_weights(self.counts.quadrat.max(initial=0) + 1, size, rng)
            batches.append(self._life_cycle(plants, quadrats).projection)
        transitions, seeds = zip(*((batch.transitions, batch.seeds) for batch in batches), strict=True)
        return Projection(np.concatenate(transitions), np.concatenate(seeds), self.female_share)

    def followed(self) -> Floats:
        """The plants behind each column of transitions, as (sexes, stages); seeds for the first."""
        followed = self._moves(np.ones(self._plants)).sum(axis=-2)
        followed[:, SEED] = self._seeds(np.ones(self._plants))[1]
        if self.counts is not None:
            followed[:, [SEEDLING, JUVENILE]] = self.counts.new_start.sum(), self.counts.old_start.sum()
        return followed

    @cached_property
    def _plants(self) -> int:
        records = (self.fates, self.mothers, self.sowers, self.recruits)
        return 1 + max(int(rows.plant.max(initial=0)) for rows in records)

    @cached_property
    def _tallies(self) -> dict[str, Floats]:
        """What each plant (row) adds to each total, so that a replicate is one matrix product."""
        n, fates, mothers, sowers = self.stages, self.fates, self.mothers, self.sowers

        def tally(plant: Indices, cell: Indices, cells: int, value: ArrayLike = 1.0) -> Floats:
            table = np.zeros((self._plants, cells))
            np.add.at(table, (plant, cell), value)
            return table

        move = np.ravel_multi_index((fates.sex, fates.end, fates.start), (3, n + 1, n), mode="wrap")
        return {
            "moves": tally(fates.plant, move, 3 * (n + 1) * n),
            "borne": tally(mothers.plant, mothers.stage, n, np.nan_to_num(mothers.seeds)),
            "mothers": tally(mothers.plant, mothers.stage, n, ~np.isnan(mothers.seeds)),
            "sown": tally(sowers.plant, sowers.stage, n, np.nan_to_num(sowers.seeds)),
            "uncounted": tally(sowers.plant, sowers.stage, n, np.isnan(sowers.seeds)),
            "recruits": tally(self.recruits.plant, self.recruits.stage, n),
        }

    def _moves(self, weights: Floats) -> Floats:
        """Plants by (sex, end stage and then death, start stage). The young of every sex are pooled."""
        by_sex = (weights @ self._tallies["moves"]).reshape(*weights.shape[:-1], 3, -1, self.stages)
        pooled = by_sex.sum(axis=-3, keepdims=True)
        if self.female_share == 1:
            return pooled
        return np.where(np.arange(self.stages) < self.first_adult, pooled, by_sex[..., :UNSEXED, :, :])

    def _seeds(self, weights: Floats) -> tuple[Floats, Floats]:
        """Seeds per mother by stage, and all seeds sown. An uncounted mother bore her stage's mean."""
        total = {name: weights @ self._tallies[name] for name in ("borne", "mothers", "sown", "uncounted")}
        fertility = ratio(total["borne"], total["mothers"])
        fertility[np.isnan(fertility) & (np.arange(self.stages) < self.first_adult)] = 0
        presumed = np.where(total["uncounted"] > 0, total["uncounted"] * fertility, 0)
        return fertility, (total["sown"] + presumed).sum(axis=-1)

    def _life_cycle(self, plants: Floats, quadrats: Floats | None) -> LifeCycle:
        moves = self._moves(plants)
        transitions = ratio(moves[..., :-1, :], moves.sum(axis=-2, keepdims=True))
        fertility, seeds = self._seeds(plants)
        recruits = plants @ self._tallies["recruits"]
        young = ratio(recruits, seeds[..., None])[..., None]
        if self.counts is not None and quadrats is not None:
            young = _counted_young(self.counts, quadrats[..., self.counts.quadrat], seeds, recruits)
        transitions[..., : young.shape[-1]] = young[..., None, :, :]
        return LifeCycle(transitions, fertility, self.first_adult, self.female_share)


def counted_survival(counts: QuadratCounts, weights: Floats) -> Floats:
    """The survival of new and of old plants (last axis), from old(t + 1) = Sn new(t) + Sd old(t).

    Least squares within 0 to 1, each quadrat weighted by 1 / its plants, as a binomial's variance grows with
    them. Both are NaN unless the mix of new and old varies between quadrats or years.
    """
    start = np.column_stack([counts.new_start, counts.old_start])
    weights = weights / np.maximum(start.sum(axis=1), 1)
    gram = np.einsum("...q,qa,qb->...ab", weights, start, start)
    moment = np.einsum("...q,qa,q->...a", weights, start, counts.old_end)
    own = np.diagonal(gram, axis1=-2, axis2=-1)
    separable = (np.linalg.det(gram) > 1e-9 * own.prod(axis=-1))[..., None]
    gram = np.where(separable[..., None], gram, np.eye(2))
    survival = np.clip(np.linalg.solve(gram, moment[..., None])[..., 0], 0, 1)
    for one, other in [(0, 1), (1, 0)] * 50:  # where a bound binds, descend along each axis in turn
        rest = moment[..., one] - gram[..., 0, 1] * survival[..., other]
        survival[..., one] = np.clip(rest / gram[..., one, one], 0, 1)
    return np.where(separable, survival, np.nan)


def _counted_young(counts: QuadratCounts, weights: Floats, seeds: Floats, recruits: Floats) -> Floats:
    """The columns of seeds, seedlings and juveniles. Newly tagged plants are the juveniles that grew up."""
    columns = np.zeros((*recruits.shape, 3))
    columns[..., SEEDLING, SEED] = ratio(weights @ (counts.new_end * counts.expansion), seeds)
    columns[..., JUVENILE] = ratio(recruits, (weights @ (counts.old_start * counts.expansion))[..., None])
    columns[..., JUVENILE, SEEDLING:] = counted_survival(counts, weights)
    return columns
