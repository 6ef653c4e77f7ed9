"""The conditions of each quadrat at each count, from the quadrat table or from mapped gaps."""

from dataclasses import dataclass

import pandas as pd

from plotdb.errors import DataError, UsageError, choices
from plotdb.methods.seedlings.design import condition_classes, typed_condition
from plotdb.queries import gaps, stages
from plotdb.queries.seedlings import condition_names
from plotdb.studies.seedlings.options import Options
from plotdb.studies.selection import Selection
from plotdb.studies.study import Study

_VISIT = ["quadrat_id", "census_id"]
_CANOPY = ":canopy"  # no effect can name this column


@dataclass(frozen=True)
class Sample:
    """The counts that are kept. A step has the same index as the visit that starts it."""

    steps: pd.DataFrame
    visits: pd.DataFrame
    conditions: pd.DataFrame
    """At each visit."""
    classes: pd.DataFrame
    """The same, with measurements cut into thirds."""


def with_conditions(study: Study, options: Options, chosen: Selection, steps: pd.DataFrame) -> Sample:
    """Attach the conditions, and drop the steps that start without one or with one that is to be left out."""
    visits = _visits(steps)
    visits["census_order"] = visits["census_id"].map(
        {census.id: census.ordinal for census in chosen.censuses}
    )
    text = _read(study, options, chosen, visits)
    starts = visits.index < len(steps)
    kept = pd.Series(True, visits.index)

    def drop(where: pd.Series, why: str) -> None:
        if lost := (where & kept & starts).sum():
            study.warn(f"{lost:,} of {len(steps):,} quadrat-years are left out: {why}.")
        kept[where] = False
        if not kept[starts].any():
            raise DataError(f"Every quadrat is left out, the last of them because {why}.")

    for name, value in options.leave_out.items():
        values = text[name.lower()]
        if not (unwanted := values.str.casefold() == value.casefold()).any():
            raise UsageError(
                f"No quadrat has {name}={value}. {choices(value, sorted(values.dropna().unique()))}"
            )
        drop(unwanted, f"their {name} is {value}")
    if _CANOPY in text:
        drop(text[_CANOPY].isna(), "they have no position, which `plotdb load quadrats` would give them")
        drop(text[_CANOPY] == "border", f"they lie within {options.border or 0:g} m of a gap")
    for name in options.conditions:
        drop(text[name].isna(), f"they have no value of {name} at the start of the year")

    typed = text.loc[kept, options.conditions].copy()
    for name in typed:
        typed[name] = typed_condition(typed[name])
    return Sample(steps[kept[starts]], visits[kept], typed, condition_classes(typed))


def _visits(steps: pd.DataFrame) -> pd.DataFrame:
    """The start of every step, under the step's own index; then the ends that start none."""
    ends = [
        steps.rename(
            columns={
                f"{side}_census_id": "census_id",
                f"{side}_census": "census",
                f"new_{end}": "new",
                f"old_{end}": "old",
            }
        )
        for side, end in (("from", "start"), ("to", "end"))
    ]
    both = pd.concat(ends, ignore_index=True)
    return both.drop_duplicates(_VISIT)[[*_VISIT, "transect", "census", "new", "old"]]


def _read(study: Study, options: Options, chosen: Selection, visits: pd.DataFrame) -> pd.DataFrame:
    stored = condition_names(study.conn, chosen.plot)
    wanted = dict.fromkeys([*options.conditions, *map(str.lower, options.leave_out)])
    mapped = options.border is not None or (
        "gap" in wanted and "gap" not in stored and bool(gaps.surveys(study.conn, chosen.plot))
    )
    for name in wanted:
        if name not in stored and not (mapped and name == "gap"):
            raise UsageError(
                f"The quadrats of plot {chosen.plot.name} have no condition {name!r}. "
                f"{choices(name, stored)} Conditions are the extra columns of `plotdb load seedlings` or "
                "`load quadrats`."
            )
    parts = []
    for census in chosen.censuses:
        quadrats = visits.loc[visits["census_id"] == census.id, "quadrat_id"]
        if quadrats.empty:
            continue
        columns = {name: stages.conditions(study.conn, census, name) for name in wanted}
        if mapped:
            columns[_CANOPY] = gaps.quadrat_canopy(study.conn, census, options.border or 0)
            columns["gap"] = columns[_CANOPY].map({"gap": "1", "closed": "0"})
        parts.append(
            pd.DataFrame(
                {name: quadrats.map(values) for name, values in columns.items()}, quadrats.index, dtype="str"
            )
        )
    return pd.concat(parts).loc[visits.index]
