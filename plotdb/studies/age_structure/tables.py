"""The tables of `age-structure`. Their estimates are null if there is no fit."""

import numpy as np
import pandas as pd

from plotdb.methods.age_structure import AgeStructureFit
from plotdb.methods.arrays import Floats
from plotdb.queries import ages


def parameter_table(classes: list[str], factors: list[str], fit: AgeStructureFit | None) -> pd.DataFrame:
    numbered = list(enumerate(classes, 1))
    rows: list[tuple[str, str, str | None]] = [
        ("N0S1" if i == 1 else f"S{i}", label, None) for i, label in numbered
    ]
    rows += [(f"beta{i}_{factor}", label, factor) for factor in factors for i, label in numbered]
    table = pd.DataFrame(rows, columns=["parameter", "age_class", "factor"])
    columns = ["estimate", "se", "t", "p", "lower", "upper", "se_robust"]
    if fit is None:
        return table.reindex(columns=[*table.columns, *columns])
    limits = fit.estimates - fit.margins, fit.estimates + fit.margins
    values = [fit.estimates, fit.standard_errors, fit.t, fit.p, *limits, fit.robust_errors]
    return table.join(pd.DataFrame(np.transpose(values), columns=columns))


def density_table(histories: ages.Histories, classes: list[str], fit: AgeStructureFit | None) -> pd.DataFrame:
    cells = pd.MultiIndex.from_product(
        [range(1, len(histories.quadrats) + 1), classes], names=["history", "age_class"]
    )
    table = cells.to_frame(index=False).assign(
        observed=histories.density.ravel(), fitted=fit.fitted.ravel() if fit else np.nan
    )
    return table.assign(residual=table["observed"] - table["fitted"])


def fit_table(species: str, densities: pd.DataFrame, fit: AgeStructureFit | None) -> pd.DataFrame:
    used = densities.dropna(subset="fitted")
    squares, freedom = (fit.residual_sum_of_squares, fit.degrees_of_freedom) if fit else (np.nan, None)
    spread = ((used["observed"] - used["observed"].mean()) ** 2).sum()
    row = {
        "species": species,
        "histories": used["history"].nunique(),
        "observations": len(used),
        "df": freedom,
    }
    row["residual_sd"] = np.sqrt(squares / freedom) if freedom else np.nan
    row["r_squared"] = 1 - squares / spread if spread else np.nan
    return pd.DataFrame([row])


def history_table(histories: ages.Histories, past: ages.Environment, favourableness: Floats) -> pd.DataFrame:
    rows = [
        (
            history + 1,
            ", ".join(histories.quadrats[history]),
            past.periods[period],
            past.factors[factor],
            value,
        )
        for (history, period, factor), value in np.ndenumerate(favourableness)
    ]
    return pd.DataFrame(rows, columns=["history", "quadrats", "period", "factor", "favourableness"])
