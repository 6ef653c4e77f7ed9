import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from plotdb.methods.bootstrap import percentile_limits, percentile_p, resampling_weights
from plotdb.methods.classes import class_labels, size_class, transition_frequencies


def test_classes_are_closed_on_the_left_despite_rounding():
    sizes = [7.59, 7.6 - 1e-12, 7.6, 19.89, 199 * 0.1, 500, np.nan]
    assert_array_equal(size_class(sizes, [7.6, 19.9]), [-1, 0, 0, 0, 1, 1, -1])
    assert class_labels([7.6, 20]) == ["7.6-20", "20+"]


def test_frequencies_count_losses_and_leave_an_empty_class_unknown():
    found = transition_frequencies([0, 0, 0, 0, 1], [0, 0, 2, -1, 0], 3)
    assert_allclose(found, [[0.5, 1, np.nan], [0, 0, np.nan], [0.25, 0, np.nan]])


def test_weighted_frequencies_equal_those_of_the_resampled_trees():
    rng = np.random.default_rng(1)
    start, end, weights = (
        rng.integers(3, size=60),
        rng.integers(-1, 3, size=60),
        resampling_weights(60, 4, rng),
    )
    assert_array_equal(weights.sum(axis=1), 60)
    for found, times in zip(transition_frequencies(start, end, 3, weights), weights.astype(int), strict=True):
        assert_allclose(found, transition_frequencies(start.repeat(times), end.repeat(times), 3))


def test_limits_leave_out_failed_replicates_unless_most_failed():
    replicates = np.arange(1001.0)
    assert_allclose(percentile_limits(np.append(replicates, [np.nan] * 100)), [25, 975])
    assert np.isnan(percentile_limits(np.append(replicates, [np.nan] * 1001))).all()
    assert percentile_limits(np.empty((0, 3))).shape == (2, 3)


def test_p_doubles_the_smaller_tail_and_is_never_zero():
    assert percentile_p(np.arange(999.0), 840.5) == pytest.approx(0.318)
    assert percentile_p(np.arange(999.0), -1) == pytest.approx(0.002)
