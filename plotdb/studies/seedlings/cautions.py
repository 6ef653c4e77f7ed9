"""Warnings that the chains, the find probability, the priors or the model's fit are not to be trusted."""

import pandas as pd

from plotdb.methods.seedlings.posterior import Posterior
from plotdb.studies.study import Study

_LEAST_ESS = 400
_MOST_R_HAT = 1.01
_PRIOR_SHARE = 0.4  # of the prior's sd; a posterior wider than this owes much to it
_TAIL = 0.01


def warn_of_sampler(study: Study, diagnostics: pd.Series) -> None:
    if diagnostics["divergences"]:
        study.warn(
            f"The sampler had {diagnostics['divergences']} divergence(s), so it may have missed part of the "
            "posterior. Try --target-accept 0.99, fewer effects, or tighter priors.",
            "diagnostics",
        )
    if not diagnostics["max_r_hat"] <= _MOST_R_HAT:
        study.warn(
            f"The chains disagree: R-hat reaches {diagnostics['max_r_hat']:.3f}, and should be under "
            f"{_MOST_R_HAT}. Raise --draws and --warmup before using the estimates.",
            "diagnostics",
        )
    if not diagnostics["min_ess"] >= _LEAST_ESS:
        study.warn(
            f"The effective sample size is only {diagnostics['min_ess']:.0f} for {diagnostics['slowest']}, "
            f"and should be over {_LEAST_ESS}. Raise --draws.",
            "diagnostics",
        )


def warn_of_find(study: Study, posterior: Posterior, find: pd.Series) -> None:
    """Counts fix new seedlings' survival / f well, so any doubt about f carries over to their survival."""
    if find["sd"] > _PRIOR_SHARE * posterior.model.priors.find_sd or find["upper"] > 3 * find["lower"]:
        study.warn(
            f"The find probability is barely identified by the counts (95% interval {find['lower']:.2f} to "
            f"{find['upper']:.2f}), so it and new seedlings' survival lean on the priors. Count more "
            "quadrats, or recount some and give what that shows as --prior-find A,B.",
            "parameters",
        )
    if abs(pull := posterior.rate_prior_pull()) > 2 * find["sd"]:
        study.warn(
            f"The prior of the germination rates moves the find probability by about {pull:+.2f}. "
            f"Compare with --prior-rate-mean {posterior.log_rates.mean():.1f}.",
            "parameters",
        )


def warn_of_effects(study: Study, effects: pd.DataFrame, prior_sd: float) -> None:
    for effect in effects.itertuples():
        if effect.sd > _PRIOR_SHARE * prior_sd or abs(effect.mean) > 2 * prior_sd:
            study.warn(
                f"The estimate of {effect.term} depends on its prior, Normal(0, {prior_sd:g}). Look for a "
                "condition with few seedlings or no survivors, or one in awkward units; and compare another "
                "--prior-effect-sd.",
                "parameters",
            )


def warn_of_misfit(study: Study, checks: pd.DataFrame) -> None:
    failed = checks[~checks["p"].between(_TAIL, 1 - _TAIL)]
    if len(failed):
        listed = "; ".join(
            f"{c.statistic} is {c.observed:.3g}, not {c.simulated:.3g}" for c in failed.itertuples()
        )
        study.warn(
            f"The counts differ from those that the model simulates ({listed}). Quadrats probably differ in "
            "ways that it omits, which biases find and survival and narrows their intervals. Add conditions "
            "with --effect, or divide the quadrats into smaller transects.",
            "predictive_check",
        )
