"""The options of `survival`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from plotdb.studies.study import ClassBounds, PlotOptions
from plotdb.studies.subpopulations.options import PAPER_CLASSES

_MOST_RADII = 200


class Options(PlotOptions):
    min_dbh: float = Field(7.6, gt=0, description="Smallest dbh of targets and neighbours, in cm.")
    canopy_dbh: float = Field(41, gt=0, description="Smallest dbh of a canopy tree, in cm.")
    min_radius: float = Field(3, gt=0, description="Smallest radius to try, in m.")
    max_radius: float = Field(30, gt=0, description="Largest radius to try, in m; also the edge buffer.")
    radius_step: float = Field(1, gt=0, description="Step between radii, in m.")
    model: Literal["cox", "cloglog"] = Field(
        "cox", description="Cox's model, or the complementary log-log model for deaths known to an interval."
    )
    by: Literal["neighbourhood", "size", "species"] = Field(
        "neighbourhood", description="What divides the trees into groups for the survival curves."
    )
    classes: ClassBounds = Field(
        list(PAPER_CLASSES), description="Lower bounds of the size classes for --by size, in cm."
    )

    @property
    def radii_m(self) -> list[float]:
        steps = int((self.max_radius - self.min_radius) / self.radius_step + 1e-9)
        radii = [round(self.min_radius + k * self.radius_step, 9) for k in range(steps + 1)]
        return radii if any(radius % 1 for radius in radii) else list(map(int, radii))

    @model_validator(mode="after")
    def _radii_can_be_tried(self) -> Self:
        if self.min_radius > self.max_radius:
            raise ValueError(
                f"--min-radius ({self.min_radius:g}) is above --max-radius ({self.max_radius:g}); lower it"
            )
        if (self.max_radius - self.min_radius) / self.radius_step >= _MOST_RADII:
            raise ValueError(f"At most {_MOST_RADII} radii can be tried; raise --radius-step")
        return self
