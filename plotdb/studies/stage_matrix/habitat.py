"""The canopy and the light that each plant and quadrat had."""

from itertools import product

import numpy as np
import pandas as pd

from plotdb.errors import DataError, UsageError
from plotdb.queries import gaps, stages
from plotdb.queries.plots import Interval
from plotdb.studies.gaps.classes import gap_classes
from plotdb.studies.stage_matrix.options import StageOptions
from plotdb.studies.stage_matrix.plants import as_numbers, field_column
from plotdb.studies.study import Study

_IN_GAP = {"gap": 1, "1": 1, "true": 1, "t": 1, "yes": 1, "y": 1, "open": 1}
_IN_GAP |= dict.fromkeys(["closed", "0", "false", "f", "no", "n", "understorey", "understory", "canopy"], 0)


def add_habitat(
    study: Study, intervals: list[Interval], frames: list[pd.DataFrame], options: StageOptions
) -> None:
    """Add `gap` and `bright` to each frame, as they were at the start of each row's interval."""
    for frame in frames:
        frame["gap"] = frame["bright"] = np.nan
    if options.light:
        for frame, text in zip(frames, _variable(study, intervals, frames, options.light), strict=True):
            light = as_numbers(text, f"--light {options.light}")
            frame["bright"] = (light >= options.light_threshold).astype(float).where(light.notna())
    if options.canopy:
        for frame, text in zip(frames, _variable(study, intervals, frames, options.canopy), strict=True):
            frame["gap"] = text.str.casefold().map(_IN_GAP).astype(float)
            if len(odd := text[text.notna() & frame["gap"].isna()]):
                raise DataError(
                    f"--canopy {options.canopy} holds {odd.iloc[0]!r}. Write gap or closed, or 1 or 0."
                )
    elif gaps.surveys(study.conn, intervals[0].start.plot):
        for frame, (at, interval) in product(frames, enumerate(intervals)):
            rows = frame[frame["interval"] == at]
            classes = gap_classes(study, interval.start, rows, "costs")
            frame.loc[rows.index, "gap"] = classes.map(_IN_GAP).astype(float)


def _variable(
    study: Study, intervals: list[Interval], frames: list[pd.DataFrame], name: str
) -> list[pd.Series]:
    """For each frame, a column recorded with the plant, or else the condition of its quadrat."""
    by_interval = [stages.conditions(study.conn, interval.start, name) for interval in intervals]
    conditions = pd.concat(by_interval, keys=range(len(intervals))).to_dict()
    found = []
    for frame in frames:
        keys = zip(frame["interval"], frame["quadrat_id"], strict=True)
        values = pd.Series([conditions.get(key) for key in keys], frame.index, dtype="str")
        own = field_column(frame, name)
        found.append(values if own is None else own.fillna(values))
    if all(values.isna().all() for values in found):
        raise UsageError(
            f"Neither the plants nor their quadrats have a column {name!r}. Load it with the plants, or with "
            "`plotdb load quadrats`."
        )
    return found
