"""What a user asks to correct, from flags or from a file."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import pandas as pd
from pydantic import Field, model_validator

from plotdb.errors import UsageError, choices
from plotdb.ingest.cells import parse_flags, parse_labels, parse_numbers
from plotdb.ingest.dates import parse_dates
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import match_headers
from plotdb.ingest.readers import ReadOptions, TextTable
from plotdb.options import BaseOptions, InputFile, Pairs

Parser = Callable[[TextTable, str, Faults], pd.Series]

_NO_VALUE = "none"
_REMOVE = "remove"
_LARGEST = 1e9


def _text(table: TextTable, header: str, faults: Faults) -> pd.Series:
    return table.frame[header]


def _word(words: tuple[str, ...], table: TextTable, header: str, faults: Faults) -> pd.Series:
    text = table.frame[header].str.lower()
    faults.add(table, text.notna() & ~text.isin(words), header, "an unknown word", choices("", words))
    return text


def _length(table: TextTable, header: str, faults: Faults) -> pd.Series:
    numbers = _amount(table, header, faults)
    return numbers.where(numbers > 0)  # as in census files, 0 is no measurement


def _day(table: TextTable, header: str, faults: Faults) -> pd.Series:
    return parse_dates(table, header, faults).dt.strftime("%Y-%m-%d")


_amount = partial(parse_numbers, minimum=0, maximum=_LARGEST)
_coordinate = partial(parse_numbers, minimum=-_LARGEST, maximum=_LARGEST)

MEASUREMENT_FIELDS: dict[str, Parser] = {
    "status": partial(_word, ("alive", "dead", "missing")),
    "dbh_cm": _length,
    "hom_m": _length,
    "height_m": _amount,
    "basal_diameter_cm": _amount,
    "date": _day,
    "codes": _text,
    "layer": _text,
    "stage": _text,
    "fruits": _amount,
    "seedling": parse_flags,
}
STEM_FIELDS: dict[str, Parser] = {"stem": _text, "x": _coordinate, "y": _coordinate, "quadrat": _text}
TREE_FIELDS: dict[str, Parser] = {
    "tag": _text,
    "species": _text,
    "sex": partial(_word, ("female", "male", "both")),
}
SPECIES_FIELDS: dict[str, Parser] = {"code": _text, "name": _text, "family": _text}

_FIELDS = MEASUREMENT_FIELDS | STEM_FIELDS | TREE_FIELDS | SPECIES_FIELDS
_NEVER_EMPTY = ("status", "tag", "code")
_RECORD = ("plot", "tag", "stem", "census", "species")
_HEADERS: dict[str, list[str]] = {
    **{name: [] for name in (*_RECORD, "field")},
    "value": ["new", "new value"],
    "old": ["old value"],
    "reason": ["why"],
}


class _Wishes(BaseOptions):
    plot: str | None = Field(None, description="The plot; needless if the database holds only one.")
    tag: str | None = Field(None, description="The tree to correct, by its tag or a former one.")
    stem: str | None = Field(None, description="Which of its stems, if it has several.")
    census: str | None = Field(None, description="The census of the measurement to correct.")
    species: str | None = Field(None, description="The species to correct, in place of a tree.")
    set: Pairs[str] = Field(
        {}, description=f"FIELD=VALUE, or FIELD=none to empty it. Repeatable. Fields: {', '.join(_FIELDS)}."
    )
    remove: bool = Field(False, description="Remove the measurement, stem or tree; history keeps it.")
    file: InputFile | None = Field(
        None, description="Corrections, one to a row: tag, stem, census, field, value, reason."
    )
    reason: str | None = Field(None, description="Why. Needed, unless each row of the file has its own.")
    merge: bool = Field(False, description="Where a new tag or code is in use, make the two records one.")
    create: bool = Field(False, description="Add a species or quadrat that the database lacks.")
    dry_run: bool = Field(False, description="Show what would change, and store nothing.")


class CorrectOptions(ReadOptions, _Wishes):
    @model_validator(mode="after")
    def _one_kind_of_correction(self) -> Self:
        if sum(map(bool, (self.set, self.remove, self.file))) != 1:
            raise ValueError("Say what to correct with one of --set FIELD=VALUE, --remove or --file")
        if self.file and (self.tag or self.stem or self.census or self.species):
            raise ValueError("With --file, the tag, stem, census and species are columns of the file")
        if self.tag and self.species:
            raise ValueError("To re-identify a tree, use --set species=CODE in place of --species")
        if self.plot and self.species:
            raise ValueError("A species is shared by every plot, so leave --plot out")
        if not self.file and not (self.reason or "").strip():
            raise ValueError("Every correction needs a reason. Give one with --reason")
        return self


@dataclass(frozen=True)
class Correction:
    """New values for one record, or its removal."""

    plot: str | None
    tag: str | None
    stem: str | None
    census: str | None
    species: str | None
    reason: str | None = None
    remove: bool = False
    values: dict[str, Any] = field(default_factory=dict)
    expected: dict[str, Any] = field(default_factory=dict)
    """What the user believes is stored now."""
    rows: list[int] = field(default_factory=list)


def from_flags(options: CorrectOptions) -> Correction:
    """The correction on a command line, whose values are read just as a file's are."""
    values = {}
    for name, text in options.set.items():
        if name not in _FIELDS:
            raise UsageError(f"--set names an unknown field, {name}. {_known_fields()}")
        cell = pd.DataFrame({name: [text.strip() or _NO_VALUE]}, dtype="str")
        faults = Faults()
        values[name] = _parse(TextTable("--set", "", cell, options=options), name, name, faults)[0]
        for fault in faults.frame().itertuples():
            raise UsageError(f"--set {name}={text} is {fault.kind}. {fault.remedy}")
    record = {name: getattr(options, name) for name in _RECORD}
    return Correction(**record, remove=options.remove, values=values)


