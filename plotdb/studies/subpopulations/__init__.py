"""Population matrices for trees grouped by their neighbours (Lin and Augspurger 2008)."""

import math
import zlib

import numpy as np
import pandas as pd

from plotdb.errors import DataError, NotEstimableError, UsageError
from plotdb.methods.classes import size_class
from plotdb.methods.matrix import why_no_recruitment
from plotdb.queries.fates import dbh_if_survived
from plotdb.queries.neighbours import Stand, targets_within
from plotdb.queries.plots import find_species
from plotdb.studies.citations import LIN_2008
from plotdb.studies.selection import Selection
from plotdb.studies.study import About, Study
from plotdb.studies.subpopulations.comparisons import compare
from plotdb.studies.subpopulations.demography import Subpopulation
from plotdb.studies.subpopulations.groups import classify, with_neighbours
from plotdb.studies.subpopulations.options import PAPER_CLASSES, Options

ABOUT = About(
    title="Neighbour-defined subpopulations",
    methods=(
        "Targets stand at least one radius inside the boundary. A target is disturbed if a neighbour of "
        "canopy size died during the interval. Its crowding is high if its persistent neighbours (by "
        "default, survivors larger than itself) exceed a cut chosen to halve the starting trees. Recruits "
        "are placed by their own position and their size at the end.\n\n"
        "A group's growth rate is (survivors + recruits) / starting trees, with normal-theory limits from "
        "a bootstrap of its trees. Transitions between size classes are observed frequencies. Recruitment "
        "is the number of recruits per tree of the largest class that gives the matrix that growth rate; "
        "its limits are percentiles over the bootstrap growth rates. The starting size distribution is "
        "compared with the stable one by Pearson's chi-square, and groups by likelihood-ratio tests of "
        "log-linear main effects."
    ),
    example="plotdb subpopulations --species cagl --from 1 --to 3 --out results",
    citation=LIN_2008,
)

_FROM_THE_MATRIX = {
    "matrices": (
        "Elasticity of growth to each process, and the test of observed against stable sizes.",
        "lambda elasticity_stasis elasticity_growth elasticity_shrinkage elasticity_recruitment "
        "chi_square df p least_expected",
    ),
    "distributions": (
        "Shares of trees by size class, at the start and when stable.",
        "size_class observed stable",
    ),
    "elasticities": (
        "Each entry of the full matrix, and its elasticity.",
        "from_class to_class entry elasticity",
    ),
    "projection": ("Trees projected from the start of the interval.", "year trees"),
}


def run(study: Study, options: Options) -> None:
    chosen = Selection(study, options)
    interval = chosen.span()
    area = chosen.mapped_area(interval.start, interval.end)
    dead_species = list(find_species(study.conn, options.dead_species))
    stand = chosen.fates(interval, options.min_dbh_cm, all_species=True)
    population = chosen.of_species(stand)
    targets = targets_within(population, area, options.radius)
    described = f"{', '.join(chosen.species)} of at least {options.min_dbh_cm:g} cm"
    if not targets["starting"].any():
        raise DataError(
            f"Plot {chosen.plot.name} has {population['starting'].sum()} trees of {described} at census "
            f"{interval.start.label}, and none is mapped {options.radius:g} m or more inside the boundary. "
            "Try a smaller --radius or --min-dbh; `plotdb summary` lists the species."
        )

    bounds = _class_bounds(targets[targets["starting"]], options)
    dbh_end = dbh_if_survived(targets).mask(targets["fate"] == "recruited", targets["dbh_end"])
    targets = targets.assign(
        class_start=size_class(targets["dbh_start"], bounds), class_end=size_class(dbh_end, bounds)
    )
    grouping = classify(
        study, with_neighbours(targets, Stand(stand, options.canopy_dbh), options, dead_species), options
    )
    trees = grouping.trees

    members = {str(name): group for name, group in trees.groupby("subpopulation")}
    if dead_species:
        members[f"beside-dead-{'-'.join(dead_species)}"] = trees[trees["beside_named_dead"]]
    groups = [Subpopulation(name, group, bounds, interval.years) for name, group in members.items()]
    rows = []
    for group in groups:
        # Seeded by name, so that adding a group leaves the others' limits as they were.
        rng = np.random.default_rng([options.seed, zlib.crc32(group.name.encode())])
        row = group.growth(options.bootstrap, rng)
        _diagnose(study, group, row, options)
        heading = {
            "subpopulation": group.name,
            **interval.labels,
            "years": interval.years,
            "cut": grouping.cut,
        }
        rows.append(heading | row | group.entries())

    study.note(
        f"{trees['starting'].sum()} of {population['starting'].sum()} starting trees of {described} lie "
        f"inside the {options.radius:g} m buffer, from {interval}. Crowding above {grouping.cut:g} is high."
    )
    study.table(
        "subpopulations",
        pd.DataFrame(rows),
        "Observed growth rate (lambda) and recruitment with 95% limits; a_ij is the share moving from "
        "class j to i.",
    )
    study.table(
        "classes", _stacked({g.name: g.classes for g in groups}), "Fates by starting dbh class in cm."
    )
    _report_matrices(study, groups, options)
    study.table("comparisons", compare(study, grouping, len(bounds)), "Log-linear tests of differences.")
    shown = ["tag", "fate", "dead_canopy", "persistent", "subpopulation", "x", "y", "dbh_start", "dbh_end"]
    study.table(
        "trees", trees[shown + ["beside_named_dead"] * bool(dead_species)], "Every target.", detail=True
    )
    if options.competition == "asymmetric" and (trees["fate"] == "recruited").any():
        study.warn(
            "Recruits are small, so most have many larger neighbours and fall in the high groups. That "
            "raises those groups' growth rates by construction; compare mortality and growth too, or try "
            "--competition symmetric.",
            "subpopulations",
        )
    study.figure_data["boundary"] = area


