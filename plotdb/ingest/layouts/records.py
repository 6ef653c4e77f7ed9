"""A sheet's rows as records, one for each stem and census."""

import re
from dataclasses import replace

import pandas as pd

from plotdb.errors import DataError, UsageError
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import unmatched
from plotdb.ingest.layouts import dialects
from plotdb.ingest.layouts.extras import as_json
from plotdb.ingest.layouts.known import PLAIN, SIZES
from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.layouts.sheets import Sheet
from plotdb.ingest.layouts.statuses import STATUSES, parse_statuses, suspect_status_column
from plotdb.ingest.layouts.values import Values
from plotdb.result import Draft

_NAMES = ("plot", "census", "tag", "stem", "species", "quadrat", "layer", "stage", "codes")
_OPTIONAL = (
    *("plot", "qx", "qy", "sex", "hom_m", "height_m", "basal_diameter_cm"),
    *("layer", "stage", "fruits", "seedling", "codes", "extra"),
)


def parse_records(sheet: Sheet, options: CensusOptions, faults: Faults, draft: Draft) -> pd.DataFrame:
    """Records indexed by row number, with no padding, and without the optional columns that are empty.

    `status` is missing where the row is blank.
    """
    _require_fields(sheet)
    others = unmatched(sheet.table, sheet.uses())
    if not sheet.has("status"):
        suspect_status_column(sheet.table, [*others, *sheet.headers("codes")], draft)
    if not sheet.by_census:
        records = _one_census(Values(sheet, options, faults, draft), others)
        records["census"] = _census_labels(sheet, records["census"], options, faults, draft)
        return _compact(records, options)
    if options.census:
        raise UsageError(f"{sheet.table.name} names its censuses in its headers, so leave out --census.")
    parts = []
    for label, own in sheet.by_census.items():
        values = Values(replace(sheet, columns=sheet.columns | own), options, faults, draft)
        parts.append(_compact(_one_census(values, others).assign(census=label), options))
    return pd.concat(parts)


def _compact(records: pd.DataFrame, options: CensusOptions) -> pd.DataFrame:
    """Empty columns would double the memory that a large plot needs."""
    idle = [name for name in _OPTIONAL if not records[name].count()]
    return records.drop(columns=idle + ["status_code"] * (not options.dry_run))


def _require_fields(sheet: Sheet) -> None:
    table = sheet.table
    if not sheet.has("tag", "stem", "stem_id"):
        raise DataError(
            f"{table.name} has no column for tag. Its columns are {', '.join(table.frame.columns[:40])}. "
            "Name the right one with --column tag=HEADER; if these are not its headers, give --header-row."
        )
    for pair in (("x", "y"), ("qx", "qy")):
        for one, other in (pair, pair[::-1]):
            if sheet.has(one) and not sheet.has(other):
                raise DataError(
                    f"{table.name} has a column for {one} but none for {other}. Name it with --column "
                    f"{other}=HEADER, or load no positions with --column {one}=."
                )


def _one_census(values: Values, others: list[str]) -> pd.DataFrame:
    values, statuses = _without_padding(values)
    records = pd.DataFrame(_fields(values) | dict(statuses), copy=False)
    _identify(values, records)
    if records["status"].hasnans:
        records["status"] = records["status"].mask(records["status"].isna() & _seen(values, records), "alive")
    records["has_status"] = values.sheet.has("status")
    kept = {header: values.sheet.table.frame[header] for header in others}
    kept |= _half_positions(values, records) | _telling_codes(records)
    dialects.adapt(values, records, kept)
    records["extra"] = as_json(kept, records.index)
    padding = records["status"] == "padding"
    return records[~padding] if padding.any() else records


def _without_padding(values: Values) -> tuple[Values, pd.DataFrame]:
    """The rows that are observations, and their statuses. Padding need not even be readable."""
    statuses = _statuses(values)
    observed = statuses["status"] != "padding"
    if observed.all():
        return values, statuses
    _doubt_padding(values, statuses.loc[~observed, "status_code"])
    table = replace(values.sheet.table, frame=values.sheet.table.frame[observed])
    return replace(values, sheet=replace(values.sheet, table=table)), statuses[observed]


def _seen(values: Values, records: pd.DataFrame) -> pd.Series | bool:
    """Which rows show a live plant with no status to say so: those with a size, or all of a bare list."""
    sheet = values.sheet
    if sheet.has("dbh", "girth"):
        return records["dbh_cm"].notna()
    if sheet.has(*SIZES):
        return records[["basal_diameter_cm", "height_m", "stage"]].notna().any(axis=1)
    return not sheet.has("status")


def _statuses(values: Values) -> pd.DataFrame:
    sheet = values.sheet
    if "status" not in sheet.columns:
        if values.options.status and not sheet.has("status"):
            raise UsageError(
                f"--status explains codes, but {sheet.table.name} has no status column. "
                "Name it with --column status=HEADER."
            )
        nothing = values.text("status")
        return pd.DataFrame({"status_code": nothing, "status": nothing.astype(STATUSES)})
    header = sheet.columns["status"].header
    return parse_statuses(
        sheet.table, header, sheet.layout, values.options.status, values.faults, values.draft
    )


