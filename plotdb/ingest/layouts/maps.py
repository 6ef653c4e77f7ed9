"""Map files: a load's settings, saved as TOML."""

from collections.abc import Sequence
from pathlib import Path

import tomli_w

from plotdb.errors import UsageError
from plotdb.ingest.cells import parse_labels
from plotdb.ingest.layouts import wide
from plotdb.ingest.layouts.known import FIELDS
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.layouts.sheets import Sheet
from plotdb.ingest.layouts.statuses import meanings
from plotdb.ingest.layouts.values import unit_of
from plotdb.options import read_toml

_TABLES = {"columns": "column", "statuses": "status", "dates": "date"}
_OF_ONE_RUN = {"dry_run", "replace", "skip_invalid", "reason", "faults", "map", "save_map"}
_HEADING = (
    "# Settings for `plotdb load`, named as its flags are. Edit them, then give this file with --map.\n"
)


def with_map(options: CensusOptions) -> CensusOptions:
    """The settings of --map, overridden by any flags."""
    if options.map is None:
        return options
    written = {_TABLES.get(key, key): value for key, value in read_toml(options.map).items()}
    saved = CensusOptions.parse(written, options.map)
    flags = {name: getattr(options, name) for name in options.model_fields_set}
    merged = {name: getattr(saved, name) | getattr(options, name) for name in _TABLES.values()}
    return saved.model_copy(update=flags | merged)


def save_map(path: Path, sheets: Sequence[Sheet], options: CensusOptions) -> None:
    """Write the flags, and all that was understood without them. What is still open becomes a comment."""
    if path.exists() and path.suffix != ".toml":
        raise UsageError(f"--save-map would overwrite {path}. Give a name that ends in .toml.")
    codes = _status_codes(sheets, options)
    settings = options.model_dump(
        mode="json", exclude=_OF_ONE_RUN | {*_TABLES.values()}, exclude_defaults=True
    )
    dates = {label: f"{first}/{last}" for label, (first, last) in options.date.items()}
    known = {code: status for code, status in codes.items() if status} | options.status
    sections = [
        _HEADING + tomli_w.dumps(settings) + _open_questions(sheets, options),
        tomli_w.dumps({"column": _columns(sheets) | options.column}),
        tomli_w.dumps({"date": dates}),
        tomli_w.dumps({"status": known})
        + "".join(
            f"# {tomli_w.dumps({code: 'alive, dead or missing?'})}" for code in codes if code not in known
        ),
    ]
    try:
        path.write_text("\n".join(sections), "utf-8")
    except OSError as error:
        raise UsageError(f"{path} cannot be written: {error.strerror}. Check its folder.") from None


def _columns(sheets: Sequence[Sheet]) -> dict[str, str]:
    """The header of each field, where all the files and censuses agree on one."""
    found: dict[str, set[str]] = {}
    for sheet in sheets:
        for name in sheet.columns:
            found.setdefault(name, set()).add("+".join(sheet.headers(name)))
        for label, columns in sheet.by_census.items():
            for name, column in columns.items():
                found.setdefault(name, set()).add(column.header.replace(label, wide.SLOT, 1))
    return {name: headers.pop() for name, headers in found.items() if len(headers) == 1 and name in FIELDS}


def _status_codes(sheets: Sequence[Sheet], options: CensusOptions) -> dict[str, str | None]:
    """What each code in the files means, unless a layout or `*` already covers them all."""
    codes: dict[str, str | None] = {}
    for sheet in (sheet for sheet in sheets if "*" not in {**options.status, **sheet.layout.statuses}):
        for columns in (
            columns for columns in (sheet.columns, *sheet.by_census.values()) if "status" in columns
        ):
            written = parse_labels(sheet.table, columns["status"].header).dropna().unique()
            codes |= meanings(sorted(written), sheet.layout, options.status)
    return codes


def _open_questions(sheets: Sequence[Sheet], options: CensusOptions) -> str:
    unitless = any(
        use.startswith(("dbh", "girth")) and not unit_of(sheet, use.split()[0], column.unit, options)
        for sheet in sheets
        for use, column in sheet.uses().items()
    )
    no_status = options.blank is None and not any(sheet.has("status") for sheet in sheets)
    return '# dbh_unit = "mm, cm or in?"\n' * unitless + '# blank = "dead or missing?"\n' * no_status
