"""Simulated stands whose true growth rate is known. Run this file to measure the coverage of the limits."""

import sys

import numpy as np
from scipy.special import expit

from plotdb.methods.bootstrap import percentile_limits
from plotdb.methods.size_model.estimates import bootstrap_periods
from plotdb.methods.size_model.period import PeriodModel, PeriodTrees

# Sizes, growth and mortality are near those of the closed-canopy beech of Batista et al. (1998).
BOUNDS = np.array([2, 4, 6, 11, 16, 28, 40, 52.0])
ALPHA, GAMMA, GROWTH_SD_CM, REPRODUCTIVE_DBH, RECRUITS_A_PARENT = 0.142, 0.782, 0.66, 16.0, 0.17


def dbh_at(quantile):
    return 2 + (-np.log1p(-quantile) / ALPHA) ** (1 / GAMMA)


def increment(dbh):
    return 0.5 + 0.03 * dbh


def mortality(dbh):
    return expit(-0.6 - 1.7 * np.log(dbh) + 0.29 * np.log(dbh) ** 2)


def stand(trees, rng):
    dbh = dbh_at(rng.random(trees))
    grown = increment(dbh) + rng.normal(0, GROWTH_SD_CM, trees)
    grown[rng.random(trees) < mortality(dbh)] = np.nan
    recruits = rng.poisson(RECRUITS_A_PARENT * trees * np.exp(-ALPHA * (REPRODUCTIVE_DBH - 2) ** GAMMA))
    overstory = (rng.random(trees) < expit(0.25 * (dbh - 28))) & (dbh >= 16)
    end = np.maximum(dbh + grown, 2)
    return PeriodTrees(np.arange(trees), dbh, end, grown, overstory * 1.0, trees + np.arange(recruits))


def true_growth_rate():
    """From the fates of two million trees, scatter in growth included, using none of plotdb's methods."""
    dbh = dbh_at((np.arange(2_000_000) + 0.5) / 2_000_000)
    end = np.maximum(dbh + increment(dbh) + np.random.default_rng(0).normal(0, GROWTH_SD_CM, len(dbh)), 2)
    edges = np.append(BOUNDS, np.inf)
    a = np.histogram2d(end, dbh, [edges, edges], weights=1 - mortality(dbh))[0] / np.histogram(dbh, edges)[0]
    a[0, BOUNDS >= REPRODUCTIVE_DBH] += RECRUITS_A_PARENT
    return np.abs(np.linalg.eigvals(a)).max()


def coverage(stands, trees, replicates, **forms):
    """The share of stands whose limits hold the truth."""
    model, truth = PeriodModel(BOUNDS, reproductive_dbh=REPRODUCTIVE_DBH, **forms), true_growth_rate()
    held = 0
    for seed in range(stands):
        (found,) = bootstrap_periods([(stand(trees, np.random.default_rng(seed)), model)], replicates, seed)
        lower, upper = percentile_limits(found.growth_rate[1:])
        held += lower <= truth <= upper
    return held / stands


if __name__ == "__main__":
    forms = {
        "curves": {},
        "aic": {"growth": "aic", "mortality_degree": "aic"},
        "frequencies": {"from_frequencies": True},
    }
    model, stands, trees, replicates = sys.argv[1:]
    print(coverage(int(stands), int(trees), int(replicates), **forms[model]))
