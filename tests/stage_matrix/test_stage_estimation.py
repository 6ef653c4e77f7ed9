import numpy as np
import pandas as pd
import pytest
from scipy.optimize import lsq_linear

from plotdb.errors import NotEstimableError
from plotdb.methods.stages.costs import ancova
from plotdb.methods.stages.estimation import DIED, Fates, QuadratCounts, Sample, Sightings, counted_survival
from plotdb.methods.stages.life_cycle import cone_volume_cm3

NOBODY = Sightings(np.empty(0, int), np.empty(0, int), np.empty(0))


def test_a_cone():
    assert cone_volume_cm3(2.0, 1.5) == pytest.approx(157.08, abs=0.005)


def test_bootstrap_variances_are_binomial():
    end = np.repeat([1, DIED], [140, 60])
    fates = Fates(np.arange(200), np.zeros(200, int), np.ones(200, int), end)
    replicates = Sample(2, 1, 1.0, fates, NOBODY, NOBODY, NOBODY).bootstrap(1050, np.random.default_rng(1))
    assert len(replicates.seeds) == 1050
    assert replicates.transitions[:, 0, 1, 1].var() == pytest.approx(0.7 * 0.3 / 200, rel=0.12)


@pytest.mark.parametrize("truth", [(0.6, 0.7), (0.0, 0.9), (0.3, 1.2)])
def test_survival_from_counts_is_bounded_least_squares(truth):
    rng = np.random.default_rng(4)
    start = rng.poisson([5, 3], (80, 2)).astype(float)
    old = rng.poisson(start @ truth).astype(float)
    counts = QuadratCounts(np.arange(80), *start.T, old * 0, old, np.ones(80))
    scale = np.maximum(start.sum(axis=1), 1) ** -0.5
    expected = lsq_linear(start * scale[:, None], old * scale, bounds=(0, 1), method="bvls").x
    assert counted_survival(counts, np.ones(80)) == pytest.approx(expected, abs=1e-6)


def test_counts_in_one_fixed_mix_cannot_separate_new_from_old():
    new = np.array([2.0, 4, 6])
    counts = QuadratCounts(np.arange(3), new, 2 * new, new, new, np.ones(3))
    assert np.isnan(counted_survival(counts, np.ones(3))).all()


def test_ancova_agrees_with_statsmodels():
    from statsmodels.formula.api import ols
    from statsmodels.stats.anova import anova_lm

    rng = np.random.default_rng(2)
    plants = pd.DataFrame({"gap": rng.random(150) < 0.3, "female": rng.random(150) < 0.6})
    plants["size"] = rng.gamma(3, 100, 150) + 200 * plants.gap
    plants["growth"] = 5 + 0.02 * plants["size"] + 12 * plants.gap - 3 * plants.female + rng.normal(0, 4, 150)
    found = ancova(*(plants[name].to_numpy() for name in ("growth", "size", "gap", "female")))

    fit = ols("growth ~ size + C(gap, Sum) * C(female, Sum)", plants).fit()
    table = anova_lm(fit, typ=3)
    terms = {"site": "C(gap, Sum)", "sex": "C(female, Sum)", "sex:site": "C(gap, Sum):C(female, Sum)"}
    for term, theirs in (terms | {"size": "size"}).items():
        assert found.tests[term] == pytest.approx(tuple(table.loc[theirs, ["F", "PR(>F)"]]))
    grid = pd.DataFrame({"gap": [True, False], "female": True, "size": plants["size"].mean()})
    in_gap, closed = fit.predict(grid)
    assert found.by_sex[0].cost == pytest.approx(1 - closed / in_gap)


def test_ancova_needs_both_kinds_of_site():
    with pytest.raises(NotEstimableError, match="in a gap"):
        ancova(np.arange(9.0), np.arange(9.0), np.zeros(9, bool))
