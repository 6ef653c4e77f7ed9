"""The printed tables of Cipollini, Wallace-Senft and Whigham (1994), Journal of Ecology 82: 621-633."""

from dataclasses import replace

import numpy as np
import pytest

from plotdb.methods import matrix
from plotdb.methods.patches.canopy import closure_years, patch_matrix, patch_types, scale_up
from plotdb.methods.patches.combined import Costs, combine, seed_movement, shaded, succession
from plotdb.methods.stages.costs import compare_survival
from plotdb.methods.stages.life_cycle import LifeCycle, Projection, equilibrium

ADULTS = np.array([False, False, False, True, True])


def printed(germination, seedling, juvenile, females, males, seeds):
    transitions = np.zeros((2, 5, 5))
    transitions[:, 1, 0], transitions[:, 2, 1], transitions[:, 2:4, 2] = germination, seedling, juvenile
    transitions[:, 3:, 3:] = [females, males]
    both_sexes = np.zeros((5, 5))
    both_sexes[0, 2:] = 2 * np.array(seeds)
    return Projection(transitions, both_sexes, 0.5)


NEWGAP = printed(
    0.1344,
    0.6168,
    [0.6927, 0.0158],
    [[0.7332, 0.0355], [0.2668, 0.9645]],
    [[0.7000, 0.0173], [0.2977, 0.9827]],
    [0.1367, 31.714, 91.783],
)
UNDERSTOREY = printed(
    0.1075,
    0.3084,
    [0.1771, 0.0040],
    [[0.9105, 0.6769], [0.0894, 0.3231]],
    [[0.9002, 0.6708], [0.0997, 0.3292]],
    [0.0310, 15.134, 33.386],
)
GAP = LifeCycle(NEWGAP.transitions, np.array([0, 0, 0, 18.2, 189.5]), 3, 0.5)
COSTS = Costs(np.tile([0.2, 0.5, 0.5, 0.6651, 0.6651], (2, 1)), 0.0929)


def full_model(gap_rate, dispersal, landing="by-area", costs=COSTS):
    patches = patch_matrix(gap_rate, 8.33)
    movement = seed_movement(patches, dispersal, landing)
    return equilibrium(combine(succession(GAP, costs, 9, "slow"), patches, movement))


def test_table_3_follows_from_its_inputs():
    budget = scale_up(442_500, mapped=429, relocated=43, new=11, old_mean_m2=55.9, new_mean_m2=41.3)
    assert budget.new_gaps == pytest.approx(87.4, abs=0.05)
    assert budget.opened_m2 == pytest.approx(3609.6, abs=0.5)  # the print rounds to 87.4 first
    assert budget.closed_m2 == pytest.approx(418_518.9)
    assert budget.gap_rate(1) == pytest.approx(0.00862, abs=5e-6)
    assert closure_years(5.83, 0.35) == pytest.approx(8.33, abs=0.005)
    assert patch_types(8.33) == 9


@pytest.mark.parametrize(
    ("gap_rate", "first_row", "stable"),
    [
        (
            0.0086,
            [100, 903, 4638, 7921, 8527, 8593, 8599, 8599, 8600],
            [842, 842, 841, 837, 831, 823, 816, 809, 93354],
        ),
        (
            0.0172,
            [100, 1092, 7566, 15497, 17038, 17186, 17199, 17199, 17200],
            [1646, 1646, 1644, 1632, 1606, 1579, 1552, 1525, 87167],
        ),
    ],
)
def test_table_1(gap_rate, first_row, stable):
    patches = patch_matrix(gap_rate, 8.33)
    assert patches[0] * 1e6 == pytest.approx(first_row, abs=1)
    assert matrix.stable_distribution(patches) * 1e5 == pytest.approx(stable, abs=4)


