"""Each plant's passage through each interval, and the young counted in quadrats."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from plotdb.errors import DataError, UsageError, choices
from plotdb.queries import stages
from plotdb.queries.coverage import species_in
from plotdb.queries.fates import fates
from plotdb.queries.plots import Interval, find_species
from plotdb.studies.selection import Selection
from plotdb.studies.stage_matrix.habitat import add_habitat
from plotdb.studies.stage_matrix.options import StageOptions
from plotdb.studies.stage_matrix.plants import (
    JUVENILE,
    SEED,
    SEEDLING,
    TOO_SMALL,
    Plants,
    whole_plants,
)
from plotdb.studies.study import Study


@dataclass(frozen=True)
class Population:
    """`steps` has a row for each plant and interval, and `counts` for each quadrat and interval.

    Both have `interval` (its place in `intervals`), and `gap` and `bright`, which are 1, 0 or NaN.
    """

    intervals: list[Interval]
    stages: list[str]
    first_adult: int
    two_sexes: bool
    size_name: str | None
    steps: pd.DataFrame
    counts: pd.DataFrame | None
    selection: Selection


def population(study: Study, options: StageOptions) -> Population:
    selection = Selection(study, options)
    censuses = stages.recording(study.conn, selection.censuses, selection.species.values())
    ramets = stages.live_ramets(study.conn, selection.censuses, selection.species.values())
    if len(censuses) < 2 or ramets.empty:
        raise DataError(
            f"Transitions need live plants and two censuses, but plot {selection.plot.name} has these "
            f"plants at {len(censuses)}. Check --species, --from and --to, or load more with `plotdb load "
            "plants`."
        )
    if skipped := [census.label for census in selection.censuses if census not in censuses]:
        study.note(
            f"Census {', '.join(skipped)} found none of these plants, alive or dead, and is passed over."
        )
    species = list(
        (selection.species or find_species(study.conn, species_in(study.conn, selection.plot))).values()
    )
    if len(species) > 1:
        study.warn(
            f"The plants of {len(species)} species are pooled in one life cycle. Choose with --species."
        )
    intervals = selection.between(list(pairwise(censuses)))
    plants = whole_plants(study, ramets, options)
    steps = pd.concat(
        [
            _steps(study, selection, plants, interval).assign(interval=at)
            for at, interval in enumerate(intervals)
        ],
        ignore_index=True,
    )
    counts = _counts(study, intervals, species, plants, options)
    add_habitat(study, intervals, [steps] if counts is None else [steps, counts], options)
    untagged = [SEED] if counts is None else [SEED, SEEDLING, JUVENILE]
    first_adult = len(untagged) + plants.stages.index(_first_adult(study, plants, options))
    steps = _with_seeds(study, steps, plants.stages[first_adult - len(untagged) :], options)
    if counts is None and not plants.records["seedling"].any() and steps["offspring"].any():
        study.warn(
            f"No plant is marked as a seedling, so all {steps['offspring'].sum():,} new plants count as "
            "offspring, and lambda is too high if some were only overlooked before. Mark seedlings with "
            "`plotdb load plants --column seedling=HEADER --replace`."
        )
    names = [*untagged, *plants.stages]
    return Population(
        intervals, names, first_adult, _two_sexes(steps, options), plants.size_name, steps, counts, selection
    )


def _steps(study: Study, selection: Selection, plants: Plants, interval: Interval) -> pd.DataFrame:
    """Fates by the rules of counting, with stages in the place of diameters."""
    found = fates(study.conn, interval, 0, species_ids=selection.species.values())
    start, end = (
        plants.records.reindex(pd.MultiIndex.from_product([found["tree_id"], [census.id]])).set_axis(
            found.index
        )
        for census in (interval.start, interval.end)
    )
    steps = found[["tree_id", "tag", "x", "y", "fate"]].join(
        start[["sex", "quadrat_id", "extra"]].fillna(end)
    )
    for column in ("stage", "size", "fruits"):
        steps[f"{column}_start"], steps[f"{column}_end"] = start[column], end[column]
    small_start, small_end = start["stage"] == TOO_SMALL, end["stage"] == TOO_SMALL
    steps["fate"] = steps["fate"].mask((steps["fate"] == "survived") & small_end, "shrank")
    steps["fate"] = steps["fate"].mask(
        small_start & (steps["fate"] == "survived") & end["stage"].notna(), "recruited"
    )
    steps[["stage_start", "stage_end"]] = steps[["stage_start", "stage_end"]].replace(TOO_SMALL, np.nan)
    # An unmeasured survivor keeps its stage, but a seedling of the year cannot stay one.
    kept = steps["stage_start"]
    if len(plants.stages) > 1 and plants.stages[0].casefold() == SEEDLING:
        kept = kept.replace(plants.stages[0], plants.stages[1])
    steps["stage_end"] = steps["stage_end"].fillna(kept.where(steps["fate"] == "survived"))
    from_seed = end["seedling"].eq(True) if plants.records["seedling"].any() else end["stage"].notna()
    steps["offspring"] = (steps["fate"] == "recruited") & from_seed & steps["stage_end"].notna()
    steps["unstaged"] = start["stage"].isna() & (steps["fate"] != "recruited")
    return steps


def _counts(
    study: Study, intervals: list[Interval], species: list[int], plants: Plants, options: StageOptions
) -> pd.DataFrame | None:
    tagged = {SEEDLING, JUVENILE} & set(map(str.casefold, plants.stages))
    if options.young == "tagged" or (tagged and options.young is None):
        return None
    if tagged:
        raise UsageError(
            f"Plants of stage {min(tagged)} are tagged, so --young counted would count them twice."
        )
    found = pd.concat(
        [
            stages.quadrat_counts(study.conn, interval, species).assign(interval=at)
            for at, interval in enumerate(intervals)
        ],
        ignore_index=True,
    )
    if found.empty and options.young:
        raise DataError(
            "No quadrat has seedling counts of this species at two successive censuses of the plants. Load "
            "them with `plotdb load seedlings`, under the same census labels."
        )
    if found.empty:
        return None
    found["area_m2"] = found["area_m2"].fillna(options.quadrat_area or np.nan)
    if found["area_m2"].hasnans:
        raise DataError(
            "Seedling counts must be scaled to the plot, but some quadrats have no outline. Give their "
            "area with --quadrat-area, outline them with `plotdb load quadrats`, or ignore them with "
            "--young tagged."
        )
    return found.assign(extra=pd.Series(dtype="str"))


def _first_adult(study: Study, plants: Plants, options: StageOptions) -> str:
    if options.first_adult is not None:
        if options.first_adult not in plants.stages:
            known = choices(options.first_adult, plants.stages)
            raise UsageError(f"--first-adult names no tagged stage: {options.first_adult!r}. {known}")
        return options.first_adult
    records = plants.records
    fruiting = set(records.loc[(records["fruits"] > 0) & ~records["seedling"], "stage"])
    if first := next((stage for stage in plants.stages if stage in fruiting), None):
        return first
    study.warn(
        f"No plant bore fruit, so only the last stage, {plants.stages[-1]}, is taken for adults, and lambda "
        "rests on that. Name the smallest adults with --first-adult; or if a column counts fruits or "
        "flowers, load the file again with --column fruits=HEADER --replace."
    )
    return plants.stages[-1]


def _with_seeds(study: Study, steps: pd.DataFrame, adults: list[str], options: StageOptions) -> pd.DataFrame:
    uncounted = not (steps[["fruits_start", "fruits_end"]] > 0).any(axis=None)
    if uncounted:
        study.warn(
            "No fruits were recorded, so all adults are taken to breed alike, and 'seeds' count adults."
        )
    for when in ("start", "end"):
        alike = steps[f"stage_{when}"].isin(adults) & (steps["sex"] != "male")
        steps[f"seeds_{when}"] = (
            alike.astype(float) if uncounted else steps[f"fruits_{when}"] * options.seeds_per_fruit
        )
    return steps


def _two_sexes(steps: pd.DataFrame, options: StageOptions) -> bool:
    both_recorded = (steps["sex"] == "male").any() and steps["sex"].isin(["female", "both"]).any()
    if options.sexes == 2 and not both_recorded:
        raise DataError(
            "--sexes 2 needs plants recorded as female and as male. Load them with --column sex=HEADER."
        )
    two_sexes = bool(both_recorded) and options.sexes != 1
    if options.primary_sex_ratio != 1 and not two_sexes:
        raise UsageError("--primary-sex-ratio needs two sexes, but this life cycle has one. Leave it out.")
    return two_sexes
