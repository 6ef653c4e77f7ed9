"""What can be set for `subpopulations`. The defaults are the paper's."""

from typing import Literal, Self

from pydantic import Field, model_validator

from plotdb.options import CommaList
from plotdb.queries.neighbours import Competition, Measure, Neighbours
from plotdb.studies.study import ClassBounds, PlotOptions

PAPER_CLASSES = (7.6, 19.9, 39.1)


class Options(PlotOptions):
    species: CommaList[str] = Field(min_length=1, description="The target species; several are pooled.")
    min_dbh: float | None = Field(
        None,
        gt=0,
        description="Minimum dbh in cm, of targets and neighbours; by default the first class's, 7.6.",
    )
    classes: ClassBounds | Literal["auto"] | None = Field(
        None, description="Lower bounds of the size classes in cm; by default the minimum, 19.9 and 39.1."
    )
    radius: float = Field(12, gt=0, description="Neighbourhood radius in m, and so the edge buffer.")
    canopy_dbh: float = Field(
        41, gt=0, description="The dbh in cm from which a dead neighbour is a disturbance."
    )
    competition: Competition = Field("asymmetric", description="Whether only larger neighbours crowd a tree.")
    neighbours: Neighbours = Field("all", description="Which species crowd a tree.")
    measure: Measure = Field("density", description="Crowding as a count of neighbours, or their basal area.")
    cut: float | None = Field(
        None, ge=0, description="Crowding above this is high; by default it halves the trees."
    )
    min_trees: int = Field(
        100, ge=0, description="Pool high and low crowding if either has fewer starting trees."
    )
    dead_species: CommaList[str] = Field(
        [], description="Add a group: trees beside dead canopy trees of these."
    )
    bootstrap: int = Field(1000, ge=0, le=1_000_000, description="Bootstrap replicates; 0 for no limits.")
    recruitment: Literal["back-calculated", "counted"] = Field(
        "back-calculated",
        description="Which recruits per large tree complete the matrices that are projected.",
    )
    horizon: float = Field(100, gt=0, le=10_000, description="Years to project.")

    @property
    def given_classes(self) -> list[float]:
        return self.classes if isinstance(self.classes, list) else []

    @property
    def min_dbh_cm(self) -> float:
        return self.min_dbh or (self.given_classes or PAPER_CLASSES)[0]

    @model_validator(mode="after")
    def _classes_start_at_the_minimum(self) -> Self:
        if self.given_classes and not 0 < self.min_dbh_cm <= self.given_classes[0]:
            raise ValueError("--classes must start above 0, and not below --min-dbh")
        return self
