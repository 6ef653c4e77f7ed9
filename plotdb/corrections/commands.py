"""`correct`, `history` and `undo`, as Python functions."""

from typing import Annotated, Any

import pandas as pd
from pydantic import Field
from sqlalchemy import Connection

from plotdb.corrections import listing, requests
from plotdb.corrections.applying import Corrector
from plotdb.corrections.places import Places
from plotdb.corrections.requests import CorrectOptions
from plotdb.corrections.scope import Scope
from plotdb.errors import DataError, UsageError
from plotdb.ingest.faults import Faults
from plotdb.ingest.readers import TextTable, read_table
from plotdb.options import BaseOptions, Positional
from plotdb.result import Draft, Result
from plotdb.store import journal
from plotdb.store.changes import Change
from plotdb.store.database import Database
from plotdb.store.dependents import dependents
from plotdb.store.undo import reverse


class HistoryOptions(BaseOptions):
    plot: str | None = Field(None, description="Only what concerns this plot.")
    tag: str | None = Field(None, description="Only what concerns the tree with this tag or former tag.")
    change: int | None = Field(None, ge=1, description="Only this change, by its number.")


class UndoOptions(BaseOptions):
    change: Annotated[int, Positional] = Field(
        ge=1, description="The change's number, from `plotdb history`."
    )
    reason: str = Field(description="Why, for the history.")
    dry_run: bool = Field(False, description="Show what would be undone, and store nothing.")


def correct(db: Database, **options: Any) -> Result:
    """Correct a record, or those in a file, as one change. The keywords are the flags of `plotdb correct`.

    plotdb.correct(db, tag="104", census="2", set={"dbh_cm": 31.2}, reason="Misread tape")
    """
    if isinstance(values := options.get("set"), dict):
        options["set"] = {name: "" if value is None else str(value) for name, value in values.items()}
    wishes = CorrectOptions.parse(options)
    draft = Draft("correct", wishes.model_dump(mode="json"))
    table = read_table(wishes.file, wishes) if wishes.file else None
    reason = (wishes.reason or "").strip() or f"Corrections in {table.name if table else ''}"
    with db.changing("correct", reason) as change:
        corrector = Corrector(change, wishes, draft.warn)
        if table:
            _apply_file(corrector, table, wishes, draft)
        else:
            corrector.apply(requests.from_flags(wishes))
        steps = journal.read_steps(change.conn, change.id)
        draft.table("values", listing.values_table(change.conn, Places(change.conn), steps), "Old and new.")
        _conclude(change, draft, wishes.dry_run, "The records already say this; nothing was changed.")
    return draft.result()


def history(db: Database, **options: Any) -> Result:
    """Who changed what, when and why; of everything, or of one `plot`, `tag` or `change`."""
    wanted = HistoryOptions.parse(options)
    draft = Draft("history", wanted.model_dump(mode="json"))
    with db.reading() as conn:
        changes, places = listing.changes_table(conn), Places(conn)
        if wanted.change:
            _line_of(conn, wanted.change)
            changes = changes[changes["change"] == wanted.change]
        # Undoing a load removes every row of it: those are listed only when asked for.
        counted_only = set() if wanted.change or wanted.tag else _undos_of_loads(conn, changes)
        scope = Scope(conn, places, wanted.plot, wanted.tag)
        read = (
            changes["change"] if wanted.plot else changes.loc[~changes["change"].isin(counted_only), "change"]
        )
        steps = (step for key in read.tolist() for step in journal.read_steps(conn, key))
        if wanted.plot or wanted.tag:
            steps = (step for step in scope.steps(steps) if step.change_id not in counted_only)
        values = listing.values_table(conn, places, steps)
        if wanted.plot or wanted.tag:
            changes = changes[changes["change"].isin(scope.changes())]
            if changes.empty and not wanted.change:
                named = ", ".join(f"{name} {value}" for name, value in wanted if value)
                raise UsageError(f"The history has nothing about {named}. Check the spelling and any zeros.")
        keys = changes["change"].tolist()
        draft.table("changes", changes, "Loads, corrections and undos, the latest first.")
        for name, frame, caption, shown in (
            ("values", values, "Old and new values.", True),
            ("sources", listing.sources_table(conn, scope.tree_ids), "The tree's records today.", True),
            ("loads", listing.loads_table(conn, keys), "The files loaded.", wanted.change),
            ("refused_rows", listing.refused_rows_table(conn, keys), "Rows not stored.", wanted.change),
            ("runs", listing.runs_table(conn, wanted.plot), "The analyses that were run.", False),
        ):
            if name != "sources" or wanted.tag:
                draft.table(name, frame, caption, detail=frame.empty or not shown)
    return draft.result()