def from_file(table: TextTable, options: CorrectOptions, faults: Faults) -> Iterator[Correction]:
    """A file's corrections, in order. Adjacent rows about one record, such as x and y, are one."""
    columns = {
        name: column.header for name, column in match_headers(table, _HEADERS, {}, ["field", "value"]).items()
    }
    faults.add_broken_rows(table)
    cells = pd.DataFrame({name: table.frame[header] for name, header in columns.items()})
    if "census" in columns:
        cells["census"] = parse_labels(table, columns["census"])
    cells = cells.reindex(columns=list(_HEADERS)).astype("str")
    cells = cells[cells["field"].notna() | cells["value"].notna()]  # a field sheet's rows that need nothing
    cells = cells.assign(field=cells["field"].str.lower(), plot=cells["plot"].fillna(options.plot))
    _check_rows(table, columns, cells, options, faults)
    values: dict[str, dict[int, Any]] = {"value": {}, "old": {}}
    for name, rows in cells[cells["field"].isin(_FIELDS)].groupby("field"):
        for side in values.keys() & columns.keys():
            part = replace(table, frame=table.frame.loc[rows.index[rows[side].notna()]])
            values[side] |= _parse(part, columns[side], str(name), faults)
    sound = cells.drop(index=faults.rows(table), errors="ignore")
    sound = sound.astype(object).where(sound.notna(), None)
    last: Correction | None = None
    for row, given in sound.to_dict("index").items():
        one = Correction(
            **{name: given[name] for name in (*_RECORD, "reason")}, remove=given["field"] == _REMOVE
        )
        if last is None or _about(one) != _about(last) or one.remove or given["field"] in last.values:
            if last:
                yield last
            last = one
        last.rows.append(row)
        for side, target in (("value", last.values), ("old", last.expected)):
            if row in values[side]:
                target[given["field"]] = values[side][row]
    if last:
        yield last


def _about(correction: Correction) -> Correction:
    return replace(correction, values={}, expected={}, rows=[])


def _check_rows(
    table: TextTable, columns: dict[str, str], cells: pd.DataFrame, options: CorrectOptions, faults: Faults
) -> None:
    named = cells["field"].isin(_FIELDS)
    unknown = ~named & (cells["field"] != _REMOVE)
    faults.add(table, unknown, columns["field"], "an unknown field", f"{_known_fields()} Or write remove.")
    empty = named & cells["value"].isna()
    faults.add(table, empty, columns["value"], "no new value", f"Fill it in; {_NO_VALUE} empties the field.")
    # Otherwise a census cell left empty would remove a whole tree.
    meant = pd.Series("tree", cells.index).mask(cells["stem"].notna(), "stem")
    meant = meant.mask(cells["census"].notna(), "measurement")
    unsure = (cells["field"] == _REMOVE) & (cells["value"].str.lower() != meant)
    remedy = "As the value, write measurement (with a census), stem (with a stem and no census) or tree."
    faults.add(table, unsure, columns["value"], "not saying what is to be removed", remedy)
    if not (options.reason or "").strip():
        remedy = "Fill in a reason column, or give one for all with --reason."
        faults.add(table, cells["reason"].isna(), columns.get("reason"), "no reason", remedy)
    if options.plot:
        other = cells["plot"] != options.plot
        faults.add(table, other, columns.get("plot"), "another plot than --plot", "Leave --plot out.")


def _parse(table: TextTable, header: str, name: str, faults: Faults) -> dict[int, Any]:
    """Each row's value as the store holds it, with None for no value."""
    if table.frame.empty:
        return {}
    emptied = table.frame[header].str.lower() == _NO_VALUE
    if name in _NEVER_EMPTY:
        faults.add(table, emptied, header, f"no {name}", f"Give the {name}: it cannot be left empty.")
    cells = table.frame.assign(**{header: table.frame[header].mask(emptied)})
    parsed = _FIELDS[name](replace(table, frame=cells), header, faults)
    return dict(zip(parsed.index, parsed.to_numpy(object, na_value=None).tolist(), strict=True))


def _known_fields() -> str:
    return choices("", _FIELDS, most=len(_FIELDS))
