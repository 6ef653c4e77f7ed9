"""Plants and quadrats as in or out of a gap, for the analyses that compare the two."""

import pandas as pd

from plotdb.errors import DataError
from plotdb.queries import gaps
from plotdb.queries.plots import Census
from plotdb.studies.study import Study


def gap_classes(study: Study, census: Census, places: pd.DataFrame, table: str) -> pd.Series:
    """Each `x` and `y` as "gap" or "closed" at a census; NaN, with a warning, where that is not known."""
    try:
        classes = gaps.canopy(study.conn, census, places)
    except DataError as error:
        study.warn(str(error), table)
        return pd.Series(index=places.index, dtype="str")
    survey = gaps.latest_survey(study.conn, census)
    if survey is None:
        study.warn(
            f"No survey of gaps goes back to census {census.label}, so only the gaps recorded as formed by "
            "then count, and all other ground as closed. Start from a later census with --from.",
            table,
        )
    elif survey.id != census.id:
        study.warn(
            f"Census {census.label} has no complete survey of gaps, so that of census {survey.label} is "
            "used. Ground that opened or closed meanwhile may be misclassed.",
            table,
        )
    if classes.hasnans:
        study.warn(
            f"At census {census.label}, what has no position or lies beyond the ground surveyed for gaps is "
            "neither in nor out of one. Load any positions that are lacking.",
            table,
        )
    return classes
