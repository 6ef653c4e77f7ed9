"""Which counts are analysed: their source and species, and the pairs of them that are a year apart."""

import math
from collections.abc import Mapping

import pandas as pd

from plotdb.errors import DataError, UsageError, choices
from plotdb.queries import seedlings as queries
from plotdb.queries.plots import census_day
from plotdb.store.schema.seedlings import MONTHS_APART
from plotdb.studies.seedlings.options import Options
from plotdb.studies.selection import Selection
from plotdb.studies.study import Study


def annual_steps(study: Study, options: Options, chosen: Selection) -> pd.DataFrame:
    """One row for each quadrat and year, with its counts at both ends."""
    counted = queries.counted_species(study.conn, chosen.plot) if options.source != "plants" else {}
    flagged = queries.flagged_species(study.conn, chosen.plot) if options.source != "counts" else {}
    species = _one_species(options, chosen, flagged | counted if chosen.species else counted or flagged)
    if species in counted:
        steps = _from_counts(study, options, chosen, species, counted[species])
    else:
        steps = _from_plants(study, chosen, species)
    annual = steps[steps["annual"]].drop(columns="annual").reset_index(drop=True)
    dating = f"`plotdb plot {chosen.plot.name} --date LABEL=DATE`"
    apart = f"{MONTHS_APART[0]} to {MONTHS_APART[1]} months apart"
    if annual.empty:
        raise DataError(
            f"No quadrat of plot {chosen.plot.name} was counted at two successive visits {apart}. Load "
            f"another year, widen --from and --to, or date the censuses with {dating}."
        )
    if len(others := steps[~steps["annual"]]):
        first = others.iloc[0]
        study.warn(
            f"{len(others):,} pair(s) of successive counts are not known to be {apart}, and are left out: "
            f"for one, quadrat {first['quadrat']} from {first['from_census']} to {first['to_census']}."
        )
    used = {*annual["from_census_id"], *annual["to_census_id"]}
    if any(math.isnan(census_day(study.conn, c)) for c in chosen.censuses if c.id in used):
        study.warn(
            f"Undated censuses are taken to be numbered by year. If they are not, date them with {dating}."
        )
    return annual


def _one_species(options: Options, chosen: Selection, known: Mapping[str, int]) -> str:
    if not known:
        raise DataError(
            f"Plot {chosen.plot.name} has no seedling {options.source or 'records'} to analyse. Load counts "
            "with `plotdb load seedlings`, or tagged plants with `plotdb load plants --column "
            "seedling=HEADER`."
        )
    wanted = list(chosen.species or known)
    if len(wanted) > 1:
        raise UsageError(
            f"Survival is estimated for one species at a time; name it with --species. {choices('', known)}"
        )
    if wanted[0] not in known:
        raise DataError(
            f"Plot {chosen.plot.name} has no seedlings of {wanted[0]}. {choices(wanted[0], known)}"
        )
    return wanted[0]


def _from_counts(
    study: Study, options: Options, chosen: Selection, species: str, species_id: int
) -> pd.DataFrame:
    steps = queries.paired_counts(
        study.conn, chosen.censuses, species_id, unlisted_zero=options.unlisted == "zero"
    )
    if options.unlisted == "missing":
        visits, listed = (
            len(queries.counts(study.conn, chosen.censuses, species_id, unlisted_zero=zero))
            for zero in (True, False)
        )
        if visits > listed:
            study.warn(
                f"At {visits - listed:,} visit(s) to a quadrat other species were counted, but {species} "
                "has no row. These are left out, which overstates survival if it was simply absent: then "
                "give --unlisted zero."
            )
    return steps


def _from_plants(study: Study, chosen: Selection, species: str) -> pd.DataFrame:
    steps, plants = queries.paired_plants(study.conn, chosen.censuses, species)
    if steps.empty:
        raise DataError(
            f"No quadrat of plot {chosen.plot.name} has tagged plants at two censuses. Plants are counted by "
            "quadrat, so load them with --column quadrat=HEADER; or widen --from and --to."
        )
    unplaced = plants["quadrat_id"].isna()
    study.note(
        "The counts come from tagged plants; the table `years` sets the estimates beside their known fates."
    )
    if unplaced.any():
        study.warn(
            f"{plants.loc[unplaced, 'tree_id'].nunique():,} plant(s) are in no quadrat, and are left out."
        )
    if missing := (plants["fate"] == "missing").sum():
        study.warn(
            f"{missing:,} plant(s) went missing; they are left out of that year's counts, not taken as dead."
        )
    return steps
