"""Each fitter against SciPy or statsmodels, on resampled trees as well as on the trees themselves."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from size_matrix.simulated_stand import BOUNDS, stand
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM

from plotdb.errors import NotEstimableError
from plotdb.methods.bootstrap import resampling_weights
from plotdb.methods.size_model.comparisons import constant_recruitment, paired_t_test
from plotdb.methods.size_model.growth import fit_growth
from plotdb.methods.size_model.logistic import fit_mortality, fit_overstory
from plotdb.methods.size_model.period import PeriodModel, fit_curves, fit_matrices
from plotdb.methods.size_model.tally import Tally
from plotdb.methods.size_model.weibull import fit_weibull, kolmogorov_smirnov

RNG = np.random.default_rng(4)
TREES = stand(700, RNG)
DBH = TREES.dbh.round(1)
LEVELLING = TREES.increment - 0.03 * DBH + 0.15 * np.minimum(DBH, 17)
WEIGHTS = np.vstack([np.ones(700), resampling_weights(700, 2, RNG)])
TALLY = Tally(DBH, WEIGHTS)
each_replicate = pytest.mark.parametrize("row", range(len(WEIGHTS)))


def resampled(row, *columns):
    rows = np.column_stack(columns).repeat(WEIGHTS[row].astype(int), axis=0)
    return rows[~np.isnan(rows).any(axis=1)].T


@each_replicate
def test_weibull_equals_scipy(row):
    (dbh,) = resampled(row, DBH)
    assert (dbh == 2).any()
    shape, _, scale = stats.weibull_min.fit(np.maximum(dbh - 2, 0.025), floc=0)
    found = fit_weibull(TALLY, 2)
    assert_allclose([found.gamma[row], found.alpha[row]], [shape, scale**-shape], rtol=1e-4)


def test_kolmogorov_smirnov_equals_scipy():
    fitted = fit_weibull(Tally(DBH), 2)
    shape = fitted.gamma[0]
    expected = stats.kstest(DBH, stats.weibull_min(shape, 2, fitted.alpha[0] ** (-1 / shape)).cdf)
    distance, p = kolmogorov_smirnov(Tally(DBH), fitted)
    assert distance == pytest.approx(expected.statistic)
    assert p == pytest.approx(expected.pvalue, abs=0.01)


@each_replicate
def test_linear_growth_equals_scipy(row):
    dbh, grown = resampled(row, DBH, TREES.increment)
    line, found = stats.linregress(dbh, grown), fit_growth(TALLY, TREES.increment, "linear")
    assert_allclose([found.intercept[row], found.slope[row]], [line.intercept, line.slope])
    assert found.residual_sd[row] == pytest.approx(np.std(grown - line.slope * dbh, ddof=2))


@each_replicate
def test_the_plateau_equals_the_best_of_many_nonlinear_fits(row):
    dbh, grown = resampled(row, DBH, LEVELLING)
    fits = [
        optimize.least_squares(lambda p: p[0] + p[1] * np.minimum(dbh, p[2]) - grown, [0, 0.1, threshold])
        for threshold in np.arange(12.05, 22, 0.5)
    ]
    found = fit_growth(TALLY, LEVELLING, "plateau")
    best = min(fits, key=lambda fit: fit.cost)
    assert_allclose([found.intercept[row], found.slope[row], found.threshold[row]], best.x, rtol=1e-3)
    assert found.residual_sd[row] ** 2 * (len(dbh) - 3) <= 2 * best.cost + 1e-8


def test_aic_finds_the_form_of_growth():
    assert np.isinf(fit_growth(TALLY, TREES.increment, "aic").threshold[0])
    assert fit_growth(TALLY, LEVELLING, "aic").threshold[0] == pytest.approx(17, abs=1.5)


@each_replicate
def test_mortality_and_the_choice_of_its_degree_equal_statsmodels(row):
    dbh, lost = resampled(row, DBH, TREES.lost)
    fits = [GLM(lost, np.vander(np.log(dbh), d + 1, increasing=True), Binomial()).fit() for d in range(4)]
    for degree, fit in enumerate(fits):
        assert_allclose(
            fit_mortality(TALLY, TREES.lost, degree).coefficients[row, : degree + 1], fit.params, 1e-5
        )
    assert fit_mortality(TALLY, TREES.lost, "aic").degree[row] == np.argmin([fit.aic for fit in fits])


def test_mortality_bands_equal_statsmodels_and_the_curve_is_level_past_the_largest_tree():
    sizes = np.array([2.0, 10, 60])
    fit = GLM(TREES.lost * 1.0, np.vander(np.log(DBH), 3), Binomial()).fit()
    curve = fit_mortality(Tally(DBH), TREES.lost, 2)
    assert_allclose(
        curve.band(sizes), fit.get_prediction(np.vander(np.log(sizes), 3)).conf_int().T, rtol=1e-4
    )
    assert np.ptp(curve.probability(np.array([DBH.max(), 900]))) == 0


def test_overstory_equals_statsmodels_on_the_trees_with_a_recorded_layer():
    layer = np.where(np.arange(700) % 3, TREES.overstory, np.nan)
    dbh, known = resampled(1, DBH, layer)
    expected = GLM(known, np.vander(dbh, 2, increasing=True), Binomial()).fit().params
    assert_allclose(fit_overstory(TALLY, layer).coefficients[1, :2], expected, rtol=1e-5)


@pytest.mark.parametrize(
    ("increment", "form"),
    [(TREES.increment, "linear"), (3 * LEVELLING, "plateau"), (TREES.increment + 1 - 0.2 * DBH, "linear")],
    ids=["next class", "skipping classes", "going back"],
)
def test_the_matrix_equals_the_integrals_by_adaptive_quadrature(increment, form):
    trees, model = replace(TREES, increment=increment), PeriodModel(BOUNDS, form)
    curves = fit_curves(trees, model, Tally(trees.dbh))
    shape = curves.sizes.gamma[0]
    sizes = stats.weibull_min(shape, 2, curves.sizes.alpha[0] ** (-1 / shape))
    edges = np.append(BOUNDS, np.inf)

    def mean(curve, j, lower=-np.inf, upper=np.inf):
        span = sizes.cdf(np.clip([lower, upper], *edges[j : j + 2]))
        value = integrate.quad(lambda u: curve(curves.sizes.dbh_at(np.array([-np.log1p(-u)])))[0, 0], *span)[
            0
        ]
        return value / np.diff(sizes.cdf(edges[j : j + 2]))[0]

    def grows_to(end):
        return optimize.brentq(lambda x: x + curves.growth.increment(np.array([x]))[0, 0] - end, -50, 500)

    starts, classes = [-np.inf, *map(grows_to, BOUNDS[1:]), np.inf], range(len(BOUNDS))
    expected = [
        [mean(lambda x: 1 - curves.mortality.probability(x), j, *starts[i : i + 2]) for j in classes]
        for i in classes
    ]
    shares = [mean(curves.overstory.probability, j) * (BOUNDS[j] >= 16) for j in classes]
    found = fit_matrices(trees, model, np.ones((1, trees.recruits[-1] + 1)))
    assert_allclose(found.transitions[0], expected, atol=1e-6)
    assert_allclose(
        found.fecundity[0, 0], np.array(shares) * len(trees.recruits) / trees.overstory.sum(), 1e-5
    )


def test_constant_recruitment_allows_for_unequal_intervals():
    assert constant_recruitment([10, 30], [2, 6]).p == 1
    found, expected = constant_recruitment([5, 21, 14], [2, 2, 4]), stats.chisquare([5, 21, 14], [10, 10, 20])
    assert_allclose([found.chi_square, found.p], expected)
    with pytest.raises(NotEstimableError, match="no recruits"):
        constant_recruitment([0, 0], [5, 5])


def test_paired_t_equals_scipy():
    before, after = np.random.default_rng(1).normal(size=(2, 12))
    assert_allclose(paired_t_test(after - before), stats.ttest_rel(after, before))
