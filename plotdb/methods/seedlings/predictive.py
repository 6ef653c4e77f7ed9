"""The posterior predictive check: do counts simulated from the fitted model look like the real ones?"""

from dataclasses import dataclass

import numpy as np

from plotdb.methods.arrays import Floats
from plotdb.methods.seedlings.posterior import Posterior
from plotdb.methods.seedlings.survivors import Integers

_REPLICATES = 400


@dataclass(frozen=True)
class Check:
    """One statistic of the real and of simulated counts, for each posterior draw used."""

    observed: Floats
    simulated: Floats

    @property
    def p(self) -> float:
        """The share of simulations above the real counts, ties counting half. Near 0 or 1 is misfit."""
        return float(np.mean(1 + np.sign(self.simulated - self.observed)) / 2)


def predictive_checks(posterior: Posterior, rng: np.random.Generator) -> dict[str, Check]:
    """Simulate the new counts, and each next old count from the real counts of the year before.

    Dispersion is the sum of squared residuals over the sum of the model's variances, about 1 if the model
    holds. As it depends on the parameters, real and simulated counts are compared draw by draw.
    """
    draws = posterior.draws.reshape(-1, posterior.model.size)
    chosen = rng.choice(draws, min(_REPLICATES, len(draws)), replace=False)
    pairs = [_compare(posterior, x, rng) for x in chosen]
    return {
        name: Check(np.array([real[name] for real, _ in pairs]), np.array([made[name] for _, made in pairs]))
        for name in pairs[0][0]
    }


def _compare(
    posterior: Posterior, x: Floats, rng: np.random.Generator
) -> tuple[dict[str, float], dict[str, float]]:
    data = posterior.model.data
    s_new, s_old, seen, overlooked = posterior.model.expectations(x)
    # A rate that the counts leave to its prior can exceed what the generator accepts.
    unseen = np.minimum(overlooked * s_new, 1e15)
    mean = data.new * s_new + data.old * s_old + unseen
    variance = mean - data.new * s_new**2 - data.old * s_old**2

    def statistics(new: Integers, next_old: Integers) -> dict[str, float]:
        return {
            "mean_old": next_old.mean(),
            "share_without_old": np.mean(next_old == 0),
            "share_with_excess_old": np.mean(next_old > data.new + data.old),
            "dispersion_old": np.sum((next_old - mean) ** 2) / variance.sum(),
            "share_without_new": np.mean(new == 0),
            "dispersion_new": np.sum((new - seen) ** 2) / seen.sum(),
        }

    survivors = rng.binomial(data.new, s_new) + rng.binomial(data.old, s_old) + rng.poisson(unseen)
    return statistics(data.new, data.next_old), statistics(rng.poisson(seen), survivors)
