"""Mortality, recruitment and growth, for a whole plot or by group."""

from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field

from plotdb.errors import DataError, some_of
from plotdb.methods import rates
from plotdb.methods.classes import class_labels, size_class
from plotdb.options import CommaList
from plotdb.queries.fates import FATES, Unit
from plotdb.queries.plots import Interval
from plotdb.studies.gaps.classes import gap_classes
from plotdb.studies.increments import usable_increments
from plotdb.studies.selection import Selection
from plotdb.studies.study import About, ClassBounds, PlotOptions, Study

ABOUT = About(
    title="Mortality, recruitment and growth",
    methods=(
        "Mortality is ln(N/S)/T and recruitment ln(N_end/S)/T, where S of N starting individuals were "
        "alive at the end, N_end adds the recruits to S, and T is the mean of the individuals' own "
        "intervals in years. Their 95% limits come from the beta distribution, and annual equivalents are "
        "1 - exp(-rate). Missing individuals are left out; one that shrank below the minimum dbh is not a "
        "death.\n\n"
        "Growth is the mean yearly change in dbh of stems measured alive at both censuses, with Student's "
        "t limits. A tree whose main stem changed is left out. Unless trimming was turned off, so are "
        "stems whose height of measurement changed by over 5%, that grew over 7.5 cm a year, or that "
        "shrank by four or more standard deviations of measurement error."
    ),
    example="plotdb rates --by species --min-dbh 10",
)

_USUAL_CLASSES = (5, 10, 20, 40, 80)


def _spelling(name: Any) -> Any:
    return "size-class" if name in ("size", "class", "size_class", "size class") else name


Grouping = Annotated[Literal["species", "size-class", "quadrat", "gap"], BeforeValidator(_spelling)]


class Options(PlotOptions):
    min_dbh: float | None = Field(
        None, ge=0, description="Minimum dbh in cm; by default the censuses' own, if set."
    )
    unit: Unit = Field("tree", description="What counts as an individual.")
    by: CommaList[Grouping] = Field([], description="Group by these; repeat the flag to cross them.")
    classes: ClassBounds | None = Field(
        None, description="Group by size class, with these lower bounds in cm, not 5, 10, 20, 40, 80."
    )
    trim: bool = Field(
        True, description="Leave implausible growth and changed measuring heights out of growth."
    )


def run(study: Study, options: Options) -> None:
    chosen = Selection(study, options)
    wanted = ["species"] * (len(chosen.species) == 1) + options.by + ["size-class"] * bool(options.classes)
    by = [name.replace("-", "_") for name in dict.fromkeys(wanted)]
    rate_tables, fate_rows = [], []
    for interval in chosen.intervals():
        min_dbh = interval.min_dbh_cm if options.min_dbh is None else options.min_dbh
        found = chosen.fates(interval, min_dbh, unit=options.unit)
        if found.empty:
            study.warn(f"From {interval}, no {options.unit} reaches {min_dbh:g} cm. Try a lower --min-dbh.")
        heading = interval.labels | {"years": interval.years, "min_dbh": min_dbh}
        counts = found["fate"].value_counts()
        fate_rows += [{"fate": f, **heading, f"{options.unit}s": counts[f]} for f in FATES if f in counts]

        if "size_class" in by:
            found["size_class"] = _size_classes(found, min_dbh, options.classes)
        if "gap" in by:
            found["gap"] = gap_classes(study, interval.start, found, "rates")
        table = _rates(found, by, options.trim)
        _warn_of_undefined(study, interval, table, by, measured=found["dbh_start"].notna().any())
        rate_tables.append(table.assign(**heading)[[*by, *heading, *table.columns.drop(by)]])

    table = pd.concat(rate_tables)
    if "gap" in by and len(table) and table["gap"].isna().all():
        raise DataError(
            f"--by gap can class nothing in plot {chosen.plot.name}. It needs stem positions, and mapped "
            "gaps from a census at or before an interval's start. Load them with `plotdb load gaps`; "
            "`plotdb plot` shows the order of the censuses."
        )
    study.table("rates", table, "Rates a year and dbh growth in cm a year, with 95% limits.")
    fate_columns = ["fate", *heading, f"{options.unit}s"]
    study.table(
        "fates", pd.DataFrame(fate_rows, columns=fate_columns), f"What became of the {options.unit}s."
    )
    study.figure_data["by"] = by


