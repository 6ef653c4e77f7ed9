"""The thresholds of the checks."""

from pydantic import Field

from plotdb.methods.rates import MAX_GROWTH_CM_A_YEAR, MAX_HOM_CHANGE, MAX_SHRINKAGE_SD
from plotdb.options import BaseOptions


class Limits(BaseOptions):
    """Those of growth are the ones by which `rates` trims."""

    max_growth: float = Field(MAX_GROWTH_CM_A_YEAR, gt=0, description="Believable growth, in cm a year.")
    max_shrinkage: float = Field(0.1, ge=0, description="Believable shrinkage, in cm a year.")
    shrinkage_sd: float = Field(
        MAX_SHRINKAGE_SD, gt=0, description="Shrinkage under this many measurement errors is always believed."
    )
    max_hom_change: float = Field(
        MAX_HOM_CHANGE,
        ge=0,
        description="The share by which a height of measurement may differ, as the same.",
    )
    max_recruit_growth: float = Field(
        2, gt=0, description="How fast a recruit may have grown past the minimum dbh, in cm a year."
    )
    max_dbh: float = Field(400, gt=0, description="The largest believable dbh, in cm.")
    max_move: float = Field(
        2, ge=0, description="How far a stem's position may shift between censuses, in m."
    )
    max_spread: float = Field(10, gt=0, description="How far apart the stems of one tree may stand, in m.")
    edge_tolerance: float = Field(
        0.1, ge=0, description="How far outside its plot or quadrat a stem may be mapped, in m."
    )
    max_date_gap: int = Field(
        180, gt=0, description="Days from all other fieldwork that make a date a stray."
    )
