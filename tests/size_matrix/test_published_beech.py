"""Figures recomputed independently from Table 3 of Batista et al. (1998)."""

import pytest
from numpy.testing import assert_allclose

import plotdb


@pytest.fixture(scope="module")
def beech():
    return plotdb.run(None, "beech-published.toml")


def column(result, table, name, *keys):
    return result.tables[table].set_index(list(keys))[name]


def test_growth_rates_and_elasticities(beech):
    periods = beech.tables["periods"]
    assert_allclose(periods[["lambda", "lambda_annual"]], [[0.9834, 0.9972], [1.0073, 1.0009]], atol=5e-5)
    assert round(periods["halving_years"][0]) == 248
    sums = [0.8328, 0.1439, 0, 0.0232, 0.7067, 0.2492, 0, 0.0441]
    assert_allclose(beech.tables["elasticity_sums"]["elasticity"], sums, atol=5e-5)
    assert_allclose(beech.tables["overall_sensitivity"]["overall_sensitivity"], [0.574, 0.619], atol=5e-4)
    survival = beech.tables["class_elasticities"].query("process == 'survival'").set_index("class")
    assert set(survival.groupby("period")["elasticity"].idxmax()) == {"16-28"}


def test_hurricane_regimes(beech):
    regimes = beech.tables["regimes"].set_index("every_years")
    assert_allclose(regimes.loc[[14, 50, 200], "periodic_annual"], [0.99912, 0.99758, 0.99728], atol=5e-6)
    assert_allclose(regimes["random_annual"], regimes["periodic_annual"], atol=1e-4)


def test_scaled_fecundity_and_survival(beech):
    scaled = column(beech, "fecundity_scaling", "lambda_annual", "period", "factor")
    assert_allclose([scaled["closed", 0.002], scaled["closed", 512]], [0.9832, 1.0412], atol=5e-5)
    critical = column(beech, "survival_thresholds", "critical_factor", "period", "dbh_cm")
    assert_allclose([critical["open", "16-40"], critical["open", "16+"]], [0.93, 0.945], atol=0.005)


@pytest.mark.parametrize(
    ("swapped", "sizes", "expected", "within"),
    [
        ("none", "2+", 0.9834, 5e-5),
        ("fecundity", "2+", 0.9876, 2e-4),
        ("mortality and growth", "2-4", 0.9944, 2e-4),
        ("mortality and growth", "4-16", 0.9853, 5e-5),
        ("mortality and growth", "40+", 0.9794, 2e-4),
        ("growth", "2-16 40+", 0.9995, 5e-5),
        ("mortality", "2-16 40+", 0.9773, 5e-5),
        ("mortality", "2+", 0.9810, 5e-5),
    ],
)
def test_swapped_vital_rates(beech, swapped, sizes, expected, within):
    assert column(beech, "swaps", "lambda", "swapped", "dbh_cm")[swapped, sizes] == pytest.approx(
        expected, abs=within
    )


def test_resistance_fits_but_is_not_called_proven(beech):
    assert beech.tables["hypotheses"].query("verdict == 'fits'")["hypothesis"].tolist() == ["resistance"]
    assert "Failing to reject is no proof" in beech.notes[0]
    assert not beech.warnings
