"""Draws from the posterior by nutpie's No-U-Turn sampler, and how far they can be trusted."""

import warnings
from collections.abc import Callable

import numpy as np

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Floats
from plotdb.methods.seedlings.coordinates import Coordinates
from plotdb.methods.seedlings.model import CountModel
from plotdb.methods.seedlings.posterior import Posterior

with warnings.catch_warnings():
    # On import, ArviZ announces its next version once a day.
    warnings.simplefilter("ignore", FutureWarning)
    import arviz
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc


def sample_posterior(
    model: CountModel,
    *,
    chains: int,
    draws: int,
    warmup: int,
    target_accept: float,
    seed: int,
    advance: Callable[[int], None] = lambda draws: None,
) -> Posterior:
    """Run the chains one after another: the density is Python, so threads would only queue for it."""
    with np.errstate(all="ignore"):
        coordinates = Coordinates(model)

    def log_density(z: Floats) -> tuple[float, Floats]:
        # A trajectory that overflows is rejected by the sampler, which counts it as a divergence.
        with np.errstate(all="ignore"):
            return coordinates.log_density(z)

    def record(z: Floats) -> dict[str, Floats]:
        advance(1)
        return {"x": coordinates.to_model(z)}

    compiled = from_pyfunc(
        model.size,
        lambda: log_density,
        lambda *_: record,
        [np.dtype(float)],
        [(model.size,)],
        ["x"],
        make_initial_point_fn=lambda chain_seed: np.random.default_rng(chain_seed).uniform(-2, 2, model.size),
    )
    # Left to block, nutpie answers Ctrl-C by returning its unfinished chains as if they were the result.
    running = nutpie.sample(
        compiled,
        chains=chains,
        draws=draws,
        tune=warmup,
        target_accept=target_accept,
        seed=seed,
        cores=1,
        progress_bar=False,
        save_warmup=False,
        blocking=False,
    )
    try:
        trace = running.wait()
    except KeyboardInterrupt:
        running.cancel()
        raise
    except RuntimeError as error:
        raise NotEstimableError(f"the sampler failed ({error})") from error
    return Posterior(model, trace.posterior["x"].to_numpy(), int(trace.sample_stats["diverging"].sum()))


def convergence(draws: Floats) -> dict[str, float]:
    """The bulk effective sample size and rank-normalised split R-hat of draws laid out by chain and draw."""
    with np.errstate(all="ignore"):
        return {"ess": float(arviz.ess(draws)), "r_hat": float(arviz.rhat(draws))}
