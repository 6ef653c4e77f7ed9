"""The sampler's draws, in the paper's terms. Every array here starts with the axes chain and draw."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_expit

from plotdb.methods.arrays import Floats
from plotdb.methods.seedlings.model import CountModel


@dataclass(frozen=True)
class Posterior:
    model: CountModel
    draws: Floats
    divergences: int

    @property
    def fixed_effects(self) -> Floats:
        return self.draws[..., self.model.fixed]

    @property
    def age_effect(self) -> Floats:
        return self.draws[..., self.model.age]

    @property
    def find(self) -> Floats:
        return expit(self.draws[..., self.model.find])

    @property
    def random_effects(self) -> list[Floats]:
        return [self.draws[..., levels] for levels in self.model.random]

    @property
    def standard_deviations(self) -> Floats:
        return np.exp(self.draws[..., self.model.spreads])

    @property
    def log_rates(self) -> Floats:
        """New seedlings per quadrat, found or not."""
        return self.draws[..., self.model.rates] - log_expit(self.draws[..., [self.model.find]])

    def survival(self, design_row: Floats, *, old: bool) -> Floats:
        """Annual survival in a typical transect and year: both random effects are 0."""
        return expit(self.fixed_effects @ design_row + old * self.age_effect)

    def mean_survival(self, seedlings: Floats, *, old: bool) -> Floats:
        """The same averaged over so many seedlings in each transition, with their own transects and years."""
        weights = np.bincount(self.model.cell, seedlings)
        log_odds = self.draws[..., self.model.effects] @ self.model.cell_design[weights > 0].T
        return expit(log_odds + old * self.age_effect[..., None]) @ weights[weights > 0] / weights.sum()

    def rate_prior_pull(self) -> float:
        """How far the rates' prior has moved the find probability, against a prior centred on the rates.

        Counts fix rate x f, so a prior that wants smaller rates wants a larger f, once for every rate.
        To first order, d E[f] / d(prior mean) = Cov(f, sum of the log rates) / prior variance.
        """
        priors, log_rates = self.model.priors, self.log_rates
        slope = np.cov(self.find.ravel(), log_rates.sum(axis=-1).ravel())[0, 1] / priors.log_rate_sd**2
        return float(slope * (priors.log_rate_mean - log_rates.mean()))


def summarise(draws: Floats) -> dict[str, float]:
    """Mean, standard deviation, median and central 95% credible interval."""
    lower, median, upper = np.quantile(draws, [0.025, 0.5, 0.975])
    return {"mean": draws.mean(), "sd": draws.std(ddof=1), "median": median, "lower": lower, "upper": upper}
