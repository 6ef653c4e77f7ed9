"""From quadrats' conditions to the columns of the fixed effects."""

import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd

from plotdb.errors import DataError

MOST_CLASSES = 5
_YES_NO = {
    "true": "1",
    "yes": "1",
    "y": "1",
    "present": "1",
    "false": "0",
    "no": "0",
    "n": "0",
    "absent": "0",
}


def typed_condition(text: pd.Series) -> pd.Series:
    """Numbers (yes and no are 1 and 0) if every value is one; else categories, in alphabetical order."""
    numbers = pd.to_numeric(text.str.lower().replace(_YES_NO), errors="coerce").astype(float)
    numeric = np.isfinite(numbers)
    if numeric.all():
        return numbers
    if numbers[numeric].nunique() > MOST_CLASSES:
        raise DataError(
            f"The condition {text.name} holds measurements, but also the text {text[~numeric].iloc[0]!r}. "
            "Replace the text with a number, or leave it empty."
        )
    return text.astype("category")


def condition_classes(conditions: pd.DataFrame) -> pd.DataFrame:
    """The conditions, with a measurement of many values replaced by the median of its third of the data.

    Germination rates are estimated for each combination of conditions, which needs quadrats that share one.
    """
    classes = conditions.copy()
    for name, values in conditions.select_dtypes("number").items():
        if values.nunique() > MOST_CLASSES:
            third = np.ceil(3 * values.rank(pct=True))
            classes[name] = values.groupby(third).transform("median")
    return classes


def design_matrix(conditions: pd.DataFrame, effects: Sequence[Sequence[str]]) -> pd.DataFrame:
    """The intercept, then each effect: one condition, or the product of several.

    Categories are compared with the first, in columns named like `soil[wet]`.
    """
    design = pd.DataFrame({"intercept": 1.0}, index=conditions.index)
    for effect in effects:
        for parts in itertools.product(*(_columns(conditions[name]).items() for name in effect)):
            design[":".join(name for name, _ in parts)] = np.prod([values for _, values in parts], axis=0)
    return design


def _columns(condition: pd.Series) -> dict[str, pd.Series]:
    if condition.dtype != "category":
        return {str(condition.name): condition}
    # A lone category keeps a column, so that it is reported as redundant instead of vanishing.
    levels = list(condition.cat.categories)
    return {
        f"{condition.name}[{level}]": (condition == level).astype(float) for level in levels[1:] or levels
    }


def redundant_terms(design: pd.DataFrame) -> list[str]:
    """The columns that are combinations of earlier ones, so that no counts could tell their effects apart."""
    rows = design.drop_duplicates()
    scaled = rows / rows.abs().max().replace(0, 1)
    kept: list[str] = []
    for term in scaled:
        if np.linalg.matrix_rank(scaled[[*kept, term]].to_numpy(), rtol=1e-9) > len(kept):
            kept.append(term)
    return [term for term in design if term not in kept]
