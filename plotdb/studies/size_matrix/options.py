"""The options of `size-matrix`."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from plotdb.methods.size_model.growth import GrowthForm
from plotdb.methods.size_model.logistic import MortalityDegree
from plotdb.options import CommaList, Pairs
from plotdb.studies.study import ClassBounds, PlotOptions

EVERY_PERIOD = "*"
CLOSED, OPEN = "closed", "open"
MOST_CLASSES = 60

_RANGE = re.compile(r"(\d+(?:\.\d+)?)(?:-(\d+(?:\.\d+)?)|\+)")

Positive = Annotated[float, Field(gt=0)]
Factor = Annotated[float, Field(gt=0, le=1e6)]


def _for_periods(value: Any) -> Any:
    """A value without a period's name is for every period."""
    if isinstance(value, Mapping):
        return value
    items = value if isinstance(value, list | tuple) else [value]
    return [item if "=" in str(item) else f"{EVERY_PERIOD}={item}" for item in items]


def _whole(value: Any) -> Any:
    return int(value) if str(value).isdecimal() else value


def _auto(value: Any) -> Any:
    return None if isinstance(value, str | list) and value in ("auto", ["auto"]) else value


def dbh_ranges(group: str) -> list[tuple[float, float]]:
    """The ranges in a size group such as `2-16 40+`."""
    found = [_RANGE.fullmatch(part) for part in group.split()]
    if not found or not all(found):
        raise ValueError("write ranges of dbh with spaces between them, as in '4-16' or '2-16 40+'")
    return [(float(match[1]), float(match[2] or np.inf)) for match in found if match]


def _size_group(group: str) -> str:
    dbh_ranges(group)
    return group


class PublishedPeriod(BaseModel):
    """A printed matrix, with reproduction in its first row, and perhaps the 95% limits of its lambda."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    years: Annotated[float, Field(ge=0.01)]
    matrix: list[list[Annotated[float, Field(ge=0, le=1e9)]]]
    limits: tuple[float, float] | None = None


class Options(PlotOptions):
    all_species: bool = Field(False, description="Analyse every species that has enough trees.")
    min_trees: int = Field(50, ge=1, description="Starting trees that --all-species asks of each period.")
    min_dbh: Positive | None = Field(
        None,
        description="Minimum dbh in cm. [default: the first class limit, else 2 or the censuses' minimum]",
    )
    classes: Annotated[ClassBounds | None, BeforeValidator(_auto)] = Field(
        None, description="Lower limits of the size classes in cm, or auto. [default: auto]"
    )
    period: Pairs[str] = Field(
        {},
        description="NAME=FROM:TO, by census labels. Periods named closed and open start the experiments. "
        "[default: each census with the next]",
    )
    event: str | None = Field(
        None, description="A stored event; the closed period ends before it, and the open one spans it."
    )
    method: Literal["curves", "frequencies"] = Field(
        "curves", description="Build the matrix from fitted curves or from observed transitions."
    )
    growth: Annotated[Pairs[GrowthForm], BeforeValidator(_for_periods)] = Field(
        {}, description="linear, plateau or aic; PERIOD=FORM for one period. [default: aic]"
    )
    mortality_degree: Annotated[
        Pairs[Annotated[MortalityDegree, BeforeValidator(_whole)]], BeforeValidator(_for_periods)
    ] = Field(
        {},
        description="Of the polynomial in log dbh: 0 to 3, or aic; PERIOD=N for one period. [default: aic]",
    )
    reproductive_dbh: Positive | None = Field(
        None, description="Trees from this dbh in cm reproduce equally. [default: overstory trees do]"
    )
    overstory: CommaList[str] = Field(
        ["overstory", "overstorey", "canopy", "emergent"], description="The canopy layers that are overstory."
    )
    trim: bool = Field(
        True, description="Leave unbelievable increments out of the growth curve, as `rates` does."
    )
    bootstrap: int = Field(1000, ge=0, le=100_000, description="Bootstrap replicates; 0 for no limits.")
    every: CommaList[Annotated[float, Field(gt=0, le=10_000)]] = Field(
        [10, 15, 20, 30, 50, 75, 100, 150, 200], description="Years between disturbances."
    )
    fecundity_factors: CommaList[Factor] = Field(
        [0.002, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 512], description="Multipliers of fecundity to try."
    )
    survival_factors: CommaList[Annotated[float, Field(ge=0, le=1)]] = Field(
        [1, 0.95, 0.9, 0.85, 0.75, 0.5], description="Multipliers of survival to try."
    )
    size_group: CommaList[Annotated[str, AfterValidator(_size_group)]] = Field(
        [],
        description="Classes whose rates are scaled and swapped together, as in 4-16, 40+ or '2-16 40+'. "
        "[default: thirds of the classes]",
    )
    published: dict[str, PublishedPeriod] = Field(
        {}, description="For study files: printed matrices to analyse in place of a database."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.all_species and self.species:
            raise ValueError("Give --species or --all-species, not both")
        if self.period and self.event:
            raise ValueError("Give --period or --event, not both")
        if self.classes and not (2 <= len(self.classes) <= MOST_CLASSES and self.classes[0] > 0):
            raise ValueError(
                f"--classes takes 2 to {MOST_CLASSES} lower limits above 0, as in 2,10,30, or auto"
            )
        if self.classes and self.min_dbh not in (None, self.classes[0]):
            raise ValueError(
                f"The first of --classes ({self.classes[0]:g}) must be --min-dbh ({self.min_dbh:g}); change "
                "either"
            )
        for name, period in self.published.items():
            if {len(period.matrix), *map(len, period.matrix)} != {
                len(self.classes or ())
            } or not self.classes:
                raise ValueError(
                    f"The published matrix {name} needs a row and a column for each of `classes`"
                )
            if period.limits and period.limits[0] > period.limits[1]:
                raise ValueError(f"Give the limits of the published matrix {name} with the lower first")
        return self
