"""The rules, in the order in which their findings are listed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from plotdb.checks.limits import Limits
from plotdb.checks.records import Stand, Visit
from plotdb.checks.rules import identity, position, size, timing


@dataclass(frozen=True)
class Rule:
    """An error cannot be true as recorded; a warning is only unlikely."""

    severity: Literal["error", "warning"]
    meaning: str
    of_plot: Callable[[Stand, Limits], Iterator[pd.DataFrame]] | None = None
    of_census: Callable[[Visit, Limits], Iterator[pd.DataFrame]] | None = None


RULES = {
    "two-species": Rule("error", "One tree with two species", identity.shared_tree_id, identity.mixed_stems),
    "repeated-tag": Rule("error", "One tag on two trees or stems", identity.repeated_tag),
    "dead-then-alive": Rule("error", "Recorded dead, and later alive", of_census=timing.dead_then_alive),
    "outside-plot": Rule("error", "Mapped outside the plot", position.outside_plot),
    "unit-slip": Rule("warning", "A size probably in another unit", of_census=size.unit_slip),
    "growth": Rule("warning", "Growth beyond belief", of_census=size.growth),
    "changed-species": Rule("warning", "Another species than before", of_census=identity.changed_species),
    "changed-position": Rule("warning", "Another position than before", of_census=position.changed_position),
    "scattered-stems": Rule("warning", "Stems of one tree far apart", position.scattered_stems),
    "outside-quadrat": Rule("warning", "Mapped outside its quadrat", position.outside_quadrat),
    "date-outside-census": Rule("warning", "Dated outside its census", of_census=timing.date_outside_census),
    "large-recruit": Rule("warning", "A recruit too large to be new", of_census=size.large_recruit),
    "not-revisited": Rule("warning", "A live stem not found again", of_census=timing.not_revisited),
    "shrinkage": Rule("warning", "Shrinkage beyond belief", of_census=size.shrinkage),
}
