import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from plotdb.errors import NotEstimableError
from plotdb.methods import matrix

quick = settings(max_examples=40, derandomize=True, deadline=None)


@st.composite
def life_cycles(draw):
    """Transitions with growth, skips and shrinkage, and fecundities, of an irreducible life cycle."""
    classes = draw(st.integers(2, 7))
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    links = (rng.random((classes, classes)) < 0.3) + np.eye(classes) + np.eye(classes, k=-1)
    moves = links * rng.uniform(0.1, 1, links.shape)
    fecundity = np.zeros_like(moves)
    fecundity[0, 1:] = rng.uniform(0.05, 3, classes - 1)
    return moves / moves.sum(axis=0) * rng.uniform(0.3, 0.99, classes), fecundity


@quick
@given(life_cycles())
def test_elasticities_sum_to_one_however_they_are_grouped(cycle):
    sums = matrix.elasticity_sums(*cycle)
    assert matrix.elasticities(sum(cycle)).sum() == pytest.approx(1)
    assert sums.stasis + sums.growth + sums.shrinkage + sums.fecundity == pytest.approx(1)
    assert matrix.survival_elasticities(*cycle).sum() + sums.fecundity == pytest.approx(1)


@quick
@given(life_cycles())
def test_sensitivities_equal_finite_differences(cycle):
    a = sum(cycle)
    nudges = 1e-6 * np.eye(a.size).reshape(-1, *a.shape)
    slopes = (matrix.growth_rate(a + nudges) - matrix.growth_rate(a - nudges)) / 2e-6
    assert_allclose(matrix.sensitivities(a).ravel(), slopes, rtol=1e-5, atol=1e-7)
    assert_allclose(matrix.elasticities(a).ravel(), slopes * a.ravel() / matrix.growth_rate(a), atol=1e-6)


@quick
@given(life_cycles(), st.floats(1.0, 2.0))
def test_back_calculated_recruitment_returns_its_growth_rate(cycle, rate):
    a = cycle[0].copy()
    a[0, -1] += matrix.back_calculated_recruitment(cycle[0], rate)
    assert matrix.growth_rate(a) == pytest.approx(rate)
    assert matrix.why_no_recruitment(cycle[0], rate) is None


@quick
@given(life_cycles())
def test_a_long_projection_reaches_the_stable_distribution(cycle):
    a = sum(cycle)
    start = np.arange(1.0, len(a) + 1)
    values, stable = matrix.reproductive_values(a), matrix.stable_distribution(a)
    end = matrix.projection(a / matrix.growth_rate(a), start, 500)[-1]
    assert values[0] == 1
    assert_allclose(end, stable * (values @ start) / (values @ stable), rtol=1e-6)


@quick
@given(life_cycles())
def test_dividing_fecundity_by_r0_makes_the_population_stationary(cycle):
    transitions, fecundity = cycle
    lifetime = matrix.net_reproductive_rate(transitions, fecundity)
    assert matrix.growth_rate(transitions + fecundity / lifetime) == pytest.approx(1)
    nearly = matrix.generation_time(transitions, 1.00001 * fecundity / lifetime)
    assert matrix.generation_time(transitions, fecundity / lifetime) == pytest.approx(nearly, rel=1e-3)


@pytest.mark.parametrize(
    ("transitions", "rate", "reason"),
    [
        ([[0.9, 0], [0, 0.9]], 1.0, "no observed growth"),
        ([[0.8, 0], [0.1, 1]], 0.98, "no higher than survival alone"),
        ([[0.8, np.nan], [0.1, np.nan]], 1.0, "no tree started in size class 2"),
    ],
)
def test_recruitment_that_does_not_exist_has_a_reason(transitions, rate, reason):
    assert np.isnan(matrix.back_calculated_recruitment(transitions, rate))
    assert reason in matrix.why_no_recruitment(transitions, rate)


