"""The fields of one census's rows, each read into its stored form and unit."""

import dataclasses
import math

import pandas as pd

from plotdb.ingest.cells import parse_flags, parse_labels, parse_numbers
from plotdb.ingest.dates import parse_dates
from plotdb.ingest.faults import Faults
from plotdb.ingest.layouts.extras import holds_any
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.layouts.sheets import Sheet
from plotdb.result import Draft

_MILLIMETRES = {"mm": 1, "cm": 10, "m": 1000, "in": 25.4, "ft": 304.8}
_LARGEST = 1e9
_DIAMETERS = ("dbh", "girth", "basal_diameter")
_UNIT_OPTIONS = {
    **dict.fromkeys(_DIAMETERS, "dbh_unit"),
    **dict.fromkeys(["x", "y", "qx", "qy"], "xy_unit"),
    "hom": "hom_unit",
    "height": "height_unit",
}
_SEXES = {
    **dict.fromkeys(["f", "female", "♀"], "female"),
    **dict.fromkeys(["m", "male", "♂"], "male"),
    **dict.fromkeys(["b", "both", "h", "hermaphrodite", "bisexual", "monoecious"], "both"),
    **dict.fromkeys(["u", "unknown", "unsexed", "?", "-", "j", "juvenile", "v", "vegetative", "none"], ""),
}


def unit_of(sheet: Sheet, field: str, header_unit: str | None, options: CensusOptions) -> str | None:
    """A field's unit, if its header, a flag or the layout states one."""
    if field not in _UNIT_OPTIONS:
        return None
    stated = header_unit if header_unit in _MILLIMETRES else None
    return stated or getattr(options, _UNIT_OPTIONS[field]) or sheet.layout.units.get(field)


@dataclasses.dataclass(frozen=True)
class Values:
    """Reads a sheet's fields. One that has no column is missing throughout."""

    sheet: Sheet
    options: CensusOptions
    faults: Faults
    draft: Draft
    _empty: dict[str, pd.Series] = dataclasses.field(default_factory=dict, init=False)

    def text(self, field: str) -> pd.Series:
        """Names as written; those of several columns are joined with a hyphen, a species's with a space."""
        parts = [self._name(header) for header in self.sheet.headers(field)]
        if not parts:
            return self._nothing("str")
        whole = parts[0]
        for part in parts[1:]:
            whole = (whole + (" " if field == "species" else "-") + part).fillna(whole).fillna(part)
        return whole

    def required(self, field: str, among: pd.Series | bool = True) -> None:
        """Refuse rows in which a field, or any part of it, is empty."""
        table = self.sheet.table
        for header in self.sheet.headers(field):
            empty = table.frame[header].isna() & among
            self.faults.add(table, empty, header, f"no {field}", "Fill in the cell, or delete the row.")

    def length(self, field: str, stored_unit: str, *, signed: bool = False) -> pd.Series:
        """A length in its stored unit. Several columns are added up, as an origin and an offset are."""
        if field not in self.sheet.columns:
            return self._nothing("float64")
        table, lowest = self.sheet.table, -_LARGEST if signed else 0
        parts = [
            parse_numbers(table, header, self.faults, minimum=lowest, maximum=_LARGEST)
            for header in self.sheet.headers(field)
        ]
        lengths = sum(parts[1:], parts[0])
        unit = self._unit(field, stored_unit) if lengths.any() else stored_unit
        if unit == stored_unit and len(parts) == 1:
            return lengths
        return (lengths * _MILLIMETRES[unit] / _MILLIMETRES[stored_unit]).round(9)

    def dbh_cm(self) -> pd.Series:
        """The diameter, or the girth over pi. A size of 0 is no measurement."""
        has_girth = "girth" in self.sheet.columns
        dbh = self.length("girth", "cm") / math.pi if has_girth else self.length("dbh", "cm")
        return dbh.where(dbh > 0)

    def count(self, field: str) -> pd.Series:
        if field not in self.sheet.columns:
            return self._nothing("float64")
        header = self.sheet.columns[field].header
        return parse_numbers(self.sheet.table, header, self.faults, minimum=0, maximum=_LARGEST)

    def flag(self, field: str) -> pd.Series:
        if field not in self.sheet.columns:
            return self._nothing("boolean")
        return parse_flags(self.sheet.table, self.sheet.columns[field].header, self.faults)

    def date(self) -> pd.Series:
        if "date" not in self.sheet.columns:
            return self._nothing("datetime64[s]")
        header = self.sheet.columns["date"].header
        return parse_dates(self.sheet.table, header, self.faults, serial=self.sheet.layout.serial)

    def sex(self) -> pd.Series:
        if "sex" not in self.sheet.columns:
            return self._nothing("str")
        written = self.text("sex")
        sexes = written.str.lower().map(_SEXES).astype("str")
        remedy = "Write female, male, both or unknown; or keep the column as it is with --column sex=."
        header = self.sheet.columns["sex"].header
        self.faults.add(self.sheet.table, written.notna() & sexes.isna(), header, "an unknown sex", remedy)
        return sexes.where(sexes != "")

    def _nothing(self, dtype: str) -> pd.Series:
        index = self.sheet.table.frame.index
        if dtype not in self._empty:
            self._empty[dtype] = pd.Series(index=index, dtype=dtype)
        return self._empty[dtype]

    def _name(self, header: str) -> pd.Series:
        table = self.sheet.table
        names = parse_labels(table, header)
        if holds_any(names, b"+"):
            rounded = names.str.fullmatch(r"\d[.,]\d+E\+\d\d")
            remedy = "Format the column as text, and type it in again."
            self.faults.add(table, rounded, header, "a name that a spreadsheet has rounded", remedy)
        return names

    def _unit(self, field: str, stored_unit: str) -> str:
        table, column, option = self.sheet.table, self.sheet.columns[field], _UNIT_OPTIONS[field]
        unit, flag = unit_of(self.sheet, field, column.unit, self.options), self.options.flag(option)
        asked = getattr(self.options, option)
        if asked and asked != unit and field != "basal_diameter":
            remedy = f"Leave out {flag} {asked}, or correct the header."
            self.faults.add_fatal(table, column.header, f"a header that says {unit}", remedy)
        elif unit is None and field in ("dbh", "girth"):
            remedy = f"Give {flag} mm, cm or in, or put the unit in the header, as in {field}_cm."
            self.faults.add_fatal(table, column.header, f"a {field} with no unit", remedy)
        elif unit is None and field in ("basal_diameter", "height"):
            self.draft.warn(
                f"The column {column.header} states no unit, and was taken to be in {stored_unit}. "
                f"If it is not, give {flag}."
            )
        return unit or stored_unit
