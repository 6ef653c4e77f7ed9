"""A life cycle with its uncertainty, estimated from the population's records."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from plotdb.errors import DataError
from plotdb.methods import matrix
from plotdb.methods.bootstrap import percentile_limits
from plotdb.methods.stages import estimation
from plotdb.methods.stages.estimation import Fates, QuadratCounts, Sample, Sightings
from plotdb.queries import gaps
from plotdb.studies.stage_matrix.options import Habitat, StageOptions
from plotdb.studies.stage_matrix.period import Period
from plotdb.studies.stage_matrix.population import Population
from plotdb.studies.study import Study

POOLED = "pooled"
ALIKE_LENGTH = 0.25  # intervals within this share of one another's length may be pooled

_SEXES = {"female": estimation.FEMALE, "both": estimation.FEMALE, "male": estimation.MALE}


def pooled(study: Study, found: Population, habitat: Habitat, options: StageOptions) -> Period:
    """All intervals of about the usual length, as one."""
    years = pd.Series([interval.years for interval in found.intervals])
    usual = years.quantile(0.5, interpolation="lower")
    odd = (years - usual).abs() > ALIKE_LENGTH * usual
    for at in years.index[odd]:
        study.warn(
            f"The {years[at]:.2g} years from {found.intervals[at]} are left out of the pooled matrix, whose "
            f"step is {usual:.2g} years. `stage-matrix --by-year` gives that interval its own."
        )
    _warn_of_omissions(study, found, _in_habitat(found.steps, years.index[~odd], habitat))
    return estimated(study, found, POOLED, list(years.index[~odd]), habitat, options)


def estimated(
    study: Study, found: Population, name: str, chosen: list[int], habitat: Habitat, options: StageOptions
) -> Period:
    if habitat != "all" and found.steps["gap"].isna().all():
        raise DataError(
            f"--habitat {habitat} needs to know which plants were in gaps. Load a map with `plotdb load "
            "gaps`, or name a column with --canopy."
        )
    steps = _in_habitat(found.steps, chosen, habitat)
    counts = None if found.counts is None else _quadrats(study, found, chosen, habitat, options)
    sample = _sample(found, steps, counts, options)
    cycle = sample.estimate()
    size = len(cycle.transitions) * len(found.stages)
    variances, limits = np.full((size, size), np.nan), np.full(2, np.nan)
    if options.bootstrap > 1:
        replicates = sample.bootstrap(options.bootstrap, np.random.default_rng(options.seed))
        variances = (
            pd.DataFrame(replicates.full_matrix.reshape(options.bootstrap, -1))
            .var()
            .to_numpy()
            .reshape(size, size)
        )
        rates = matrix.growth_rate(replicates.female_matrix)
        limits = percentile_limits(rates)
        if np.isfinite(cycle.projection.female_matrix).all() and (failed := np.isnan(rates).mean()) > 0.05:
            study.warn(
                f"Period {name}: {failed:.0%} of bootstrap replicates lacked a stage and were left out, so "
                "the limits are too narrow or null. Merge the rarest stages."
            )
    lost = steps["fate"].eq("missing") & steps["stage_start"].notna()
    worst = _sample(found, steps.assign(fate=steps["fate"].mask(lost, "died")), counts, options).estimate()
    intervals = [found.intervals[at] for at in chosen]
    columns = {
        "from_census": intervals[0].start.label,
        "to_census": intervals[-1].end.label,
        "followed": len(sample.fates.plant),
        "missing": int(lost.sum()),
        "recruits": len(sample.recruits.plant),
        "bootstrap_lower": limits[0],
        "bootstrap_upper": limits[1],
        "lambda_if_missing_died": matrix.growth_rate(worst.projection.female_matrix[None])[0],
    }
    years = float(np.mean([interval.years for interval in intervals]))
    return Period(name, found.stages, cycle, years, variances, sample.followed(), columns)


def _in_habitat(rows: pd.DataFrame, chosen: Sequence[int], habitat: Habitat) -> pd.DataFrame:
    rows = rows[rows["interval"].isin(chosen)]
    return rows if habitat == "all" else rows[rows["gap"] == (habitat == "gap")]


def _sample(
    found: Population, steps: pd.DataFrame, counts: QuadratCounts | None, options: StageOptions
) -> Sample:
    number = {stage: at for at, stage in enumerate(found.stages)}
    rows = steps.assign(
        plant=steps["tag"].factorize()[0],
        start=steps["stage_start"].map(number).astype(float),
        end=steps["stage_end"].map(number).astype(float),
        sex=steps["sex"].map(_SEXES).astype(float).fillna(estimation.UNSEXED),
    )

    def sightings(some: pd.DataFrame, when: str) -> Sightings:
        some = some[some[when].notna()]
        return Sightings(
            some["plant"].to_numpy(np.intp),
            some[when].to_numpy(np.intp),
            some[f"seeds_{when}"].to_numpy(float),
        )

    followed = rows[rows["start"].notna() & rows["fate"].isin(["survived", "shrank", "died"])]
    followed = followed.fillna({"end": estimation.DIED})
    fates = Fates(*(followed[name].to_numpy(np.intp) for name in ("plant", "sex", "start", "end")))
    females = rows[rows["sex"] == estimation.FEMALE] if found.two_sexes else rows
    sowers = rows[(rows["sex"] == estimation.FEMALE) | (rows["seeds_start"] > 0)] if found.two_sexes else rows
    # Eq. 1 has plants fruit after their move, so fertility is that of each interval's end if it was counted.
    mothers = sightings(females, "end" if females["seeds_end"].notna().any() else "start")
    female_share = options.female_share if found.two_sexes else 1.0
    return Sample(
        len(found.stages),
        found.first_adult,
        female_share,
        fates,
        mothers,
        sightings(sowers, "start"),
        sightings(rows[rows["offspring"]], "end"),
        counts,
    )


def _quadrats(
    study: Study, found: Population, chosen: list[int], habitat: Habitat, options: StageOptions
) -> QuadratCounts:
    """Each count stands for its share of the ground: of the mapped habitat, or else of the whole plot."""
    rows = _in_habitat(found.counts, chosen, habitat).assign(expansion=np.nan)
    for at in chosen:
        interval, here = found.intervals[at], rows["interval"] == at
        if not here.any():
            raise DataError(
                f"From {interval}, no quadrat was counted (--habitat {habitat}), so the young's rates are "
                "unknown. Narrow --from and --to, or change --habitat."
            )
        ground, counted = found.selection.mapped_area(interval.start, interval.end), rows[here]
        if options.canopy:
            counted = _in_habitat(found.counts, [at], "all")
        elif habitat != "all":
            cover = gaps.gap_cover(study.conn, interval.start)
            ground = ground.intersection(cover) if habitat == "gap" else ground.difference(cover)
        rows.loc[here, "expansion"] = ground.area / counted["area_m2"].sum()
    return quadrat_counts(rows)


def quadrat_counts(rows: pd.DataFrame) -> QuadratCounts:
    counted = ("new_start", "old_start", "new_end", "old_end", "expansion")
    return QuadratCounts(rows["quadrat_id"].factorize()[0], *(rows[name].to_numpy(float) for name in counted))


def _warn_of_omissions(study: Study, found: Population, steps: pd.DataFrame) -> None:
    adult = steps["stage_start"].isin(found.stages[found.first_adult :])
    staged = steps["stage_start"].notna()
    omissions = {
        "a plant went missing, and left every denominator. If such plants are often dead, survival and "
        "lambda are too high: see lambda_if_missing_died": staged & (steps["fate"] == "missing"),
        "a live plant had no stage or size to start from, and was left out": steps["unstaged"],
        "a new plant was not a seedling, and so was not counted as offspring": (steps["fate"] == "recruited")
        & ~steps["offspring"]
        & steps["stage_end"].notna(),
        "a plant shrank below the first class, and so left the population; to keep such plants, start "
        "--classes at 0": staged & (steps["fate"] == "shrank"),
        "an adult had no sex, and was left out; try a later --first-adult, or --sexes 1": found.two_sexes
        & adult
        & steps["sex"].isna(),
    }
    for what, where in omissions.items():
        if where.any():
            study.warn(f"In {where.sum():,} case(s) {what}.")