def test_a_periodic_matrix_gives_its_positive_root():
    transitions, fecundity = np.diag([0.5, 1 / 3], -1), np.diag([48.0], 2)
    assert matrix.growth_rate(transitions + fecundity) == pytest.approx(2)
    assert_allclose(matrix.stable_distribution(transitions + fecundity), np.array([24, 6, 1]) / 31)
    assert matrix.damping_ratio(transitions + fecundity) == pytest.approx(1)
    assert matrix.net_reproductive_rate(transitions, fecundity) == pytest.approx(8)
    assert matrix.generation_time(transitions, fecundity, years=5) == pytest.approx(15)
    assert_allclose(matrix.life_expectancy(transitions), [1 + 1 / 2 + 1 / 6, 1 + 1 / 3, 1])
    (found,) = matrix.peculiarities(transitions, fecundity, ["a", "b", "c"])
    assert "cycle every 3 intervals" in found


def test_a_reducible_matrix_names_the_classes_that_set_lambda():
    transitions = np.array([[0.5, 0, 0], [0.1, 0.5, 0], [0, 0.1, 0.95]])
    fecundity = np.diag([0.4, 0], 1)
    assert matrix.growth_rate(transitions + fecundity) == pytest.approx(0.95)
    assert_allclose(matrix.stable_distribution(transitions + fecundity), [0, 0, 1], atol=1e-12)
    (found,) = matrix.peculiarities(transitions, fecundity, ["young", "adult", "old"])
    assert "lambda is that of class old alone" in found


def test_only_those_who_may_never_die_lack_a_life_expectancy():
    transitions = np.array([[0.5, 0, 0], [0.1, 1, 0], [0, 0, 0.75]])
    assert_allclose(matrix.life_expectancy(transitions, years=2), [np.nan, np.nan, 8])
    assert_allclose(matrix.life_expectancy([[0.5, 0], [0.5, 0.5]]), [4, 2])
    with pytest.raises(NotEstimableError, match="never die"):
        matrix.net_reproductive_rate(transitions, np.eye(3))


def test_undefined_vectors_raise_for_one_matrix_and_are_nan_in_a_stack():
    repeated, extinct, unknown, fine = np.eye(2), np.diag([0.5], -1), np.full((2, 2), np.nan), np.ones((2, 2))
    for a, reason in [(repeated, "repeated"), (extinct, "dies out"), (unknown, "unknown")]:
        with pytest.raises(NotEstimableError, match=reason):
            matrix.sensitivities(a)
    stack = np.array([repeated, extinct, unknown, fine])
    assert_allclose(matrix.growth_rate(stack), [1, 0, np.nan, 2])
    assert_allclose(matrix.stable_distribution(stack)[:, 0], [np.nan, np.nan, np.nan, 0.5])


def test_doubling_and_halving_times():
    assert matrix.doubling_time(4, years=6) == pytest.approx(3)
    assert matrix.doubling_time(0.5, years=6) == pytest.approx(-6)
    with pytest.raises(NotEstimableError):
        matrix.doubling_time(1.0)


@quick
@given(life_cycles())
def test_ltre_contributions_add_up_to_the_difference_in_lambda(cycle):
    a, changed = sum(cycle), 0.97 * cycle[0] + 0.9 * cycle[1]
    difference = matrix.growth_rate(changed) - matrix.growth_rate(a)
    assert matrix.ltre_contributions(changed, a).sum() == pytest.approx(difference, rel=1e-3)


def test_a_periodic_product_applies_the_first_matrix_first():
    first, second, start = np.array([[1, 2], [0, 1]]), np.array([[1, 0], [3, 1]]), np.array([1, 1])
    assert_allclose(matrix.periodic_product([first, second]) @ start, [3, 10])


def test_stochastic_growth_of_proportional_matrices_is_their_geometric_mean():
    a = np.array([[0.5, 1], [0.25, 0.5]])  # lambda is 1
    shares = np.array([[0.25, 0.75], [0.9, 0.1]])
    found = matrix.stochastic_growth([2 * a, 0.5 * a], [2, 5], shares, np.random.default_rng(1))
    truth = np.exp(shares @ np.log([2, 0.5]) / (shares @ [2, 5]))
    assert (found.lower < truth).all()
    assert (truth < found.upper).all()
    assert (found.upper - found.lower < 0.01).all()
