"""The three links of the patch model, each given as numbers or else estimated from the database."""

from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from plotdb.errors import DataError, StoreError, UsageError, choices
from plotdb.methods.patches.combined import Costs, Landing, Response
from plotdb.options import CommaList, Pairs
from plotdb.studies.gaps.dynamics import gap_dynamics
from plotdb.studies.gaps.options import GapOptions
from plotdb.studies.stage_matrix import cycles
from plotdb.studies.stage_matrix.costs import ADULTS, FRUIT, canopy_costs
from plotdb.studies.stage_matrix.cycles import ALIKE_LENGTH
from plotdb.studies.stage_matrix.diagnosis import warn_of_peculiarities, why_unknown
from plotdb.studies.stage_matrix.options import StageOptions
from plotdb.studies.stage_matrix.period import Period
from plotdb.studies.stage_matrix.population import Population, population
from plotdb.studies.stage_matrix.published import published
from plotdb.studies.study import Study

Share = Annotated[float, Field(ge=0, le=1)]

PAPER_SEED_COST = 0.2
LONGEST_CLOSURE_YEARS = 100


class Options(StageOptions, GapOptions):
    gap_rate: CommaList[Share] = Field(
        [],
        description="Yearly chances of a new gap in closed canopy. [default: as surveyed, and twice that]",
    )
    closure_years: float | None = Field(
        None,
        gt=0,
        le=LONGEST_CLOSURE_YEARS,
        description="Years that a gap stays open. [default: as surveyed]",
    )
    response: Response = Field("slow", description="How soon the costs set in as a gap closes.")
    cost: Pairs[Share] = Field(
        {},
        description="STAGE=SHARE lost under closed canopy; also adults= and fruit=. [default: estimated]",
    )
    male_cost: Pairs[Share] = Field({}, description="The same for males, where theirs differ.")
    dispersal: CommaList[Share] = Field(
        [0, 0.2, 0.4, 1], min_length=1, description="Shares of seeds that leave their patch."
    )
    landing: Landing = Field(
        "by-area", description="Where dispersed seeds land: anywhere, or only in other types of patch."
    )
    female_cost: CommaList[Annotated[float, Field(ge=0)]] = Field(
        [], description="Factors on adult females' costs, each run as a further set of scenarios."
    )


def canopy(study: Study, options: Options) -> tuple[list[float], float]:
    """The gap rates to try, and the closure time."""
    rates, closure = list(dict.fromkeys(options.gap_rate)), options.closure_years
    if rates and closure:
        return rates, closure
    surveyed = gap_dynamics(study, options).summary
    if not rates and np.isnan(surveyed["gap_rate"]):
        raise DataError(
            "The gap surveys give no rate of new gaps; `plotdb gaps` says why. Give one with --gap-rate."
        )
    closure = closure or surveyed["closure_years"]
    if not closure <= LONGEST_CLOSURE_YEARS:
        raise DataError(
            f"The surveys give a closure time of {closure:.0f} years, and the most is "
            f"{LONGEST_CLOSURE_YEARS}. Check the gaps' units and --encroachment, or give --closure-years."
        )
    return rates or sorted({surveyed["gap_rate"], min(2 * surveyed["gap_rate"], 1)}), closure


def demography(study: Study, options: Options) -> tuple[Period, Costs, pd.DataFrame]:
    """The life cycle in a new gap, and the costs of closure with a table of where each came from."""
    found = None if options.transitions is not None else population(study, options)
    period = published(study, options) if found is None else _in_gaps(study, found, options)
    warn_of_peculiarities(study, period)
    known = [*period.stages, ADULTS, FRUIT]
    for flag, names, allowed in (
        ("--cost", options.cost, known),
        ("--male-cost", options.male_cost, known[:-1]),
        ("--survivors", options.survivors, period.stages[: period.cycle.first_adult]),
    ):
        for name in set(names) - set(allowed):
            raise UsageError(f"{flag} cannot be given for {name!r}. {choices(name, allowed)}")
    if options.male_cost and len(period.sexes) == 1:
        raise UsageError(
            "--male-cost needs a life cycle of two sexes. Leave it out, or record or publish males."
        )
    return period, *_costs(study, found, period, options)