def undo(db: Database, change: int | None = None, **options: Any) -> Result:
    """Take back a change exactly, as a new change; or refuse, naming the later ones that depend on it."""
    wanted = UndoOptions.parse(options | ({} if change is None else {"change": change}))
    draft = Draft("undo", wanted.model_dump(mode="json"))
    with db.reading() as conn:
        # Of a change that was undone and brought back, it is the bringing back that stands.
        target = _line_of(conn, wanted.change)[-1]
        if wanted.change in journal.undone(conn):
            raise DataError(
                f"Change {wanted.change} is already undone. To bring it back, undo change {target}."
            )
    with db.changing("undo", wanted.reason, undoes=target) as undoing:
        if obstacles := dependents(undoing.conn, target):
            raise DataError(_refusal(undoing.conn, wanted.change, obstacles))
        reverse(undoing, target)
        changes = listing.changes_table(undoing.conn)
        shown = [wanted.change, undoing.id] if undoing.kept else []
        draft.table("changes", changes[changes["change"].isin(shown)], "The undo, and what it undoes.")
        _conclude(undoing, draft, wanted.dry_run, f"Change {wanted.change} left no records to take back.")
    return draft.result()


def _apply_file(corrector: Corrector, table: TextTable, wishes: CorrectOptions, draft: Draft) -> None:
    faults, rows = Faults(), 0
    for note in table.notes:
        draft.warn(note)
    for wish in requests.from_file(table, wishes, faults):
        rows += len(wish.rows)
        try:
            corrector.apply(wish)
        except UsageError as error:
            faults.add(table, wish.rows, None, "a correction that cannot be made", str(error))
    faults.raise_if_any()
    if blank := len(table.frame) - rows:
        draft.note(f"Rows with no field and no value, which were passed over: {blank:,}.")


def _conclude(change: Change, draft: Draft, dry_run: bool, nothing: str) -> None:
    stored = "A dry run: nothing was stored." if dry_run else f"Stored as change {change.id}."
    draft.note(stored if change.kept else nothing)
    if dry_run:
        change.discard()


def _line_of(conn: Connection, change: int) -> list[int]:
    lines = journal.chains(conn)
    if change not in lines:
        raise UsageError(f"There is no change {change}. `plotdb history` lists them.")
    return lines[change]


def _undos_of_loads(conn: Connection, changes: pd.DataFrame) -> set[int]:
    lines = journal.chains(conn)
    loads = changes.loc[changes["kind"].str.startswith("load"), "change"]
    return {key for load in loads for key in lines[load][1:]}


def _refusal(conn: Connection, change: int, obstacles: dict[int, str]) -> str:
    about = listing.changes_table(conn).set_index("change")
    lines = [f"Change {change} cannot be undone, as later changes depend on it. Nothing was changed."]
    for key, why in obstacles.items():
        lines.append(f"  Change {key} ({about.loc[key, 'kind']}: {about.loc[key, 'reason']}) {why}.")
    order = ", then ".join(map(str, reversed(obstacles)))
    return "\n".join([*lines, f"First undo {order}; or mend the records with `plotdb correct`."])
