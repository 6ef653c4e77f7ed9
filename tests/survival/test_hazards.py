import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight
from statsmodels.genmod import families
from statsmodels.genmod.generalized_linear_model import GLM

from plotdb.errors import NotEstimableError
from plotdb.methods.hazards import fit_cloglog, fit_cox
from plotdb.methods.survival_curve import survival_curve

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
both_models = pytest.mark.parametrize("fitter", [fit_cox, fit_cloglog])

TRUTH = np.array([0.5, 0.1, -3.0])


def simulate(seed, rows=300, baseline=-2.0):
    rng = np.random.default_rng(seed)
    x = np.stack([rng.poisson(0.5, rows), rng.poisson(6, rows), rng.gamma(1, 0.1, rows)]).astype(float)
    interval = rng.integers(3, size=rows)
    died = rng.exponential(size=rows) < np.exp(baseline + 0.3 * interval + TRUTH @ x)
    return x, died, interval


@pytest.mark.parametrize("seed", range(3))
def test_each_cox_model_of_a_batch_matches_statsmodels(seed):
    x, died, interval = simulate(seed)
    batch = np.stack([x, x**2, np.sqrt(x) * 1000])
    fit = fit_cox(batch, died, interval)
    assert fit.converged.all()
    for k, covariates in enumerate(batch):
        oracle = PHReg(np.ones(len(died)), covariates.T, died, strata=interval, ties="efron").fit()
        assert fit.coefficients[k] == pytest.approx(oracle.params, rel=1e-6)
        assert fit.standard_errors[k] == pytest.approx(oracle.bse, rel=1e-6)
        assert fit.log_likelihood[k] == pytest.approx(oracle.llf)


def test_cloglog_matches_statsmodels():
    x, died, interval = simulate(0)
    design = np.column_stack([x.T, np.eye(3)[interval]])
    oracle = GLM(died, design, families.Binomial(families.links.CLogLog())).fit(tol=1e-13)
    fit = fit_cloglog(x[None], died, interval)
    assert fit.coefficients[0, :3] == pytest.approx(oracle.params[:3], rel=1e-6)
    assert fit.standard_errors[0, :3] == pytest.approx(oracle.bse[:3], rel=1e-6)
    assert (fit.log_likelihood[0], fit.aic[0]) == pytest.approx((oracle.llf, oracle.aic))


def test_when_most_trees_die_cloglog_finds_the_truth_and_cox_falls_short():
    x, died, interval = simulate(1, rows=40_000, baseline=-0.5)
    exact, efron = fit_cloglog(x[None], died, interval), fit_cox(x[None], died, interval)
    assert (np.abs(exact.coefficients[0, :3] - TRUTH) < 3 * exact.standard_errors[0, :3]).all()
    assert efron.coefficients[0, 0] < TRUTH[0] - 5 * efron.standard_errors[0, 0]


@both_models
@settings(derandomize=True, deadline=None, max_examples=15)
@given(seed=st.integers(0, 1000), scale=st.floats(1e-4, 1e4), shift=st.floats(-100, 100))
def test_units_and_row_order_do_not_matter(fitter, seed, scale, shift):
    x, died, interval = simulate(seed)
    order = np.random.default_rng(seed).permutation(len(died))
    plain = fitter(x[None], died, interval)
    changed = fitter((x[None, :, order] + shift) * scale, died[order], interval[order])
    assert changed.coefficients[0, :3] * scale == pytest.approx(plain.coefficients[0, :3], rel=1e-5, abs=1e-8)
    assert changed.log_likelihood == pytest.approx(plain.log_likelihood)


@both_models
def test_a_covariate_that_is_constant_within_intervals_is_left_out(fitter):
    x, died, interval = simulate(2)
    x[1] = 0.1 + interval / 3
    fit = fitter(x[None], died, interval)
    assert fit.aliased[:, :3].tolist() == [[False, True, False]]
    assert fit.coefficients[~fit.aliased] == pytest.approx(
        fitter(x[None, ::2], died, interval).coefficients[0]
    )


@both_models
def test_separation_names_its_term_and_spares_the_other_models(fitter):
    x, died, interval = simulate(3)
    separated = x.copy()
    separated[0, died] = 0
    fit = fitter(np.stack([separated, x]), died, interval)
    assert fit.infinite[:, :3].tolist() == [[True, False, False], [False, False, False]]
    assert fit.converged.tolist() == [False, True]
    rest = separated[0] == 0
    limit = fitter(x[None, 1:, rest], died[rest], interval[rest])
    assert fit.coefficients[0, 1:3] == pytest.approx(limit.coefficients[0, :2], rel=1e-5)


@both_models
@pytest.mark.parametrize("fate", [False, True])
def test_trees_that_all_share_one_fate_cannot_be_fitted(fitter, fate):
    x, died, interval = simulate(4)
    with pytest.raises(NotEstimableError, match="both deaths and survivors"):
        fitter(x[None], np.full_like(died, fate), interval)


def test_the_survival_curve_matches_statsmodels():
    oracle = SurvfuncRight(
        np.repeat([1, 1, 2, 3, 3], [10, 5, 20, 8, 57]), np.repeat([1, 0, 1, 1, 0], [10, 5, 20, 8, 57])
    )
    curve = survival_curve([100, 85, 65], [10, 20, 8])
    assert curve.survival == pytest.approx(oracle.surv_prob)
    spread = 1.959964 * oracle.surv_prob_se / (oracle.surv_prob * np.log(oracle.surv_prob))
    assert curve.lower == pytest.approx(np.exp(-np.exp(np.log(-np.log(oracle.surv_prob)) - spread)))
    assert curve.upper == pytest.approx(np.exp(-np.exp(np.log(-np.log(oracle.surv_prob)) + spread)))


def test_the_survival_curve_is_unknown_where_it_must_be():
    curve = survival_curve([10, 10, 0, 4], [0, 5, 0, 1])
    np.testing.assert_equal(curve.survival, [1, 0.5, np.nan, np.nan])
    assert np.isnan(curve.lower).tolist() == [True, False, True, True]
    assert survival_curve([3, 0], [3, 0]).survival.tolist() == [0, 0]
