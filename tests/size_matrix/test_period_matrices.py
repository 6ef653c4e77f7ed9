from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from size_matrix.simulated_stand import BOUNDS, coverage, stand, true_growth_rate

from plotdb.errors import NotEstimableError
from plotdb.methods.bootstrap import resampling_weights
from plotdb.methods.size_model.boundaries import automatic_classes
from plotdb.methods.size_model.disturbance import HYPOTHESES, verdict
from plotdb.methods.size_model.estimates import bootstrap_periods
from plotdb.methods.size_model.growth import fit_growth
from plotdb.methods.size_model.logistic import fit_mortality
from plotdb.methods.size_model.period import PeriodModel, PeriodTrees, fit_matrices
from plotdb.methods.size_model.tally import Tally

TREES = stand(600, np.random.default_rng(2))
INDIVIDUALS = TREES.recruits[-1] + 1
MODEL = PeriodModel(BOUNDS, reproductive_dbh=16)
MODELS = [MODEL, PeriodModel(BOUNDS, "aic", "aic"), PeriodModel(BOUNDS, from_frequencies=True)]


@pytest.mark.parametrize("model", MODELS)
def test_a_replicate_is_the_whole_fit_of_its_resampled_trees(model):
    weights = resampling_weights(INDIVIDUALS, 3, np.random.default_rng(1))
    together = fit_matrices(TREES, model, weights)
    for row, times in enumerate(weights.astype(int)):
        drawn = TREES.tree.repeat(times[TREES.tree])
        columns = [values[drawn] for values in (TREES.dbh, TREES.end_dbh, TREES.increment, TREES.overstory)]
        resample = PeriodTrees(np.arange(len(drawn)), *columns, np.arange(len(drawn), INDIVIDUALS))
        alone = fit_matrices(resample, model, np.ones((1, INDIVIDUALS)))
        assert_allclose(together.transitions[row], alone.transitions[0], atol=1e-6, equal_nan=False)
        assert_allclose(together.fecundity[row], alone.fecundity[0], atol=1e-6)


@pytest.mark.parametrize("from_frequencies", [False, True])
def test_a_large_stand_gives_the_true_growth_rate(from_frequencies):
    trees = stand(100_000, np.random.default_rng(1))
    (found,) = bootstrap_periods([(trees, replace(MODEL, from_frequencies=from_frequencies))], 0, seed=1)
    assert found.growth_rate[0] == pytest.approx(true_growth_rate(), abs=0.004)


def test_the_limits_hold_the_true_growth_rate_about_95_times_in_100():
    assert 0.87 <= coverage(stands=60, trees=400, replicates=125) < 1


def test_all_periods_share_each_resample_whatever_the_number_of_jobs():
    first, second = bootstrap_periods([(TREES, MODEL)] * 2, 260, seed=5)
    (threaded,) = bootstrap_periods([(TREES, MODEL)], 260, seed=5, jobs=3)
    assert len(np.unique(first.growth_rate)) == 261
    assert_array_equal(first.matrices, second.matrices)
    assert_array_equal(first.matrices, threaded.matrices)


def test_replicates_without_a_death_fail_by_name():
    trees = replace(TREES, end_dbh=np.where(TREES.tree == 0, np.nan, TREES.dbh))
    (found,) = bootstrap_periods([(trees, replace(MODEL, mortality_degree=0))], 200, seed=1)
    ((cause, failed),) = [(cause, failed) for cause, failed in found.failures.items() if failed.any()]
    assert "no tree died" in cause
    assert_array_equal(failed, np.isnan(found.growth_rate))
    assert failed.mean() == pytest.approx(np.exp(-1), abs=0.1)


def test_automatic_limits_minimise_the_error_computed_directly():
    dbh, end = TREES.dbh, TREES.end_dbh
    growth, mortality = fit_growth(Tally(dbh), end - dbh, "aic"), fit_mortality(Tally(dbh), TREES.lost, "aic")

    def error(lower, upper):
        even, ends = np.linspace(lower, upper, 4000), end[(dbh >= lower) & (dbh < upper)]
        survival, stays = 1 - mortality.probability(even)[0], even + growth.increment(even)[0] < upper
        stay, grow = ((ends >= lower) & (ends < upper)).mean(), (ends >= upper).mean()
        return ((survival * stays).mean() / stay - 1) ** 2 + ((survival * ~stays).mean() / grow - 1) ** 2

    bounds = automatic_classes(dbh, end, 2)
    for lower, upper in pairwise(bounds[:4]):
        tried = np.arange(lower + 1, 40)
        errors = np.array([error(lower, limit) for limit in tried[:14]])
        smooth = np.convolve(errors, np.ones(3), "same") / np.convolve(np.ones(14), np.ones(3), "same")
        held = np.array([((dbh >= lower) & (dbh < limit)).sum() for limit in tried[:14]])
        assert upper == tried[np.where((held >= 20) & (held <= 150), smooth, np.inf).argmin()]
    assert np.histogram(dbh, [*bounds, np.inf])[0].min() >= 20


def test_automatic_classes_refuse_what_they_cannot_judge():
    with pytest.raises(NotEstimableError, match="30 starting trees"):
        automatic_classes(TREES.dbh[:30], TREES.end_dbh[:30], 2)
    with pytest.raises(NotEstimableError, match="too few trees died or grew"):
        automatic_classes(TREES.dbh, TREES.dbh, 2)


@pytest.mark.parametrize(
    ("trends", "differ", "declines", "expected"),
    [
        (("stable", "stable"), False, False, "fits, not excluded, not excluded, not excluded"),
        (("stable", "stable"), True, False, "rejected, not excluded, not excluded, not excluded"),
        (("increasing", "declining"), True, False, "rejected, fits, rejected, rejected"),
        (("declining", "increasing"), True, False, "rejected, rejected, fits, rejected"),
        (("declining", "declining"), False, False, "rejected, rejected, rejected, fits"),
        (("declining", "declining"), False, True, "rejected, rejected, rejected, rejected"),
        (("stable", "increasing"), True, False, "rejected, rejected, not excluded, rejected"),
    ],
)
def test_verdicts(trends, differ, declines, expected):
    found = [verdict(name, trends, rates_differ=differ, alternation_declines=declines) for name in HYPOTHESES]
    assert ", ".join(found) == expected