@pytest.mark.parametrize(
    ("projection", "rate", "sex_ratio"), [(UNDERSTOREY, 1.0027, 1.00046), (NEWGAP, 1.1490, 0.9945)]
)
def test_the_printed_matrices(projection, rate, sex_ratio):
    found = equilibrium(projection)
    assert found.growth_rate == pytest.approx(rate, abs=5e-5)
    assert found.sex_ratio(ADULTS) == pytest.approx(sex_ratio, abs=5e-5)
    whole = matrix.stable_distribution(projection.full_matrix)
    assert found.stable.ravel() / found.stable.sum() == pytest.approx(whole)


def test_the_understorey_elasticities_of_table_4():
    found = equilibrium(UNDERSTOREY).elasticities
    assert found[3:, 3:] == pytest.approx(np.array([[0.7965, 0.0769], [0.0776, 0.0369]]), abs=0.002)


def test_the_costs_give_the_printed_understorey_except_for_juveniles():
    closed = shaded(GAP, COSTS).projection
    others = [0, 1, 3, 4]
    assert closed.transitions[..., others] == pytest.approx(UNDERSTOREY.transitions[..., others], abs=0.0023)
    assert closed.seeds[0, 3:] == pytest.approx(UNDERSTOREY.seeds[0, 3:], rel=0.005)
    assert UNDERSTOREY.transitions[0, 2:4, 2] / NEWGAP.transitions[0, 2:4, 2] == pytest.approx(
        0.255, abs=0.002
    )
    assert equilibrium(closed).growth_rate == pytest.approx(1.0068, abs=5e-5)


@pytest.mark.parametrize(
    ("gap_rate", "landing", "rates"),
    [
        (0.0086, "by-area", [1.0134, 1.0129, 1.0123, 1.0107]),
        (0.0172, "by-area", [1.0197, 1.0188, 1.0178, 1.0149]),
        (0.0086, "other-types", [1.0134, 1.0173, 1.0210, 1.0310]),
        (0.0172, "other-types", [1.0197, 1.0225, 1.0251, 1.0324]),
    ],
)
def test_the_full_model(gap_rate, landing, rates):
    found = [full_model(gap_rate, dispersal, landing).growth_rate for dispersal in (0, 0.2, 0.4, 1)]
    assert found == pytest.approx(rates, abs=5.1e-5)


def test_seeds_counted_twice_give_the_printed_pattern():
    """Lambda rises with dispersal, and the two gap rates draw apart, if dispersed seeds also stay at home."""

    def rate(gap_rate, dispersal):
        patches = patch_matrix(gap_rate, 8.33)
        twice = patches + dispersal * seed_movement(patches, 1)
        return equilibrium(combine(succession(GAP, COSTS, 9, "slow"), patches, twice)).growth_rate

    assert [rate(0.0086, 1), rate(0.0172, 1)] == pytest.approx([1.0233, 1.0332], abs=5e-5)
    assert rate(0.0172, 1) - rate(0.0086, 1) > rate(0.0172, 0) - rate(0.0086, 0)


def test_a_higher_female_cost_lowers_lambda_and_favours_males():
    dearer = COSTS.with_female_factor(1.25, first_adult=3)
    assert dearer.stages[:, 3] == pytest.approx([0.8313, 0.6651], abs=1e-4)
    assert full_model(0.0086, 0, costs=dearer).growth_rate < full_model(0.0086, 0).growth_rate


def test_males_that_outlast_a_falling_population_have_no_sex_ratio():
    falling = replace(UNDERSTOREY, transitions=UNDERSTOREY.transitions * [[[0.9]], [[1]]])
    found = equilibrium(falling)
    assert found.growth_rate < 0.91
    assert np.isnan(found.sex_ratio(ADULTS))


@pytest.mark.parametrize(
    ("counts", "chi_square", "kept"), [((18, 24, 44, 116), 11.07, 0.5057), ((17, 25, 32, 95), 9.65, 0.4954)]
)
def test_the_light_comparisons(counts, chi_square, kept):
    found = compare_survival(*counts)
    assert found.statistic == pytest.approx(chi_square, abs=0.005)
    assert found.cost == pytest.approx(1 - kept, abs=5e-5)
