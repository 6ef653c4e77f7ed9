"""Whole plants at each census: their size, their stage and their seeds."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from plotdb.errors import DataError, UsageError, choices
from plotdb.ingest.cells import NO_VALUE
from plotdb.ingest.headers import header_key
from plotdb.methods.classes import NO_CLASS, class_labels, size_class
from plotdb.methods.stages.life_cycle import cone_volume_cm3
from plotdb.queries.stages import other_columns
from plotdb.studies.stage_matrix.options import StageOptions
from plotdb.studies.study import Study

SEED, SEEDLING, JUVENILE = "seed", "seedling", "juvenile"
TOO_SMALL = ""  # the stage of a plant under the first size class

_STATUSES = {"dead", "died", "missing"}
_KEY = ["tree_id", "census_id"]
_UNITS = {"volume": "cm3", "height": "m", "basal-diameter": "cm", "dbh": "cm"}


@dataclass(frozen=True)
class Plants:
    """`records` has one row for each plant and census at which it was found alive."""

    records: pd.DataFrame
    stages: list[str]
    size_name: str | None


def whole_plants(study: Study, ramets: pd.DataFrame, options: StageOptions) -> Plants:
    size_name, size = _size(ramets, options.size)
    by_plant = ramets.groupby(_KEY, sort=False)
    records = by_plant[["sex", "quadrat_id", "stage", "extra"]].first().assign(size=size)
    records["seedling"] = by_plant["seedling"].max().fillna(False).astype(bool)
    records["fruits"] = by_plant["fruits"].sum(min_count=1)
    if split := (by_plant["stage"].nunique() > 1).sum():
        study.warn(f"{split} plant record(s) give their ramets different stages; the first ramet's is used.")
    if again := (records["seedling"].groupby("tree_id").sum() > 1).sum():
        study.warn(
            f"{again} plant(s) are marked as new seedlings at several censuses, and stay in that stage "
            "meanwhile. Mark a seedling only in its first year."
        )
    measured = records[["stage", "size", "fruits"]].notna().any(axis=1)
    records["fruits"] = _fruits(study, records, measured, options)
    records["stage"], stages = _stages(study, records, size_name, options)
    if SEEDLING in map(str.casefold, stages[:1]) and not records["seedling"].any():
        records["seedling"] = records["stage"] == stages[0]
    return Plants(records, stages, size_name)


def field_column(rows: pd.DataFrame, name: str) -> pd.Series | None:
    """A column of the field files that served no field, by any spelling of its header."""
    others = other_columns(rows)
    found = [header for header in others if header_key(header) == header_key(name)]
    return others[found].bfill(axis=1).iloc[:, 0] if found else None


def as_numbers(text: pd.Series, name: str) -> pd.Series:
    """A kept column as numbers. A comma is a decimal mark, unless it could divide thousands."""
    text = text.mask(text.isin(NO_VALUE))
    numbers = pd.to_numeric(
        text.str.replace(r"^(-?\d+),(\d{1,2}|\d{4,})$", r"\1.\2", regex=True), errors="coerce"
    )
    if len(bad := text[text.notna() & ~np.isfinite(numbers)]):
        raise DataError(
            f"{name} must hold numbers, but {len(bad)} of its values do not, such as {bad.iloc[0]!r}. "
            "Mend them in the field file and load it again with --replace, or name another column."
        )
    return numbers.astype(float)


def _size(ramets: pd.DataFrame, wanted: str | None) -> tuple[str | None, pd.Series]:
    """Volumes, ramets and other columns add up over a plant; for heights and diameters the largest counts."""
    sizes = {
        "volume": cone_volume_cm3(ramets["basal_diameter_cm"], ramets["height_m"]),
        "height": ramets["height_m"],
        "basal-diameter": ramets["basal_diameter_cm"],
        "dbh": ramets["dbh_cm"],
    }
    sizes = {name: values for name, values in sizes.items() if values.notna().any()}
    name = wanted.replace("_", "-") if wanted else next(iter(sizes), None)
    sizes["ramets"] = pd.Series(1.0, ramets.index)
    if wanted and name not in sizes:
        if (text := field_column(ramets, wanted)) is None:
            known = [*sizes, *other_columns(ramets)]
            raise UsageError(f"These plants have no recorded size {wanted!r}. {choices(wanted, known)}")
        name, sizes[wanted] = wanted, as_numbers(text, f"--size {wanted}")
    by_plant = sizes.get(name or "", sizes["ramets"] * np.nan).groupby([ramets[key] for key in _KEY])
    # A sum over only some of its ramets would pass for a plant that shrank.
    size = by_plant.max() if name in ("height", "basal-diameter", "dbh") else by_plant.sum(skipna=False)
    return (f"{name} ({_UNITS[name]})" if name in _UNITS else name), size


def _fruits(study: Study, records: pd.DataFrame, measured: pd.Series, options: StageOptions) -> pd.Series:
    fruits = records["fruits"].mask(records["fruits"].isna() & (records["sex"] == "male"), 0)
    blank = fruits.isna() & measured
    if options.blank_fruits is None and not (records["fruits"] == 0).any():
        blank &= records["fruits"].notna().groupby("census_id").transform("any")
        if blank.any():
            study.warn(
                f"No fruit count is ever 0, so {blank.sum():,} empty ones were read as 0, except at censuses "
                "with no count at all. If they mean 'not counted', add --blank-fruits unknown."
            )
    elif options.blank_fruits != "zero":
        if options.blank_fruits is None and blank.sum() > records["fruits"].count():
            study.warn(
                f"Some fruit counts are 0, so the {blank.sum():,} empty ones were read as not counted. If "
                "they mean no fruit, small plants seem too fertile: add --blank-fruits zero."
            )
        return fruits
    return fruits.mask(blank, 0)


def _stages(
    study: Study, records: pd.DataFrame, size_name: str | None, options: StageOptions
) -> tuple[pd.Series, list[str]]:
    """A recorded stage stands, unless size classes replace it. Else a seedling is one; else size decides."""
    stage, stages = records["stage"], [name for name in options.stages if name != SEED]
    if states := sorted(name for name in stage.dropna().unique() if name.casefold() in _STATUSES):
        raise DataError(
            f"Plants of stage {states[0]!r} are stored as alive, so they would count as survivors. Give the "
            "file a column `status` (alive, dead or missing), and load it again with --replace."
        )
    by_size = bool(options.classes) or stage.isna().all()
    if by_size:
        stage = stage.where(stage.isin(stages) | (stage.str.casefold() == SEEDLING))
    elif not stages:
        stages = _in_order(records)
        study.note(f"The stages were put in the order {', '.join(stages)}; --stages changes that.")
    elif unknown := set(stage.dropna()) - set(stages):
        raise UsageError(
            f"Plants were recorded in stages that --stages lacks: {', '.join(sorted(unknown))}. Add them "
            "to it, mend them with `plotdb correct`, or class those plants by size with --classes."
        )
    seedling = next((name for name in stage.dropna().unique() if name.casefold() == SEEDLING), SEEDLING)
    stage = stage.mask(records["seedling"] & stage.isna(), seedling)
    if (stage == seedling).any():
        stages = list(dict.fromkeys([seedling, *stages]))
    if by_size:
        classes, labels = _size_classes(records[stage.isna()], options)
        stage, stages = stage.fillna(classes), [*stages, *labels]
        study.note(
            f"Stages {', '.join(labels)} are classes of {size_name}; --classes and --size change them."
        )
    if SEED in stages:
        raise DataError(
            f"A plant is recorded as a {SEED!r}, but seeds come from fruit counts. Rename that stage."
        )
    return stage, stages


def _size_classes(records: pd.DataFrame, options: StageOptions) -> tuple[pd.Series, list[str]]:
    sizes = records["size"].dropna()
    if sizes.empty:
        raise DataError(
            "These plants have no stages, and no sizes to cut stages from. Load stages (--column "
            "stage=HEADER), or name a column with --size. "
            f"{choices('', ['ramets', *other_columns(records)])}"
        )
    bounds = options.classes or _thirds(sizes)
    labels = class_labels(bounds)
    names = dict(enumerate(labels)) | {NO_CLASS: TOO_SMALL}
    return pd.Series(size_class(sizes, bounds), sizes.index).map(names), labels


def _thirds(sizes: pd.Series) -> list[float]:
    """Bounds at the terciles, to two figures."""
    cuts = {float(f"{size:.2g}") for size in sizes.quantile([1 / 3, 2 / 3], interpolation="higher")}
    return [min(0.0, np.floor(sizes.min())), *sorted(cut for cut in cuts if sizes.min() < cut <= sizes.max())]


def _in_order(records: pd.DataFrame) -> list[str]:
    """By fruits; then by size; then the stage in which most plants are first seen comes first."""
    seen_before = records.groupby("tree_id").cumcount() > 0
    means = records.assign(seen_before=seen_before).groupby("stage")[["fruits", "size", "seen_before"]].mean()
    means = means.fillna({"fruits": 0}).assign(older=means.index.str.casefold() != SEEDLING)
    return means.sort_values(["older", "fruits", "size", "seen_before"], na_position="first").index.tolist()