def _in_gaps(study: Study, found: Population, options: Options) -> Period:
    habitat = options.habitat or ("gap" if found.steps["gap"].notna().any() else "all")
    if habitat != "gap":
        study.warn(
            f"The matrix of {habitat} plants stands for a new gap. As far as they grew in shade, the costs "
            "of closure count twice and lambda is too low; with a gap map or --canopy, use --habitat gap."
        )
    period = cycles.pooled(study, found, habitat, options)
    if not abs(period.years - 1) <= ALIKE_LENGTH:
        length = "an unknown time" if np.isnan(period.years) else f"{period.years:.2g} years"
        raise DataError(
            f"The patch model moves a year at a time, but the plants' censuses are {length} apart. Date "
            "them, choose yearly ones with --from and --to, or give a yearly matrix with --transitions."
        )
    if np.isnan(period.cycle.projection.female_matrix).any():
        raise DataError(f"There is no matrix for a new gap (--habitat {habitat}): {why_unknown(period)}")
    return period


def _costs(
    study: Study, found: Population | None, period: Period, options: Options
) -> tuple[Costs, pd.DataFrame]:
    """A cost given for a stage outranks one given for all adults, which outranks an estimate."""
    names = [*period.stages, FRUIT]
    groups = pd.Series(np.where([*period.adults, False], ADULTS, names), names)

    def given(costs: dict[str, float]) -> pd.Series:
        return pd.Series([costs.get(name, costs.get(group)) for name, group in groups.items()], names, float)

    table = pd.DataFrame({"cost": given(options.cost), "source": "given"})
    lacking = groups[table["cost"].isna()]
    if names[0] in lacking and names[0] not in options.survivors:
        table.loc[names[0]] = PAPER_SEED_COST, "assumed"
        lacking = lacking.drop(names[0])
        study.warn(
            f"The seeds' cost is the paper's assumption, {PAPER_SEED_COST}. Set it with --cost {names[0]}=X.",
            "costs",
        )
    estimates = _estimates(study, found, set(lacking), options)
    table.loc[lacking.index] = pd.DataFrame(
        {"cost": lacking.map(estimates).astype(float), "source": "estimated"}
    )
    if len(period.sexes) == 2:
        table.insert(1, "male_cost", given(options.male_cost).fillna(table["cost"]).drop(FRUIT))
    by_sex = table.drop(index=FRUIT, columns="source").to_numpy().T
    return Costs(by_sex, table.loc[FRUIT, "cost"]), table.reset_index(names="stage")


def _estimates(
    study: Study, found: Population | None, wanted: set[str], options: Options
) -> dict[str, float]:
    unpublished = wanted - set(options.survivors)
    if unpublished and found is None:
        try:
            found = population(study, options)
        except (StoreError, DataError) as error:
            raise UsageError(f"{_ask(unpublished)} They cannot be estimated here. {error}") from None
    table = canopy_costs(study, found if unpublished else None, options)[0]
    estimates = (
        table[(table["sex"] == "all") & table["stage"].isin(wanted)].set_index("stage")["cost"].dropna()
    )
    if lacking := wanted - set(estimates.index):
        raise DataError(
            f"{_ask(lacking)} To estimate them takes plants both in and out of gaps (`plotdb load gaps`, "
            "--canopy or --light); `plotdb stage-matrix` shows the comparisons that can be made."
        )
    for group, cost in estimates[~estimates.between(0, 1)].items():
        study.warn(
            f"The estimated cost for {group}, {cost:.2f}, is held within 0 to 1. --cost sets another.",
            "costs",
        )
    return estimates.clip(0, 1).to_dict()


def _ask(groups: set[str]) -> str:
    return f"Costs of canopy closure are needed: {' '.join(f'--cost {group}=X' for group in sorted(groups))}."
