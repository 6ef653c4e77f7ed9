"""Columns that the analyses of projection matrices spell alike."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from plotdb.errors import NotEstimableError
from plotdb.methods import matrix


def growth_columns(rate: float, years: float) -> dict[str, float]:
    """Lambda for the interval and for a year, and whichever of the doubling and halving times applies."""
    try:
        time = matrix.doubling_time(rate, years)
    except NotEstimableError:  # lambda itself, beside them, shows why neither applies
        time = np.nan
    return {
        "lambda": rate,
        "lambda_annual": matrix.annual_rate(rate, years),
        "doubling_years": time if time > 0 else np.nan,
        "halving_years": -time if time < 0 else np.nan,
    }


def entry_labels(classes: Sequence[str]) -> dict[str, Any]:
    """The two columns that name a matrix's entries, in the order of `ravel`."""
    return {"from_class": np.tile(classes, len(classes)), "to_class": np.repeat(classes, len(classes))}
