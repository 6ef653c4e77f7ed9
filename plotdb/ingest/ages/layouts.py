"""A file's columns as densities by age class, as aged trees, or as favourableness by factor and period."""

from collections.abc import Callable, Iterator, Mapping

import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.ages.spans import Span, age_class, period, split_header
from plotdb.ingest.cells import Distinct, parse_labels, parse_numbers, parse_whole_numbers, require
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import Column, header_key, match_headers, unmatched
from plotdb.ingest.readers import TextTable

_FIELDS = {
    "plot": ["plot name", "plot code"],
    "transect": ["transect id", "transect name"],
    "quadrat": ["quadrat name", "quadrat id", "quad", "subplot", "sequence", "environmental sequence", "es"],
    "area": ["quadrat area"],
    "species": ["sp", "species code", "spp"],
    "tag": ["tree", "tree id", "tree tag"],
    "age_class": ["class"],
    "age_from": ["min age", "age min", "from age", "age start"],
    "age_to": ["max age", "age max", "to age", "age end"],
    "age": ["tree age"],
    "density": ["population density"],
    "count": ["trees", "n"],
    "period": ["interval"],
    "first_year": ["year from", "from year", "start year", "period start", "from", "start", "year"],
    "last_year": ["year to", "to year", "end year", "period end", "to", "end"],
    "factor": ["variable"],
    "favourableness": ["favorableness", "relative favourableness", "relative favorableness", "value"],
}
# What a wide file's column of one age class holds, by its name. R puts X before a header such as 0-30.
_WIDE_AMOUNTS = dict.fromkeys(["", "x", "age", "density", "populationdensity"], "density") | dict.fromkeys(
    ["count", "trees", "n"], "count"
)
_EARLIEST_YEAR = 1000  # in a header, smaller numbers are ages
_OLDEST_YEARS = 20_000
_LARGEST = 1e9


