import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import approx_fprime, curve_fit
from statsmodels.regression.linear_model import OLS

from plotdb.errors import NotEstimableError
from plotdb.methods.age_structure import fit_age_structure, variance_inflation

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def equation_7b(favourableness, parameters):
    """Follows each cohort from its birth, one period at a time."""
    histories, classes, factors = favourableness.shape
    rates, exponents = parameters[:classes], np.reshape(parameters[classes:], (factors, classes))
    density = np.ones((histories, classes))
    for x in range(classes):
        for age, period in enumerate(range(x, -1, -1)):
            density[:, x] *= rates[age] * np.prod(favourableness[:, period] ** exponents[:, age], axis=1)
    return density


def simulate(seed, classes=3, factors=2, histories=12, noise=0.0):
    rng = np.random.default_rng(seed)
    favourableness = rng.uniform(0.4, 1, (histories, classes, factors))
    truth = np.r_[400, rng.uniform(0.5, 0.9, classes - 1), rng.uniform(0.2, 1, classes * factors)]
    return (
        equation_7b(favourableness, truth) + rng.normal(0, noise, (histories, classes)),
        favourableness,
        truth,
    )


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(0, 1000), st.integers(1, 6), st.integers(1, 3), st.booleans())
def test_exact_densities_give_back_the_rates(seed, classes, factors, bounded):
    density, favourableness, truth = simulate(seed, classes, factors)
    assert fit_age_structure(density, favourableness, bounded=bounded).estimates == pytest.approx(
        truth, rel=1e-6
    )


def test_estimates_and_errors_match_scipy():
    density, favourableness, truth = simulate(1, noise=2)
    estimates, covariance = curve_fit(
        lambda _, *p: equation_7b(favourableness, p).ravel(), 0, density.ravel(), truth
    )
    fit = fit_age_structure(density, favourableness)
    assert fit.estimates == pytest.approx(estimates, rel=1e-4)
    assert fit.standard_errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)
    assert fit.p == pytest.approx(2 * stats.t.sf(np.abs(fit.t), 36 - 9))
    assert fit.margins == pytest.approx(stats.t.ppf(0.975, 36 - 9) * fit.standard_errors)


def test_robust_errors_match_statsmodels_on_the_linearised_model():
    density, favourableness, _ = simulate(1, noise=2)
    fit = fit_age_structure(density, favourableness)
    jacobian = approx_fprime(fit.estimates, lambda p: equation_7b(favourableness, p).ravel())
    oracle = OLS((density - fit.fitted).ravel(), jacobian).fit()
    assert fit.robust_errors == pytest.approx(oracle.HC3_se, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_the_unit_of_density_changes_only_the_births(unit):
    density, favourableness, _ = simulate(2, noise=2)
    plain, scaled = (
        fit_age_structure(density, favourableness),
        fit_age_structure(density * unit, favourableness),
    )
    assert scaled.estimates == pytest.approx(plain.estimates * np.r_[unit, np.ones(8)], rel=1e-6)
    assert scaled.t == pytest.approx(plain.t, rel=1e-6)


def test_bounds_give_the_constrained_minimum():
    _, favourableness, truth = simulate(3)
    truth[[2, 4]] = 1.4, -0.5
    density = equation_7b(favourableness, truth)
    bounds = np.zeros(9), np.r_[np.inf, 1, 1, np.full(6, np.inf)]
    start = np.r_[400, np.full(8, 0.5)]
    oracle, _ = curve_fit(
        lambda _, *p: equation_7b(favourableness, p).ravel(), 0, density.ravel(), start, bounds=bounds
    )
    fit = fit_age_structure(density, favourableness, bounded=True)
    assert fit.estimates == pytest.approx(oracle, rel=1e-3, abs=1e-4)
    assert fit.estimates[[2, 4]].tolist() == [1, 0]
    assert fit.at_bound[[2, 4]].all()
    assert np.isnan(fit.standard_errors).tolist() == fit.at_bound.tolist()


def test_twin_factors_are_confounded_but_the_rates_are_not():
    _, favourableness, truth = simulate(4)
    favourableness[:, :, 1] = favourableness[:, :, 0] ** 2
    fit = fit_age_structure(equation_7b(favourableness, truth), favourableness)
    assert fit.confounded.tolist() == [False] * 3 + [True] * 6
    assert fit.estimates[:3] == pytest.approx(truth[:3])
    assert np.isnan(fit.estimates[3:]).all()
    assert np.isinf(variance_inflation(favourableness)).all()


def test_an_empty_oldest_class_has_no_rates():
    density, favourableness, truth = simulate(5)
    density[:, 2] = 0
    fit = fit_age_structure(density, favourableness)
    assert fit.vanishing.tolist() == [False, False, True] * 3
    assert fit.estimates[~fit.vanishing] == pytest.approx(truth[~fit.vanishing], rel=1e-5)


def test_cohorts_that_met_an_unknown_or_zero_favourableness_are_left_out():
    density, favourableness, truth = simulate(6)
    favourableness[0, 1, 0], favourableness[1, 2, 1], density[2, 0] = np.nan, 0, np.nan
    fit = fit_age_structure(density, favourableness)
    assert np.argwhere(np.isnan(fit.fitted)).tolist() == [[0, 1], [0, 2], [1, 2], [2, 0]]
    assert fit.estimates == pytest.approx(truth)


def test_as_many_parameters_as_densities_leave_no_errors():
    density, favourableness, truth = simulate(7, histories=3)
    fit = fit_age_structure(density, favourableness)
    assert fit.estimates == pytest.approx(truth)
    assert fit.degrees_of_freedom == 0
    assert np.isnan([fit.standard_errors, fit.p, fit.margins]).all()


def test_no_trees_cannot_be_fitted():
    density, favourableness, _ = simulate(8)
    with pytest.raises(NotEstimableError):
        fit_age_structure(density * 0, favourableness)


def test_two_factors_inflate_variance_by_their_correlation():
    favourableness = simulate(9, classes=1)[1]
    r = np.corrcoef(np.log(favourableness[:, 0]).T)[0, 1]
    assert variance_inflation(favourableness) == pytest.approx([1 / (1 - r**2)] * 2)
