"""A file's status codes as alive, dead, missing or padding."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from plotdb.errors import some_of
from plotdb.ingest.cells import parse_labels
from plotdb.ingest.faults import Faults
from plotdb.ingest.layouts.known import FORESTGEO_CODES, Layout
from plotdb.ingest.readers import TextTable
from plotdb.result import Draft

STATUSES = pd.CategoricalDtype(["alive", "dead", "missing", "padding"])

_WORDS = {
    **dict.fromkeys(["alive", "live", "living", "measured"], "alive"),
    **dict.fromkeys(["dead", "died", "stem dead", "broken below"], "dead"),
    **dict.fromkeys(["missing", "not found"], "missing"),
    "prior": "padding",
}
_INITIALS = {"a": "alive", "d": "dead", "m": "missing"}
_SOUNDS_DEAD = re.compile(r"dead|died|death|\b(missing|cut|felled|gone|snag)\b")


def parse_statuses(
    table: TextTable, header: str, layout: Layout, given: Mapping[str, str], faults: Faults, draft: Draft
) -> pd.DataFrame:
    """Each row's `status_code` as written and its `status`, which is missing where the cell is empty."""
    codes = parse_labels(table, header)
    places, written = codes.factorize()
    meant = meanings(list(written), layout, given)
    statuses = pd.array([*meant.values(), given.get("", given.get("NA"))], dtype=STATUSES).take(places)
    if unknown := sorted(code for code, status in meant.items() if status is None):
        remedy = (
            f"Say what each of {some_of(unknown)} means with --status CODE=alive, dead or missing; "
            "--status '*=alive' covers all the rest."
        )
        faults.add(table, codes.isin(unknown), header, "an unknown status", remedy)
    _warn_of_doubts(table, meant, layout, given, draft)
    return pd.DataFrame({"status_code": codes, "status": statuses})


def suspect_status_column(table: TextTable, headers: Sequence[str], draft: Draft) -> None:
    """A dead tree may have a dbh, so a status column that goes unnoticed would bring it to life."""
    for header in headers:
        values = pd.Series(table.frame[header].unique(), dtype="str").dropna().str.lower()
        if values.str.contains(r"\b(?:dead|alive)\b").any() or {"a", "d"} <= set(values) <= {*"adgmp"}:
            draft.warn(
                f"{table.name} has no status column, so whatever is measured counts as alive. If {header} "
                f"says which are dead, give --column 'status={header}'."
            )


def meanings(codes: list[str], layout: Layout, given: Mapping[str, str]) -> dict[str, str | None]:
    """The user's codes come first, then the layout's, then plain words; `*` outranks mere initials."""
    known = {_fold(code): status for way in (_WORDS, layout.statuses, given) for code, status in way.items()}
    letters = set(map(_fold, codes)) - set(known)
    initials = FORESTGEO_CODES if letters <= set(FORESTGEO_CODES) else _INITIALS
    return {
        code: given.get(code) or known.get(_fold(code)) or known.get("*") or initials.get(_fold(code))
        for code in codes
    }


def _warn_of_doubts(
    table: TextTable,
    meant: Mapping[str, str | None],
    layout: Layout,
    given: Mapping[str, str],
    draft: Draft,
) -> None:
    named = set(map(_fold, [*given, *layout.statuses]))
    assumed = {code: status for code, status in sorted(meant.items()) if status and _fold(code) not in named}
    doubtful = {
        code: status
        for code, status in assumed.items()
        if (status == "alive" and _SOUNDS_DEAD.search(code.lower()))
        or ("*" in given and status != given["*"] and _fold(code) != status)
        or ("*" not in named and _fold(code) in ("g", "p"))
    }
    if doubtful:
        readings = some_of([f"`{' '.join(code.split())}` as {status}" for code, status in doubtful.items()])
        draft.warn(f"{table.name}: read {readings}. If that is wrong, say so with --status CODE=STATUS.")


def _fold(code: str) -> str:
    return "".join(code.casefold().replace("_", " ").split())
