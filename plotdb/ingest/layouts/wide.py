"""Wide files: one row for each stem, and columns of their own for each census."""

import re
from collections.abc import Mapping

from plotdb.errors import DataError, UsageError
from plotdb.ingest.headers import Column, split_unit
from plotdb.ingest.layouts.known import SIZES, Fields
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.readers import TextTable

SLOT = "{census}"
_GAP = r"[\W_]*"
_OF_ONE_CENSUS = ("status", "date", "dbh", "girth", "census")
_MAY_VARY = (*SIZES, "status", "date", "hom", "codes", "layer", "fruits", "seedling")


def labelled(table: TextTable, template: str) -> dict[str, Column]:
    """The columns that fit a template such as dbh{census}, in any case or spacing, by census label."""
    if SLOT not in template:
        return {}
    before, _, after = (_GAP.join(_words(part)) for part in template.partition(SLOT))
    pattern = re.compile(f"{before}{_GAP}(.+?){_GAP}{after}{_GAP}", re.IGNORECASE)
    found: list[tuple[str, Column]] = []
    for header in table.frame.columns:
        name, unit = split_unit(header)
        if fit := pattern.fullmatch(name) or pattern.fullmatch(header):
            found.append((fit[1], Column(header, unit)))
    # Beside dbh_2005 and dbh_2010, neither dbh_notes nor dbh_2005_2010 is a census.
    found = [(label, column) for label, column in found if re.search(r"\d", label)] or found
    labels = {label for label, _ in found}
    kept = [(label, column) for label, column in found if not (labels - {label}) & {*_words(label)}]
    if len(dict(kept)) < len(kept):
        headers = ", ".join(column.header for _, column in kept)
        raise DataError(f"{table.name} has two columns for one census among {headers}. Rename one.")
    return dict(kept)


def census_columns(
    table: TextTable, fields: Fields, columns: Mapping[str, Column], options: CensusOptions
) -> dict[str, dict[str, Column]]:
    """Each census's own columns, by label and field; none if the file is long."""
    found = {name: labelled(table, template) for name, template in options.column.items()}
    found = {name: by_label for name, by_label in found.items() if by_label}
    if not found and not (options.census or {"census", "dbh", "girth"} & set(columns)):
        found = _by_year(table, fields)
    labels = {label for by_label in found.values() for label in by_label}
    taken = {column for by_label in found.values() for column in by_label.values()}
    sized = {"dbh", "girth"} if {"dbh", "girth"} & set(found) else set()
    for name in _MAY_VARY:
        if labels and name not in (*found, *options.column, *sized):
            fits = _obvious(table, name, fields).items()
            found[name] = {label: column for label, column in fits if label in labels and column not in taken}
    return {
        label: {name: by_label[label] for name, by_label in found.items() if label in by_label}
        for label in sorted(labels)
    }


def shared_columns(
    table: TextTable,
    columns: Mapping[str, Column],
    by_census: Mapping[str, Mapping[str, Column]],
    given: Mapping[str, str],
) -> dict[str, Column]:
    """The columns that hold for every census. One status or size cannot, so such a column is only kept."""
    for name in _OF_ONE_CENSUS:
        if given.get(name):
            raise UsageError(
                f"{table.name} has columns for each census, so the one column {given[name]} cannot be the "
                f"{name} at all of them. Leave out --column {name}, or put {SLOT} in its header."
            )
    own = {column for of_census in by_census.values() for column in of_census.values()}
    varying = {*_OF_ONE_CENSUS, *SIZES, "fruits", "seedling"} - set(given)
    return {name: column for name, column in columns.items() if name not in varying and column not in own}


def _by_year(table: TextTable, fields: Fields) -> dict[str, dict[str, Column]]:
    """Sizes headed by years are plainly censuses, whereas dbh1 and dbh2 may be two stems."""
    for name in SIZES:
        found = _obvious(table, name, fields)
        if len(found) > 1 and all(re.fullmatch(r"(18|19|20)?\d\d", label) for label in found):
            return {name: found}
    return {}


def _obvious(table: TextTable, name: str, fields: Fields) -> dict[str, Column]:
    templates = (form for word in (name, *fields[name]) for form in (word + SLOT, SLOT + word))
    for template in templates:
        fits = labelled(table, template)
        if found := {label: column for label, column in fits.items() if re.search(r"\d", label)}:
            return found
    return {}


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text)