def _class_bounds(starting: pd.DataFrame, options: Options) -> list[float]:
    least = options.min_dbh_cm
    if options.classes == "auto":
        from plotdb.methods.size_model.boundaries import automatic_classes

        try:
            return automatic_classes(starting["dbh_start"], dbh_if_survived(starting), least)
        except NotEstimableError as error:
            raise DataError(f"--classes auto: {error}") from None
    bounds = [least, *(bound for bound in options.given_classes or PAPER_CLASSES[1:] if bound > least)]
    if len(bounds) < 2:
        raise UsageError(f"A matrix needs two size classes or more. Give --classes, starting at {least:g}.")
    return bounds


def _diagnose(study: Study, group: Subpopulation, row: dict[str, float], options: Options) -> None:
    def warn(text: str) -> None:
        study.warn(f"{group.name}: {text}.", "subpopulations")

    if not group.n_start:
        warn("no tree started in this group, so its rates are null; try a larger --radius or --min-trees")
        return
    if options.bootstrap and math.isnan(row["lambda_lower"]):
        warn(
            "the bootstrap shows no spread, as when every tree had one fate, so limits are null; try a "
            "longer interval"
        )
    if math.isnan(group.recruitment):
        reason = why_no_recruitment(group.transitions, group.rate)
        empty = "" if group.in_class.all() else " (an empty class's a_ij are shown as 0 but are unknown)"
        warn(f"recruitment cannot be back-calculated: {reason}{empty}")
    elif row["recruitment_lower"] == 0:
        warn("recruitment's lower limit is 0, as survival alone explains the lower bootstrap growth rates")


def _report_matrices(study: Study, groups: list[Subpopulation], options: Options) -> None:
    found, lacking = {}, []
    for group in groups:
        recruits = group.recruits_per_large_tree if options.recruitment == "counted" else group.recruitment
        if math.isnan(recruits) or not group.in_class.all():
            lacking.append(group.name)
            continue
        with study.estimating(group.name, "matrices"):
            found[group.name] = group.consequences(recruits, options.horizon)
            if found[group.name]["matrices"]["least_expected"].item() < 5:
                raise NotEstimableError(
                    "a class expects under 5 trees, so the chi-square is unreliable. Try fewer --classes."
                )
    if lacking:
        remedy = "" if options.recruitment == "counted" else ", or --recruitment counted"
        study.warn(
            f"With no complete matrix, there is no projection, stable distribution or elasticity for "
            f"{', '.join(lacking)}. Try fewer or lower --classes{remedy}.",
            "matrices",
        )
    for name, (caption, columns) in _FROM_THE_MATRIX.items():
        parts = {group: tables[name] for group, tables in found.items()}
        table = _stacked(parts) if parts else pd.DataFrame(columns=["subpopulation", *columns.split()])
        study.table(name, table, caption, detail=name != "matrices")


def _stacked(parts: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(parts, names=["subpopulation"]).reset_index(level=0)