def _size_classes(found: pd.DataFrame, min_dbh: float, given: list[float] | None) -> pd.Categorical:
    """The class at the start; a recruit's is its class at the end."""
    bounds = [min_dbh, *(bound for bound in given or _USUAL_CLASSES if bound > min_dbh)]
    dbh = found["dbh_start"].where(found["fate"] != "recruited", found["dbh_end"])
    return pd.Categorical.from_codes(size_class(dbh, bounds), class_labels(bounds))


def _rates(found: pd.DataFrame, by: list[str], trim: bool) -> pd.DataFrame:
    increment, excluded = usable_increments(found, trim)
    fate = found["fate"]
    survivor = fate.isin(["survived", "shrank"])
    groups = found.assign(
        **excluded,
        growth=increment / found["years"],
        everyone=pd.Categorical([0] * len(found), [0]),
        n_start=found["starting"],
        survivors=survivor,
        shrank=fate == "shrank",
        deaths=fate == "died",
        recruits=fate == "recruited",
        missing=fate == "missing",
        years_start=found["years"].where(found["starting"]),
        years_end=found["years"].where(survivor | (fate == "recruited")),
    ).groupby(by or "everyone", dropna=not by, observed=bool(by))
    table = groups[["n_start", "survivors", "shrank", "deaths", "recruits", "missing"]].sum()
    for name, count, years in (
        ("mortality", "deaths", "years_start"),
        ("recruitment", "recruits", "years_end"),
    ):
        rate = rates.turnover_rate(table[count], table["survivors"], groups[years].mean())
        table[[name, f"{name}_lower", f"{name}_upper"]] = np.column_stack(
            [rate.value, rate.lower, rate.upper]
        )
        table[f"{name}_annual"] = rates.annual_share(rate.value)
    table["growth_n"] = groups["growth"].count()
    growth = rates.mean_with_limits(groups["growth"].mean(), groups["growth"].std(), table["growth_n"])
    table = table.assign(growth_cm=growth.value, growth_cm_lower=growth.lower, growth_cm_upper=growth.upper)
    table[list(excluded)] = groups[list(excluded)].sum()
    return table.reset_index(drop=not by).astype(dict.fromkeys(by, "str"))


def _warn_of_undefined(
    study: Study, interval: Interval, table: pd.DataFrame, by: list[str], *, measured: bool
) -> None:
    if not measured and table["n_start"].any():
        study.warn("With no dbh, growth is null. `plotdb stage-matrix` takes other sizes.", "rates")
    names = [" / ".join(row) or "the plot" for row in table[by].fillna("(none)").to_numpy()]
    for name in by:
        if name != "gap" and table[name].hasnans:
            study.warn(
                f"Individuals with no {name.replace('_', ' ')} form a group of their own, with no name.",
                "rates",
            )
    started = table["n_start"] > 0
    causes = {
        "there was no starting population, so rates are null": ~started,
        "none survived, so rates have no upper bound and are null": started & (table["survivors"] == 0),
        "none died, so mortality is 0 and only its upper limit informs": table["mortality"] == 0,
        "no usable pair of measurements gives growth, so it is null": (
            measured & table["mortality"].notna() & (table["growth_n"] == 0)
        ),
    }
    for cause, affected in causes.items():
        if groups := [name for name, hit in zip(names, affected, strict=True) if hit]:
            study.warn(
                f"From {interval}, for {some_of(groups)}: {cause}. Try wider groups or another interval.",
                "rates",
            )
