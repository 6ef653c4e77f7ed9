"""The options of `matrix`, and its matrices, whether they come as files, arrays or DataFrames."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pandas.api.types import is_integer_dtype
from pydantic import BaseModel, BeforeValidator, Discriminator, Field, Tag, model_validator

from plotdb.errors import DataError, some_of
from plotdb.ingest.matrices import in_class_order, read_matrix
from plotdb.ingest.readers import ReadOptions
from plotdb.methods.arrays import Floats
from plotdb.methods.matrix.eigen import ROUNDING
from plotdb.methods.matrix.life_history import first_row_fecundity
from plotdb.options import CommaList, InputFile, Positional
from plotdb.studies.study import Study, StudyOptions

# Far beyond any seed crop, and small enough that products of entries stay finite.
LARGEST_ENTRY = 1e15


class Numbers(BaseModel):
    """A matrix given as numbers, in the form in which it is recorded among a Result's options."""

    classes: list[str]
    rows: list[list[float]]


def _as_source(value: Any) -> Any:
    if isinstance(value, str | os.PathLike | Mapping | Numbers):
        return value
    try:
        frame = pd.DataFrame(value).astype(float)
    except (TypeError, ValueError):
        raise ValueError("give a file, or a square array or DataFrame of numbers") from None
    if frame.columns.equals(pd.RangeIndex(frame.shape[1])):  # an array, whose classes count from 1
        frame.columns += 1
        if is_integer_dtype(frame.index):
            frame.index += 1
    frame = in_class_order("the matrix", frame)
    _refuse("The matrix", frame, ~np.isfinite(frame), "an unknown entry", "Merge a class that is empty.")
    return Numbers(classes=list(frame.columns), rows=frame.to_numpy().tolist())


def _as_sources(value: Any) -> Any:
    """One matrix may stand for a list of one."""
    listed = isinstance(value, list | tuple | np.ndarray)
    is_rows = (
        listed and len(value) and isinstance(value[0], list | tuple | np.ndarray) and np.ndim(value[0]) == 1
    )
    return list(value) if listed and not is_rows else [value]


Source = Annotated[
    Annotated[InputFile, Tag("a file")] | Annotated[Numbers, Tag("some numbers")],
    Discriminator(lambda value: "a file" if isinstance(value, str | os.PathLike) else "some numbers"),
    BeforeValidator(_as_source),
]
Sources = Annotated[list[Source], BeforeValidator(_as_sources)]


class Options(ReadOptions, StudyOptions):
    date_format: ClassVar[None] = None  # type: ignore[misc]

    file: Annotated[Source, Positional] = Field(
        description="The matrix: columns are the classes now, rows the classes one interval later."
    )
    years: CommaList[Annotated[float, Field(ge=1e-3)]] = Field(
        [1.0], description="Length of the interval: one figure, or one for each matrix."
    )
    other: Sources = Field([], description="Another matrix, to compare and alternate with FILE.")
    fecundity: Sources = Field(
        [],
        description="The part of each matrix that is reproduction. [default: row 1, after its first cell]",
    )
    start: CommaList[Annotated[float, Field(ge=0)]] = Field(
        [], description="Numbers in each class to project from. [default: 1 in each]"
    )
    steps: int = Field(20, ge=0, le=10_000, description="Intervals to project.")
    cycle: CommaList[Annotated[int, Field(ge=1)]] = Field(
        [], description="Order of the matrices in one cycle, FILE being 1, as in 2,1,1. [default: each once]"
    )
    probabilities: CommaList[Annotated[float, Field(ge=0)]] = Field(
        [], description="Chance of each matrix in a random sequence. [default: equal]"
    )

    @model_validator(mode="after")
    def _one_for_each_matrix(self) -> Self:
        count = 1 + len(self.other)
        for name, spared in (("years", 1), ("fecundity", 0), ("probabilities", 0)):
            if (given := len(getattr(self, name))) not in (spared, count):
                raise ValueError(f"--{name} has {given} value(s), but needs one for each matrix ({count})")
        if max(self.cycle, default=1) > count:
            raise ValueError(f"--cycle names matrix {max(self.cycle)} of {count}; add more with --other")
        if self.probabilities and abs(sum(self.probabilities) - 1) > 0.005:
            raise ValueError(f"--probabilities sum to {sum(self.probabilities):g}; make them sum to 1")
        return self


@dataclass(frozen=True)
class LifeCycle:
    name: str
    classes: list[str]
    transitions: Floats
    fecundity: Floats
    years: float

    @property
    def matrix(self) -> Floats:
        return self.transitions + self.fecundity


def life_cycles(study: Study, options: Options) -> list[LifeCycle]:
    """Every matrix, split into transitions and fecundity, with the classes of the first."""
    sources = [options.file, *options.other]
    found: list[LifeCycle] = []
    stems = [source.stem if isinstance(source, Path) else "" for source in sources]
    for at, source in enumerate(sources):
        name = stems[at] if stems[at] and stems.count(stems[at]) == 1 else f"matrix {at + 1}"
        entries = read_entries(study, source, name, options, like=found[0].classes if found else None)
        matrix, classes = entries.to_numpy(), list(entries.columns)
        fecundity = first_row_fecundity(matrix)
        if options.fecundity:
            part = read_entries(
                study, options.fecundity[at], f"the fecundity of {name}", options, like=classes
            )
            _refuse(
                name, part, part > entries + ROUNDING, "more fecundity than the whole entry", "Check both."
            )
            fecundity = np.minimum(part.to_numpy(), matrix)
        found.append(
            LifeCycle(name, classes, matrix - fecundity, fecundity, options.years[at % len(options.years)])
        )
    return found


def read_entries(
    study: Study, source: Path | Numbers, name: str, options: ReadOptions, like: list[str] | None = None
) -> pd.DataFrame:
    """A checked matrix, in the class order of `like` if given. Unless it is a file, it is called `name`."""
    if isinstance(source, Path):
        name, (entries, notes) = source.name, read_matrix(source, options)
        for note in notes:
            study.note(note)
    else:
        entries = pd.DataFrame(source.rows).rename(columns=dict(enumerate(source.classes)))
        entries = entries.rename(index=dict(enumerate(source.classes)))
    entries = in_class_order(name, entries)
    if like is not None and sorted(entries.columns) != sorted(like):
        raise DataError(
            f"The classes of {name} ({', '.join(entries.columns)}) are not those of the first matrix "
            f"({', '.join(like)}). Give every matrix the same classes."
        )
    _refuse(name, entries, entries < 0, "a negative entry", "Survival and fecundity cannot be below 0.")
    _refuse(name, entries, entries > LARGEST_ENTRY, "an entry too large to be real", "Correct it.")
    if blank := [f"{count} from class {label}" for label, count in entries.isna().sum().items() if count]:
        study.warn(f"{name}: cells with no value were read as 0 ({', '.join(blank)}).", "summary")
    return entries.fillna(0).loc[like or entries.index, like or entries.columns]


def _refuse(name: str, entries: pd.DataFrame, bad: Any, fault: str, remedy: str) -> None:
    places = [
        f"{entries.iat[row, column]:g} from class {entries.columns[column]} to class {entries.index[row]}"
        for row, column in np.argwhere(bad)
    ]
    if places:
        raise DataError(f"{name} has {fault}: {some_of(places, 5, '; ')}. {remedy}")
