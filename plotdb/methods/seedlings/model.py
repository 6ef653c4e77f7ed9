"""The posterior density of the count model, with its latent counts summed out."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, gammaln

from plotdb.methods.arrays import Floats
from plotdb.methods.seedlings.survivors import Integers, Ways


@dataclass(frozen=True)
class Transitions:
    """One element, or row, for each quadrat and year."""

    new: Integers
    old: Integers
    next_old: Integers
    design: Floats
    """The fixed effects on new seedlings' log odds of survival, the intercept first."""
    groups: tuple[Integers, ...]
    """For each random effect (transect, year), the level, counted from 0."""
    rate_group: Integers
    """Which germination rate applies, counted from 0."""


@dataclass(frozen=True)
class Priors:
    effect_sd: float = 5.0
    """Fixed effects, the age effect among them, are Normal(0, effect_sd)."""
    spread_sd: float = 2.0
    """The standard deviation of each random effect is half-Normal(spread_sd)."""
    find: tuple[float, float] = (1.0, 1.0)
    """The find probability is Beta(a, b)."""
    log_rate_mean: float = 0.0
    log_rate_sd: float = 3.0

    @property
    def find_sd(self) -> float:
        a, b = self.find
        return float(np.sqrt(a * b / (a + b + 1)) / (a + b))


class CountModel:
    """The model of Beckage et al. (2005), as a function of one unconstrained vector.

    A quadrat holds Poisson(rate) new seedlings, each found with probability f. Those found and those
    overlooked are then independent Poisson counts, so the true number need not be sampled:

        new      ~ Poisson(rate f)
        next_old ~ Binomial(new, Sn) + Binomial(old, Sd) + Poisson(rate (1 - f) Sn)
        logit Sn = fixed effects + random effects,   logit Sd = logit Sn + age effect

    The vector holds, in order: the fixed effects, each random effect's levels, the age effect, logit f, each
    log(rate f), and each random effect's log standard deviation. Counts measure rate f directly, so it is
    nearly independent of f where the rate itself is not.
    """

    def __init__(self, data: Transitions, priors: Priors) -> None:
        self.data, self.priors = data, priors
        levels = [int(group.max()) + 1 for group in data.groups]
        edges = np.cumsum([data.design.shape[1], *levels]).tolist()
        self.fixed, self.effects = slice(0, edges[0]), slice(0, edges[-1])
        self.random = [slice(start, start + size) for start, size in zip(edges, levels, strict=False)]
        self.age, self.find = edges[-1], edges[-1] + 1
        self.rates = slice(self.find + 1, self.find + int(data.rate_group.max()) + 2)
        self.spreads = slice(self.rates.stop, self.rates.stop + len(levels))
        self.size = self.spreads.stop

        # Quadrats alike in every predictor form a cell, and most of the work is done once per cell.
        keys = np.column_stack([data.design, *data.groups, data.rate_group])
        _, first, self.cell = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        indicators = [
            group[first, None] == np.arange(n) for group, n in zip(data.groups, levels, strict=True)
        ]
        self.cell_design = np.hstack([data.design[first], *indicators], dtype=float)
        self._cell_rate = data.rate_group[first]
        self._quadrats = np.bincount(self.cell).astype(float)
        self._new, self._old, self._next_old = (
            np.bincount(self.cell, count) for count in (data.new, data.old, data.next_old)
        )
        self._ways = Ways(data.new, data.old, data.next_old, self.cell)
        self._log_factorials = gammaln(data.new + 1).sum()

    def log_likelihood(self, x: Floats) -> tuple[float, Floats]:
        """log P(new, next_old) over all quadrats, and its gradient.

        P(next_old = y) = (1 - Sn)^new (1 - Sd)^old exp(-rate (1 - f) Sn) (Sn / (1 - Sn))^y ways,
        with `Ways` taken at theta = exp(age effect) and m = rate (1 - f) (1 - Sn).
        """
        log_odds = self.cell_design @ x[self.effects]
        log_odds_old = log_odds + x[self.age]
        hazard_new, hazard_old = np.logaddexp(0, log_odds), np.logaddexp(0, log_odds_old)
        s_new, s_old = np.exp(log_odds - hazard_new), np.exp(log_odds_old - hazard_old)
        log_seen = x[self.rates][self._cell_rate]
        log_m = log_seen - x[self.find] - hazard_new
        seen, unseen = self._quadrats * np.exp(log_seen), self._quadrats * np.exp(log_m + log_odds)
        log_ways, were_old, overlooked = self._ways(x[self.age], log_m)
        value = self._new @ (log_seen - hazard_new) - self._old @ hazard_old + self._next_old @ log_odds
        value += log_ways - (seen + unseen).sum() - self._log_factorials

        excess, old_surviving = overlooked - unseen, self._old * s_old
        gradient = np.zeros(self.size)
        by_log_odds = self._next_old - old_surviving - unseen - (self._new + excess) * s_new
        gradient[self.effects] = by_log_odds @ self.cell_design
        gradient[self.age] = were_old - old_surviving.sum()
        gradient[self.find] = -excess.sum()
        gradient[self.rates] = np.bincount(self._cell_rate, self._new - seen + excess)
        return value, gradient

    def log_posterior(self, x: Floats) -> tuple[float, Floats]:
        """Up to a constant, with the Jacobians of the logit and the logs; and its gradient."""
        value, gradient = self.log_likelihood(x)
        priors = self.priors
        fixed, age, precision = x[self.fixed], x[self.age], priors.effect_sd**-2
        value -= (fixed @ fixed + age * age) * precision / 2
        gradient[self.fixed] -= fixed * precision
        gradient[self.age] -= age * precision

        (a, b), log_find = priors.find, -np.logaddexp(0, -x[self.find])
        find = np.exp(log_find)
        departure = x[self.rates] - (log_find + priors.log_rate_mean)
        pull = departure * priors.log_rate_sd**-2
        value += (a + b) * log_find - b * x[self.find] - departure @ pull / 2
        gradient[self.rates] -= pull
        gradient[self.find] += (a + pull.sum()) * (1 - find) - b * find

        for place, levels in enumerate(self.random, self.spreads.start):
            effects, variance = x[levels], np.exp(2 * x[place])
            scatter, size = effects @ effects / variance, variance / priors.spread_sd**2
            value += (1 - len(effects)) * x[place] - (scatter + size) / 2
            gradient[levels] -= effects / variance
            gradient[place] = 1 - len(effects) + scatter - size
        return value, gradient

    def rough_estimate(self) -> tuple[Floats, Floats]:
        """A point at which to start looking for the mode, and the order of each coordinate's uncertainty."""
        start, information = np.zeros(self.size), np.ones(self.size)
        seen = np.bincount(self._cell_rate, self._new) + 0.5
        start[self.rates] = np.log(seen / np.bincount(self._cell_rate, self._quadrats))
        information[self.rates] += seen
        weight = (self._next_old + 1) / 2
        information[self.effects] += weight @ self.cell_design**2
        information[[self.age, self.find]] += weight.sum() / 4
        return start, information**-0.5

    def expectations(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """For each transition: Sn, Sd, and the mean numbers of new seedlings found and overlooked."""
        log_odds = (self.cell_design @ x[self.effects])[self.cell]
        seen = np.exp(x[self.rates])[self.data.rate_group]
        return expit(log_odds), expit(log_odds + x[self.age]), seen, seen * np.exp(-x[self.find])
