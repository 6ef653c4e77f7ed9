"""The summed-out likelihood against the paper's own sums, and every gradient against finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, gammaln, logsumexp

from plotdb.methods.seedlings.coordinates import Coordinates
from plotdb.methods.seedlings.model import CountModel, Priors, Transitions
from plotdb.methods.seedlings.survivors import Ways

PRIORS = Priors(effect_sd=2.0, spread_sd=0.7, find=(3.0, 2.0), log_rate_mean=1.0, log_rate_sd=2.0)


def transitions(rate, rows=48, effects=2):
    rng = np.random.default_rng(5)
    transect, year = np.arange(rows) % 4, np.arange(rows) % 3
    light = rng.normal(size=rows)
    true_new, old = rng.poisson(rate, rows), rng.poisson(rate / 2, rows)
    next_old = rng.binomial(true_new, expit(light / 2 - 0.5)) + rng.binomial(old, expit(light / 2 + 0.5))
    design = np.column_stack([np.ones(rows), light])
    return Transitions(rng.binomial(true_new, 0.6), old, next_old, design, (transect, year)[:effects], year)


def near_the_data(model, seed=0):
    return model.rough_estimate()[0] + np.random.default_rng(seed).normal(0, 0.2, model.size)


def paper_log_likelihood(model, x):
    """Beckage et al.'s third equation, summed over the true number of new seedlings and their survivors."""
    data, find = model.data, expit(x[model.find])
    log_odds = data.design @ x[model.fixed]
    log_odds += sum(x[levels][group] for levels, group in zip(model.random, data.groups, strict=True))
    rates = np.exp(x[model.rates])[data.rate_group] / find
    total = 0.0
    for n, old, y, eta, rate in zip(data.new, data.old, data.next_old, log_odds, rates, strict=True):
        true_new, survivors = np.arange(n, n + y + int(rate) + 60)[:, None], np.arange(y + 1)
        total += logsumexp(
            stats.binom.logpmf(y - survivors, old, expit(eta + x[model.age]))
            + stats.binom.logpmf(survivors, true_new, expit(eta))
            + stats.binom.logpmf(n, true_new, find)
            + stats.poisson.logpmf(true_new, rate)
        )
    return total


def finite_differences(function, x, step=1e-5):
    return np.array([function(x + e)[0] - function(x - e)[0] for e in step * np.eye(len(x))]) / (2 * step)


@pytest.mark.parametrize(
    ("rate", "rows", "tolerance"), [(0.5, 48, 1e-9), (8, 48, 1e-9), (50, 24, 3e-4), (1000, 3, 1e-6)]
)
def test_likelihood_equals_the_sum_over_latent_counts(rate, rows, tolerance):
    model = CountModel(transitions(rate, rows), PRIORS)
    x = near_the_data(model)
    assert model.log_likelihood(x)[0] == pytest.approx(paper_log_likelihood(model, x), abs=tolerance)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.integers(0, 200), st.integers(0, 200), st.integers(0, 250), st.floats(-8, 8), st.floats(-12, 8))
def test_ways_equal_the_double_sum_even_far_from_the_data(new, old, survivors, log_theta, log_m):
    j, k = np.meshgrid(np.arange(new + 1), np.arange(old + 1))
    u = survivors - j - k
    terms = gammaln(new + 1) - gammaln(j + 1) - gammaln(new - j + 1) + k * log_theta + u * log_m
    terms += gammaln(old + 1) - gammaln(k + 1) - gammaln(old - k + 1) - gammaln(u + 1)
    shares = np.exp(terms - logsumexp(terms))

    total, were_old, overlooked = Ways(*np.array([[new], [old], [survivors], [0]]))(
        log_theta, np.array([log_m])
    )

    expected = logsumexp(terms), (shares * k).sum(), (shares * u).sum()
    assert (total, were_old, overlooked[0]) == pytest.approx(expected, abs=1e-9 if survivors <= 30 else 3e-4)


def test_more_old_than_last_years_total_is_possible():
    one = np.array([0])
    model = CountModel(Transitions(one + 1, one, one + 3, np.ones((1, 1)), (), one), PRIORS)
    # With f, Sn and rate x f at 0.5, 0.5 and 1, overlooked survivors are Poisson(0.5).
    expected = stats.poisson.pmf(1, 1) * stats.poisson.pmf([2, 3], 0.5).mean()
    assert np.exp(model.log_likelihood(np.zeros(model.size))[0]) == pytest.approx(expected)


def test_posterior_is_the_likelihood_times_the_stated_priors():
    model = CountModel(transitions(3), PRIORS)

    def log_prior(x):
        find, spreads = expit(x[model.find]), np.exp(x[model.spreads])
        return (
            stats.norm.logpdf([*x[model.fixed], x[model.age]], 0, 2).sum()
            + stats.beta.logpdf(find, 3, 2)
            + stats.norm.logpdf(x[model.rates] - np.log(find), 1, 2).sum()
            + stats.halfnorm.logpdf(spreads, 0, 0.7).sum()
            + sum(
                stats.norm.logpdf(x[levels], 0, sd).sum()
                for levels, sd in zip(model.random, spreads, strict=True)
            )
            + np.log(find * (1 - find) * spreads.prod())
        )

    points = [near_the_data(model, seed) for seed in range(4)]
    constants = [model.log_posterior(x)[0] - model.log_likelihood(x)[0] - log_prior(x) for x in points]
    assert np.ptp(constants) < 1e-9


@pytest.mark.parametrize("rate", [0.5, 8, 50, 5000])
@pytest.mark.parametrize("effects", [0, 1, 2])
def test_gradients_equal_finite_differences(rate, effects):
    model = CountModel(transitions(rate, effects=effects), PRIORS)
    z = np.random.default_rng(1).normal(0, 0.5, model.size)
    for function, point in ((model.log_posterior, near_the_data(model)), (Coordinates(model).log_density, z)):
        assert function(point)[1] == pytest.approx(finite_differences(function, point), rel=1e-5, abs=1e-3)


def test_the_samplers_coordinates_leave_the_model_unchanged():
    model = CountModel(transitions(8), PRIORS)
    coordinates = Coordinates(model)
    constants = []
    for z in np.random.default_rng(2).normal(size=(4, model.size)):
        jacobian = [
            (coordinates.to_model(z + e) - coordinates.to_model(z - e)) / 2e-5 for e in 1e-5 * np.eye(len(z))
        ]
        by_definition = model.log_posterior(coordinates.to_model(z))[0] + np.linalg.slogdet(jacobian)[1]
        constants.append(coordinates.log_density(z)[0] - by_definition)
    assert np.ptp(constants) < 1e-6
