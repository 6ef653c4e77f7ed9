"""The options that give a gap rate and closure time, which `gaps` and `patches` share."""

from typing import Annotated

from pydantic import Field, field_validator

from plotdb.errors import UsageError
from plotdb.options import BaseOptions, Pairs
from plotdb.studies.study import PlotOptions

Positive = Annotated[float, Field(gt=0)]


class PublishedSurvey(BaseOptions):
    surveyed_m2: Positive = Field(description="The area of the tract.")
    mapped: int = Field(gt=0, description="The gaps mapped at first.")
    relocated: int = Field(gt=0, description="The old gaps seen at the resurvey.")
    new: int = Field(ge=0, description="The new gaps seen at the resurvey.")
    old_mean_m2: Positive = Field(description="The mean area of old gaps.")
    new_mean_m2: Positive = Field(description="The mean area of new gaps.")
    width_m: Positive = Field(description="The mean of the gaps' shorter axes.")
    years: Positive = 1.0


class GapOptions(PlotOptions):
    encroachment: float = Field(0.35, ge=0.01, description="How fast crowns spread into a gap, in m a year.")
    survey: Pairs[float] = Field(
        {},
        description="A published partial resurvey, instead of the database: each of "
        f"{', '.join(PublishedSurvey.model_fields)}.",
    )

    @field_validator("survey")
    @classmethod
    def _is_whole(cls, given: dict[str, float]) -> dict[str, float]:
        try:
            if given:
                PublishedSurvey.parse(given)
        except UsageError as error:
            raise UsageError(f"In --survey: {str(error).replace('--', '')}") from None
        return given
