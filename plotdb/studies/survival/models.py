"""Every definition at every radius: fitted, ranked by AIC, and diagnosed."""

from itertools import product
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import ndtri

from plotdb.errors import NotEstimableError
from plotdb.methods.arrays import Floats
from plotdb.methods.hazards import fit_cloglog, fit_cox
from plotdb.methods.newton import Fit
from plotdb.progress import progress
from plotdb.queries.neighbours import Competition, Measure, Neighbours
from plotdb.studies.survival.sample import DEFINITION, TERMS, Sample

MODEL = ["radius", *DEFINITION]
CONSTANT, SEPARATION, UNCONVERGED, NO_CONTRAST = "constant", "separation", "no convergence", "not estimable"

_FITTERS = {"cox": fit_cox, "cloglog": fit_cloglog}
_ROWS_AT_ONCE = 50_000  # models x trees; a batch of this size stays in the processor's cache
_Z = float(ndtri(0.975))


def fit_models(sample: Sample, model: str) -> pd.DataFrame:
    """One row for each model, best first. `parameters` counts those fitted."""
    grid = list(product(sample.sums.radii_m, *map(get_args, (Competition, Neighbours, Measure))))
    size = max(1, _ROWS_AT_ONCE // len(sample.trees))
    parts = []
    with progress("Fitting models", len(grid), at_least=len(grid) * size) as advance:
        for first in range(0, len(grid), size):
            covariates = np.stack([sample.covariates(*key) for key in grid[first : first + size]])
            parts.append(_estimates(sample, model, covariates))
            advance(len(covariates))
    found = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
    models = pd.DataFrame(grid, columns=MODEL).assign(n=len(sample.trees), deaths=sample.trees["died"].sum())
    return _ranked(models.join(found).join(_hazard_ratios(found)))


def fit_size_alone(sample: Sample, model: str) -> Fit:
    """The model with no neighbourhood, against which the others are judged."""
    return _fit(sample, model, sample.trees["basal_area"].to_numpy()[None, None])


def _fit(sample: Sample, model: str, covariates: Floats) -> Fit:
    return _FITTERS[model](covariates, sample.trees["died"].to_numpy(), sample.trees["interval"].to_numpy())


def _estimates(sample: Sample, model: str, covariates: Floats) -> dict[str, np.ndarray]:
    """Columns of results, null wherever `problem` says that there is no estimate."""
    names = ["log_likelihood", "aic", "parameters", *TERMS, *(f"se_{term}" for term in TERMS)]
    try:
        fit = _fit(sample, model, covariates)
    except NotEstimableError:
        nothing = np.full(len(covariates), np.nan)
        return dict.fromkeys(names, nothing) | {"problem": np.full(len(covariates), NO_CONTRAST)}
    aliased, infinite = fit.aliased[:, : len(TERMS)], fit.infinite[:, : len(TERMS)]
    failed = ~fit.converged & ~infinite.any(axis=1)
    terms = [np.where(infinite, np.nan, v[:, : len(TERMS)]) for v in (fit.coefficients, fit.standard_errors)]
    values = np.column_stack([fit.log_likelihood, fit.aic, fit.rank, *terms])
    values[failed] = np.nan
    flags = {f"{CONSTANT} {term}": aliased[:, j] for j, term in enumerate(TERMS)}
    flags |= {f"{SEPARATION} by {term}": infinite[:, j] for j, term in enumerate(TERMS)} | {
        UNCONVERGED: failed
    }
    problems = ["; ".join(name for name in flags if flags[name][k]) or None for k in range(len(failed))]
    return dict(zip(names, values.T, strict=True)) | {"problem": np.array(problems, object)}


def _hazard_ratios(models: pd.DataFrame) -> pd.DataFrame:
    """Per tree or per m2. One too large or too small to be a number is null."""
    ratios = {}
    for term in TERMS:
        for suffix, z in (("", 0), ("_lower", -_Z), ("_upper", _Z)):
            log_ratio = models[term] + z * models[f"se_{term}"]
            ratios[f"hr_{term}{suffix}"] = np.exp(log_ratio.where(log_ratio.abs() < 700))
    return pd.DataFrame(ratios)


def _ranked(models: pd.DataFrame) -> pd.DataFrame:
    """Rank the models that estimate crowding, where the definitions differ; failing any, disturbance."""
    term = "crowding" if models["crowding"].notna().any() else "disturbance"
    aic = models["aic"].where(models[term].notna())
    delta = (aic - aic.min()).round(9)  # so that identical models tie exactly
    support = np.exp(-delta / 2)
    models = models.assign(
        rank=delta.rank(method="min").astype("Int64"),
        delta_aic=delta,
        aic_weight=support / support.sum(),
        parameters=models["parameters"].astype("Int64"),
        problem=models["problem"].astype("str"),
    )
    first = [*MODEL, "n", "deaths", "rank", "log_likelihood", "parameters", "aic", "delta_aic", "aic_weight"]
    order = [*first, *models.columns.drop([*first, "problem"]), "problem"]
    return models[order].sort_values("delta_aic", kind="stable", ignore_index=True)
