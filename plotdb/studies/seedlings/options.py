"""What a user can set in the seedling analysis."""

import itertools
from typing import Annotated, Literal

from pydantic import Field, field_validator

from plotdb.options import CommaList, Pairs
from plotdb.studies.study import PlotOptions

# The model's own terms, and the columns that stand beside the conditions in the tables.
_RESERVED = {
    *("intercept", "old", "new", "find", "transect", "year", "age", "census", "quadrat", "replicates"),
    *("mean", "sd", "median", "lower", "upper", "ess", "r_hat"),
}

Scale = Annotated[float, Field(ge=1e-3, le=1e3)]


class Options(PlotOptions):
    effect: CommaList[str] = Field(
        [], description="A condition (gap), an interaction (gap:shrub), or all three (gap*shrub). Repeatable."
    )
    source: Literal["counts", "plants"] | None = Field(
        None, description="Stored counts, or counts made from tagged plants; by default the first there is."
    )
    unlisted: Literal["missing", "zero"] = Field(
        "missing", description="What it means if a quadrat's count lists other species but not this one."
    )
    border: float | None = Field(
        None,
        ge=0,
        description="Take gap from the stored gaps, and leave out quadrats within this many m of one.",
    )
    leave_out: Pairs[str] = Field({}, description="CONDITION=VALUE: leave out such quadrats. Repeatable.")
    prior_effect_sd: Scale = Field(5, description="Fixed effects and the age effect are Normal(0, this).")
    prior_spread_sd: Scale = Field(2, description="sd_transect and sd_year are half-Normal(this).")
    prior_find: CommaList[Annotated[float, Field(gt=0)]] = Field(
        [1, 1], min_length=2, max_length=2, description="A,B: the find probability is Beta(A, B)."
    )
    prior_rate_mean: float | None = Field(
        None,
        ge=-20,
        le=20,
        description="Prior mean of the log germination rates: 0, unless counts are large.",
    )
    prior_rate_sd: Scale = Field(3, description="Prior sd of the log germination rates.")
    chains: int = Field(4, ge=2, description="Chains to run.")
    draws: int = Field(1000, ge=10, description="Draws kept from each chain.")
    warmup: int = Field(300, ge=50, description="Draws that each chain first spends on tuning.")
    target_accept: float = Field(
        0.8, ge=0.5, lt=1, description="Raise it towards 1 if there are divergences."
    )

    @field_validator("effect")
    @classmethod
    def _name_conditions(cls, effects: list[str]) -> list[str]:
        for effect in effects:
            for name in _names(effect.replace("*", ":")):
                if not name:
                    raise ValueError("write an effect as gap, gap:shrub or gap*shrub")
                if name in _RESERVED:
                    raise ValueError(
                        f"{name} is one of the model's own names, and cannot serve as a condition"
                    )
        return effects

    @property
    def effects(self) -> list[tuple[str, ...]]:
        """Each effect once, as the conditions that it multiplies."""
        found: dict[frozenset[str], tuple[str, ...]] = {}
        for effect in self.effect:
            parts = effect.split("*")
            for size in range(1, len(parts) + 1):
                for chosen in itertools.combinations(parts, size):
                    names = _names(":".join(chosen))
                    found.setdefault(frozenset(names), names)
        return list(found.values())

    @property
    def conditions(self) -> list[str]:
        return list(dict.fromkeys(name for effect in self.effects for name in effect))


def _names(effect: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name.strip().lower() for name in effect.split(":")))
