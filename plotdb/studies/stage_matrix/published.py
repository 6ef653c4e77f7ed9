"""A life cycle from published matrices and fertilities."""

import numpy as np
import pandas as pd

from plotdb.errors import DataError, UsageError, choices
from plotdb.ingest.readers import ReadOptions
from plotdb.methods.arrays import Floats
from plotdb.methods.stages.life_cycle import LifeCycle
from plotdb.studies.matrix.inputs import read_entries
from plotdb.studies.stage_matrix.options import StageOptions
from plotdb.studies.stage_matrix.period import Period
from plotdb.studies.study import Study


def published(study: Study, options: StageOptions) -> Period:
    females = _entries(study, options, "transitions")
    count = len(females)
    stages = options.stages or list(females.columns)
    if len(stages) != count or count < 2:
        raise UsageError(
            f"--transitions has {count} stages and --stages {len(stages)}. Give two or more, seeds first."
        )
    if set(stages) == set(females.columns):
        females = females.loc[stages, stages]

    def like_females(name: str) -> Floats:
        return _entries(study, options, name, like=list(females.columns)).to_numpy()

    sexes = [females.to_numpy()]
    if options.male_transitions or options.sexes == 2 or options.primary_sex_ratio != 1:
        if options.sexes == 1:
            raise UsageError("--male-transitions and --primary-sex-ratio need two sexes. Leave out --sexes.")
        sexes.append(like_females("male_transitions") if options.male_transitions else sexes[0])
    elif options.sexes is None:
        study.note(
            "The life cycle has one sex, so every seed can be a mother. If half are male, add --sexes 2."
        )
    if (over := np.array(sexes).sum(axis=1).max(axis=0)[1:] > 1.01).any():
        raise DataError(
            f"More than all of stage {stages[1 + over.argmax()]} survive. The transitions hold survival and "
            "growth only, with a column for each stage now: leave reproduction out, and give it with "
            "--fertility."
        )
    for name in (*options.fertility, options.first_adult or stages[1]):
        if name not in stages[1:]:
            raise UsageError(
                f"The published matrix has no plants of a stage {name!r}. {choices(name, stages[1:])}"
            )
    fertility = np.array([options.fertility.get(stage, 0.0) for stage in stages])
    first_adult = stages.index(options.first_adult) if options.first_adult else int((fertility > 0).argmax())
    cycle = LifeCycle(
        np.array(sexes), fertility, first_adult, options.female_share if len(sexes) == 2 else 1.0
    )
    variances = np.full((len(sexes) * count,) * 2, np.nan)
    if options.variances:
        variances[:count, :count] = like_females("variances")
    else:
        study.warn(
            "Lambda has no limits, as the published matrix has no variances. Give them with --variances."
        )
    return Period("published", stages, cycle, 1.0, variances, np.full((len(sexes), count), np.nan))


def _entries(study: Study, options: StageOptions, name: str, like: list[str] | None = None) -> pd.DataFrame:
    return read_entries(study, getattr(options, name), options.flag(name), ReadOptions(), like)
