import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plotdb.methods import matrix
from plotdb.methods.patches.canopy import patch_matrix
from plotdb.methods.patches.combined import Costs, combine, seed_movement, shaded, succession
from plotdb.methods.stages.life_cycle import LifeCycle, coefficients_of_variation, equilibrium

quick = settings(derandomize=True, max_examples=30, deadline=None)
gap_rates, closures, shares = st.floats(0, 0.5), st.floats(0.1, 15), st.floats(0, 1)
landings = st.sampled_from(["by-area", "other-types"])


@st.composite
def life_cycles(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    stages, sexes = draw(st.integers(2, 6)), draw(st.integers(1, 2))
    transitions = rng.dirichlet(np.ones(stages + 1), (sexes, stages))[..., :-1].swapaxes(1, 2)
    first_adult = draw(st.integers(1, stages - 1))
    fertility = rng.uniform(1, 9, stages) * (np.arange(stages) >= first_adult)
    costs = Costs(rng.uniform(0, 1, (sexes, stages)), rng.uniform())
    return LifeCycle(transitions, fertility, first_adult, 1 / sexes), costs


@quick
@given(st.floats(0, 1), st.floats(0.1, 80))
def test_the_patch_matrix_columns_sum_to_one(gap_rate, closure):
    patches = patch_matrix(gap_rate, closure)
    assert patches.sum(axis=0) == pytest.approx(1)
    assert (patches >= 0).all()
    assert patches[0, -1] == gap_rate


@quick
@given(life_cycles(), gap_rates, closures, shares, landings)
def test_dispersal_conserves_seeds(life, gap_rate, closure, dispersal, landing):
    patches = patch_matrix(gap_rate, closure)
    cycles = succession(*life, len(patches), "linear")
    combined = combine(cycles, patches, seed_movement(patches, dispersal, landing))
    made = np.concatenate([cycle.projection.seeds.sum(axis=0) for cycle in cycles])
    assert combined.seeds.sum(axis=0) == pytest.approx(made)


@quick
@given(life_cycles(), gap_rates, closures, shares, landings)
def test_identical_patches_give_the_single_patch_growth_rate(life, gap_rate, closure, dispersal, landing):
    cycle, patches = life[0], patch_matrix(gap_rate, closure)
    combined = combine([cycle] * len(patches), patches, seed_movement(patches, dispersal, landing))
    assert matrix.growth_rate(combined.female_matrix) == pytest.approx(
        equilibrium(cycle.projection).growth_rate
    )


@quick
@given(life_cycles())
def test_shade_spares_the_survival_of_adults_only(life):
    cycle, costs = life
    before, after = cycle.transitions.sum(axis=1), shaded(cycle, costs).transitions.sum(axis=1)
    kept = np.where(np.arange(len(cycle.fertility)) < cycle.first_adult, 1 - costs.stages, 1)
    assert after == pytest.approx(before * kept)
    assert (shaded(cycle, costs).transitions >= 0).all()


@quick
@given(life_cycles())
def test_the_responses_share_their_ends_and_differ_between(life):
    slow, linear, fast = (
        [cycle.fertility[-1] for cycle in succession(*life, 3, response)]
        for response in ("slow", "linear", "fast")
    )
    assert slow[::2] == linear[::2] == fast[::2]
    assert slow[1] > linear[1] > fast[1]


def test_equation_4_matches_the_spread_of_perturbed_matrices():
    transitions = np.array([[[0, 0, 0], [0.2, 0.5, 0.1], [0, 0.2, 0.8]]])
    projection = LifeCycle(transitions, np.array([0, 0, 4.0]), 2).projection
    entries = projection.female_matrix
    errors = np.abs(np.random.default_rng(1).normal(0, 0.03, (3, 3))) * entries
    rates = matrix.growth_rate(np.random.default_rng(2).normal(entries, errors, (20_000, 3, 3)))
    lower, upper = equilibrium(projection).limits(coefficients_of_variation(entries, errors**2))
    assert upper - lower == pytest.approx(np.ptp(np.quantile(rates, [0.025, 0.975])), rel=0.03)
