"""The share of a plot in canopy gaps, how fast they open and close, and what lies in them."""

from typing import Literal

import pandas as pd
from pydantic import Field

from plotdb.errors import UsageError
from plotdb.options import CommaList
from plotdb.queries import gaps
from plotdb.studies.citations import CIPOLLINI_1994
from plotdb.studies.gaps.dynamics import gap_dynamics
from plotdb.studies.gaps.options import GapOptions
from plotdb.studies.study import About, Study

ABOUT = About(
    title="Canopy gaps",
    methods=(
        "Gap cover is the union of the gaps' outlines within the surveyed ground; gaps with no position "
        "add their whole area, as an ellipse where two axes were measured. The gap rate is the yearly "
        "chance that ground under closed canopy becomes part of a new gap. A partial resurvey is scaled up "
        "by the share of new gaps among those visited. Closure time is a gap's shorter axis over twice the "
        "yearly spread of the crowns around it."
    ),
    example="plotdb gaps --plot north --classify stems --out gaps",
    citation=CIPOLLINI_1994,
)


class Options(GapOptions):
    classify: CommaList[Literal["stems", "quadrats"]] = Field(
        [], description="Add a table that classes each of these as gap, border or closed at each survey."
    )
    border: float = Field(
        0, ge=0, description="Width in m of the strip around gaps that is classed as border."
    )


def run(study: Study, options: Options) -> None:
    if options.survey and options.classify:
        raise UsageError("A published --survey has no map to --classify by. Leave one of them out.")
    if options.species:
        study.warn("--species has no bearing on gaps. To compare a species in and out, try `rates --by gap`.")
    found = gap_dynamics(study, options)
    study.table("cover", found.cover, "The ground in gaps at each survey.")
    study.table("turnover", found.turnover, "New gaps in what had been closed canopy; gap_rate is yearly.")
    study.table("dynamics", pd.DataFrame([found.summary]), "All surveys together, as `patches` uses them.")
    for kind in dict.fromkeys(options.classify):
        classed = pd.concat(
            gaps.classed(study.conn, survey.census, kind, options.border).assign(census=survey.census.label)
            for survey in found.surveys
        )
        if classed.empty or classed["canopy"].hasnans:
            study.warn(
                f"Some or all {kind} have no position, or lie beyond the surveyed ground, and so have no "
                "class. Load any positions that are lacking.",
                kind,
            )
        study.table(kind, classed, f"The canopy over the {kind} at each survey.", detail=True)
    study.figure_data["maps"] = {
        survey.census.label: (survey.ground, survey.open["outline"].dropna().tolist())
        for survey in found.surveys
    }
