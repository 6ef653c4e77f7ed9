import numpy as np
import pytest
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from plotdb.methods.glm import fit_glm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ORACLES = {
    "logit": families.Binomial(),
    "cloglog": families.Binomial(families.links.CLogLog()),
    "poisson": families.Poisson(),
}


def simulate(family, rng, rows=120):
    design = np.column_stack([np.ones(rows), rng.normal(size=rows), rng.gamma(2, 300, rows)])
    offset = rng.normal(0, 0.3, rows)
    mean = ORACLES[family].link.inverse(design @ [-1, 0.5, 0.0005] + offset)
    trials = rng.integers(1, 6, rows)
    return design, rng.poisson(mean) if family == "poisson" else rng.binomial(trials, mean), trials, offset


@pytest.mark.parametrize("family", ORACLES)
@pytest.mark.parametrize("seed", range(3))
def test_a_fit_matches_statsmodels(family, seed):
    design, y, trials, offset = simulate(family, np.random.default_rng(seed))
    response = y if family == "poisson" else np.column_stack([y, trials - y])
    oracle = GLM(response, design, ORACLES[family], offset=offset).fit(tol=1e-13)
    fit = fit_glm(design, y, family, trials=trials, offset=offset)
    assert fit.converged
    assert fit.coefficients == pytest.approx(oracle.params, rel=1e-6)
    assert fit.covariance == pytest.approx(oracle.cov_params(), rel=1e-5)
    assert (fit.log_likelihood, fit.deviance, fit.aic) == pytest.approx(
        (oracle.llf, oracle.deviance, oracle.aic)
    )


@pytest.mark.parametrize("family", ORACLES)
def test_a_batch_of_weights_is_a_batch_of_resamples(family):
    rng = np.random.default_rng(1)
    design, y, trials, _ = simulate(family, rng)
    draws = rng.integers(len(y), size=(5, len(y)))
    weights = [np.bincount(draw, minlength=len(y)) for draw in draws]
    weighted = fit_glm(design, y, family, trials=trials, weights=weights)
    resampled = fit_glm(design[draws], y[draws], family, trials=trials[draws])
    alone = fit_glm(design[draws[3]], y[draws[3]], family, trials=trials[draws[3]])
    for name in ("coefficients", "covariance", "log_likelihood", "deviance"):
        assert getattr(weighted, name) == pytest.approx(getattr(resampled, name), rel=1e-6)
        assert getattr(weighted, name)[3] == pytest.approx(getattr(alone, name), rel=1e-6)


def test_an_aliased_column_is_left_out():
    design, y, trials, _ = simulate("logit", np.random.default_rng(2))
    padded = np.column_stack([design[:, :2], 3 - design[:, 1], np.zeros(len(y)), design[:, 2]])
    fit = fit_glm(padded, y, "logit", trials=trials)
    assert fit.aliased.tolist() == [False, False, True, True, False]
    assert np.isnan(fit.coefficients[fit.aliased]).all()
    assert fit.coefficients[~fit.aliased] == pytest.approx(
        fit_glm(design, y, "logit", trials=trials).coefficients
    )


@pytest.mark.parametrize("family", ORACLES)
def test_a_group_with_no_events_has_an_infinite_coefficient(family):
    fit = fit_glm([[1, 0, 0], [1, 1, 0], [1, 0, 1]], [4, 0, 7], family, trials=20)
    assert not fit.converged
    assert fit.infinite.tolist() == [False, True, False]
    assert fit.deviance == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("family", ["logit", "cloglog"])
def test_complete_separation_is_not_convergence(family):
    size = np.arange(20.0)
    fit = fit_glm(np.column_stack([np.ones(20), size]), size > 12, family)
    assert not fit.converged
    assert fit.infinite.all()