def _doubt_padding(values: Values, codes: pd.Series) -> None:
    """Outside ForestGEO's tables, a P with a size may well mean present."""
    sheet = values.sheet
    if sheet.layout is PLAIN:
        assumed = codes.index[codes.isin(["P", "p"]) & ~codes.isin(values.options.status)]
        for header in (header for field in SIZES for header in sheet.headers(field)):
            sized = sheet.table.frame.loc[assumed, header].str.contains("[1-9]")
            remedy = "Say what the code means, with --status P=alive or --status P=padding."
            values.faults.add(sheet.table, sized, header, "a size beside the status P", remedy)


def _fields(values: Values) -> dict[str, pd.Series]:
    hom_m = values.length("hom", "m")
    fields = {
        **{name: values.text(name) for name in _NAMES},
        **{name: values.length(name, "m", signed=True) for name in ("x", "y", "qx", "qy")},
        "tree_source": values.text("tree_id"),
        "stem_source": values.text("stem_id"),
        "sex": values.sex(),
        "date": values.date(),
        "dbh_cm": values.dbh_cm(),
        "hom_m": hom_m.where(hom_m > 0),
        "height_m": values.length("height", "m"),
        "basal_diameter_cm": values.length("basal_diameter", "cm"),
        "fruits": values.count("fruits"),
        "seedling": values.flag("seedling"),
    }
    if values.options.species:
        fields["species"] = fields["species"].fillna(values.options.species)
    return fields


def _identify(values: Values, records: pd.DataFrame) -> None:
    """Give every record a tag and a stem tag, which is empty where stems have none."""
    sheet = values.sheet
    values.required("plot")
    if not sheet.has("tag"):
        field = "stem" if sheet.has("stem") else "stem_id"
        values.required(field)
        records["tag"], records["stem"] = values.text(field), records["tag"]
    elif records["tag"].hasnans or "tag" in sheet.parts:
        source = records["tree_source"].fillna(records["stem_source"])
        values.required("tag", among=source.isna())
        records["tag"] = records["tag"].fillna("#" + source)
    records["stem"] = records["stem"].fillna("")
    records["by_stem_tag"] = not sheet.has("tag")
    records["stems_have_ids"] = sheet.has("stem_id")
    if not sheet.has("stem", "stem_id"):
        records["stem_source"] = records["tree_source"]


def _half_positions(values: Values, records: pd.DataFrame) -> dict[str, pd.Series]:
    """One coordinate is no position. It is kept as written, so that the measurement need not be refused."""
    sheet = values.sheet
    kept: dict[str, pd.Series] = {}
    for pair in (pair for pair in (["x", "y"], ["qx", "qy"]) if sheet.has(*pair)):
        half = records[pair[0]].isna() != records[pair[1]].isna()
        if half.any():
            records.loc[half, pair] = None
            kept |= {f"lone_{name}": values.text(name).where(half) for name in pair}
            values.draft.warn(
                f"{sheet.table.name}: rows with only one of {' and '.join(pair)}, and so no position: "
                f"{half.sum():,}, such as row {half.idxmax()}."
            )
    return kept


def _telling_codes(records: pd.DataFrame) -> dict[str, pd.Series]:
    """A code such as `cut` or G says more than its status does."""
    codes = records["status_code"]
    plain = ("alive", "dead", "missing", "a", "d", "m")
    telling = [code for code in codes.dropna().unique() if code.lower() not in plain]
    return {"status_code": codes.where(codes.isin(telling))} if telling else {}


def _census_labels(
    sheet: Sheet, written: pd.Series, options: CensusOptions, faults: Faults, draft: Draft
) -> pd.Series:
    """The census of each record: by --census, by its column, or in a ForestGEO table by the file's name."""
    table, labels = sheet.table, sorted(written.dropna().unique())
    if options.census and len(labels) > 1:
        raise UsageError(
            f"{table.name} names {len(labels)} censuses ({', '.join(labels[:5])}), so --census does not fit. "
            "Leave it out, or add --column census= to load them as one census."
        )
    label = options.census
    if sheet.layout is not PLAIN and not label and len(labels) == 1:
        label = labels[0]
    elif sheet.layout is not PLAIN and not label and not labels:
        number = re.search(r"(\d+)\D*$", table.name)
        if label := number and number[1]:
            draft.note(f"{table.name} is census {label}, going by its name.")
    if label:
        return pd.Series(label, written.index, dtype="str")
    if not sheet.has("census") and sheet.has("date"):
        years = table.frame.loc[written.index, sheet.columns["date"].header]
        if years.str.fullmatch(r"(18|19|20)\d\d").all():
            return years
    if not sheet.has("census"):
        raise DataError(
            f"{table.name} does not say which census it is. Give --census LABEL, or name the column with "
            "--column census=HEADER; for a column per census, give --column 'dbh=dbh{census}'."
        )
    faults.add(table, written.isna(), sheet.columns["census"].header, "no census", "Fill in the cell.")
    return written
