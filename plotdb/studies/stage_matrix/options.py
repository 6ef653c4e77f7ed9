"""The options that make a life cycle, which `stage-matrix` and `patches` share."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from plotdb.options import CommaList, Pairs
from plotdb.studies.matrix.inputs import Source
from plotdb.studies.study import ClassBounds, PlotOptions

Habitat = Literal["all", "gap", "closed"]


def survivor_counts(text: str) -> tuple[int, int, int, int]:
    """Survivors and totals in high and then low light, from "18/24,44/116"."""
    found = re.fullmatch(r"(\d+)/(\d+),(\d+)/(\d+)", text.replace(" ", ""))
    bright_alive, bright, shaded_alive, shaded = map(int, found.groups()) if found else (0, 0, 0, 0)
    if not (bright and shaded) or bright_alive > bright or shaded_alive > shaded:
        raise ValueError("write survivors over totals in high and then low light, as in 18/24,44/116")
    return bright_alive, bright, shaded_alive, shaded


class StageOptions(PlotOptions):
    stages: CommaList[str] = Field([], description="Names of the recorded stages, youngest first.")
    size: str | None = Field(
        None,
        description="Size: volume, height, basal-diameter, dbh, ramets, or any other recorded column. "
        "[default: the first of those four that was recorded]",
    )
    classes: ClassBounds | None = Field(None, description="Lower bounds of size classes, to use as stages.")
    first_adult: str | None = Field(
        None, description="The smallest adult stage. [default: the first to fruit]"
    )
    sexes: int | None = Field(None, ge=1, le=2, description="1 or 2. [default: 2 if both were recorded]")
    primary_sex_ratio: float = Field(1, ge=0.001, le=1000, description="Male seeds for each female one.")
    seeds_per_fruit: float = Field(1, gt=0, le=1e9, description="Seeds in each fruit counted.")
    blank_fruits: Literal["zero", "unknown"] | None = Field(
        None, description="What an empty fruit count means. [default: zero only if no 0 is ever written]"
    )
    young: Literal["tagged", "counted"] | None = Field(
        None, description="Whether seedlings are tagged, or counted in quadrats. [default: as recorded]"
    )
    quadrat_area: float | None = Field(None, gt=0, description="The m2 of each quadrat that has no outline.")
    habitat: Habitat | None = Field(
        None, description="Whose matrix to make. [default: all; in `patches`, gap if gaps are known]"
    )
    canopy: str | None = Field(
        None,
        description="A column or quadrat condition that is 1, yes or 'gap' in gaps. [default: the gap map]",
    )
    light: str | None = Field(
        None, description="A column or quadrat condition of light, for the young's costs."
    )
    light_threshold: float = Field(100, description="The least --light that counts as high.")
    bootstrap: int = Field(1000, ge=0, le=100_000, description="Bootstrap replicates; 0 for none.")
    transitions: Source | None = Field(
        None, description="A published matrix of survival and growth, seeds first, instead of the database."
    )
    male_transitions: Source | None = Field(
        None, description="The same for males, making it two-sex. [default: as females]"
    )
    fertility: Pairs[Annotated[float, Field(ge=0, le=1e12)]] = Field(
        {}, description="STAGE=SEEDS, of both sexes, for each mother; with --transitions."
    )
    variances: Source | None = Field(
        None, description="The variance of each entry of the published female matrix."
    )
    survivors: Pairs[str] = Field(
        {}, description="STAGE=18/24,44/116: published survivors in high and in low light, for its cost."
    )

    @field_validator("stages")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        if len(set(names)) < len(names):
            raise ValueError("name each stage once")
        return names

    @field_validator("survivors")
    @classmethod
    def _counts(cls, given: dict[str, str]) -> dict[str, str]:
        for text in given.values():
            survivor_counts(text)
        return given

    @model_validator(mode="after")
    def _published_together(self) -> Self:
        if self.transitions is None and (self.male_transitions or self.fertility or self.variances):
            raise ValueError(
                "--male-transitions, --fertility and --variances go with --transitions; give it too"
            )
        if self.transitions is not None and not any(self.fertility.values()):
            raise ValueError("--transitions needs the seeds of its adult stages, as in --fertility large=190")
        return self

    @property
    def female_share(self) -> float:
        return 1 / (1 + self.primary_sex_ratio)