class Layout:
    """One file. Each kind of record is indexed by row number, and is None if the file has no such columns."""

    def __init__(self, table: TextTable, overrides: Mapping[str, str], faults: Faults) -> None:
        self._table, self._faults = table, faults
        self._found = match_headers(table, _FIELDS, overrides, required=["quadrat"])
        self.used: dict[str, Column] = {}

    def labels(self, field: str) -> pd.Series:
        """A column of names, which must be filled in if it is there at all."""
        if not self._has(field):
            return pd.Series(index=self._table.frame.index, dtype="str")
        require(self._table, self._take(field), self._faults, field)
        return parse_labels(self._table, self._take(field))

    def area_m2(self) -> pd.Series:
        if not self._has("area"):
            return pd.Series(index=self._table.frame.index, dtype=float)
        header, unit = self._take("area"), self._found["area"].unit
        if unit not in ("m2", "ha"):
            remedy = "Head the column area_m2 or area_ha, or leave it out with --column area=."
            self._faults.add_fatal(self._table, header, "an area with no unit", remedy)
        area = parse_numbers(self._table, header, self._faults, minimum=1e-4, maximum=1e7)
        return area * (10_000 if unit == "ha" else 1)

    def classes(self) -> pd.DataFrame | None:
        """`age_from`, `age_to`, and `density` or `count`: from a row for each class, or a column for each."""
        amount = next(filter(self._has, ("density", "count")), None)
        if amount and self._has("age_from", "age_to"):
            ages = self._limits("age_from", "age_to", 0)
        elif amount and (field := next(filter(self._has, ("age_class", "age")), None)):
            ages = self._spans(field, age_class, "an age class", "Write it as 0-30, or as 90+.")
        else:
            return _stacked(list(self._class_columns()))
        return ages.set_axis(["age_from", "age_to"], axis=1).assign(
            **{amount: self._amounts(self._take(amount))}
        )

    def trees(self) -> pd.DataFrame | None:
        """`tag` and `age_years`."""
        if not self._has("age") or "age" in self.used:
            return None
        ages = parse_numbers(self._table, self._take("age"), self._faults, minimum=0, maximum=_OLDEST_YEARS)
        return pd.DataFrame({"tag": self.labels("tag"), "age_years": ages})

    def history(self, *, beside_ages: bool) -> pd.DataFrame | None:
        """`factor`, `first_year`, `last_year` and `favourableness`, from a long or a wide file.

        Beside ages, a lone year is more likely that of the survey than a period.
        """
        if self._has("first_year", "last_year"):
            years = self._limits("first_year", "last_year", -_OLDEST_YEARS)
        elif self._has("period") or (self._has("first_year") and not beside_ages):
            field = "period" if self._has("period") else "first_year"
            years = self._spans(field, period, "a period", "Write its years, as in 1901-1930 or 1901-30.")
        else:
            return _stacked(list(self._period_columns(ranges_only=beside_ages)))
        years = years.set_axis(["first_year", "last_year"], axis=1)
        if not self._has("factor"):
            return _stacked([years.join(factor) for factor in self._factor_columns()])
        if not self._has("favourableness"):
            raise DataError(
                f"{self._table.name} names factors but has no favourableness. Name its column with "
                "--column favourableness=HEADER."
            )
        values = self._amounts(self._take("favourableness"))
        return years.assign(factor=self.labels("factor"), favourableness=values)

    def _class_columns(self) -> Iterator[pd.DataFrame]:
        for header, name, text in self._spanned_headers():
            span, amount = age_class(text), _WIDE_AMOUNTS.get(header_key(name))
            if span and amount and span.first < _EARLIEST_YEAR:
                values = self._claim(header, f"{amount} at age {text}").to_frame(amount)
                yield values.assign(age_from=span.first, age_to=span.last)

    def _period_columns(self, *, ranges_only: bool) -> Iterator[pd.DataFrame]:
        for header, name, text in self._spanned_headers():
            span = period(text)
            if not span or span.first < _EARLIEST_YEAR or (ranges_only and span.last is None):
                continue
            if name or self._has("factor"):
                values = self._claim(header, f"favourableness of {name or 'factor'} in {text}").to_frame(
                    "favourableness"
                )
                factor = self.labels("factor") if self._has("factor") else name
                yield values.assign(factor=factor, first_year=span.first, last_year=span.last)

    def _factor_columns(self) -> Iterator[pd.DataFrame]:
        """Every other column that is mostly numbers."""
        for header in unmatched(self._table, self.used):
            numbers = parse_numbers(self._table, header, Faults())
            if 2 * numbers.count() > self._table.frame[header].count():
                yield (
                    self._claim(header, f"favourableness of {header}")
                    .to_frame("favourableness")
                    .assign(factor=header)
                )

    def _spanned_headers(self) -> list[tuple[str, str, str]]:
        headers = unmatched(self._table, self.used)
        return [(header, *parts) for header in headers if (parts := split_header(header))]

    def _spans(self, field: str, parse: Callable[[str], Span | None], what: str, remedy: str) -> pd.DataFrame:
        header = self._take(field)
        column = Distinct(self._table, header, self._faults)
        spans = [parse(text) if pd.notna(text) else None for text in column.text]
        limits = pd.DataFrame([span or (None, None) for span in spans], columns=Span._fields, dtype="Int64")
        found = pd.DataFrame({name: column.spread(limits[name]) for name in limits})
        self._faults.add(self._table, found["first"].isna(), header, f"not {what}", remedy)
        return found

    def _limits(self, first_field: str, last_field: str, minimum: int) -> pd.DataFrame:
        headers = self._take(first_field), self._take(last_field)
        first, last = (
            parse_whole_numbers(self._table, header, self._faults, minimum=minimum, maximum=_OLDEST_YEARS)
            for header in headers
        )
        self._faults.add(self._table, first.isna(), headers[0], f"no {first_field}", "Write a whole number.")
        self._faults.add(self._table, last < first, headers[1], "an end before its start", "Swap the two.")
        return pd.DataFrame({"first": first, "last": last})

    def _has(self, *fields: str) -> bool:
        return all(field in self._found for field in fields)

    def _take(self, field: str) -> str:
        self.used[field] = self._found[field]
        return self._found[field].header

    def _claim(self, header: str, meaning: str) -> pd.Series:
        self.used[f"{meaning} (again)" if meaning in self.used else meaning] = Column(header, None)
        return self._amounts(header)

    def _amounts(self, header: str) -> pd.Series:
        return parse_numbers(self._table, header, self._faults, minimum=0, maximum=_LARGEST)


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame | None:
    return pd.concat(parts) if parts else None
