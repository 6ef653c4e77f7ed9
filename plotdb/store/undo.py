"""Undoing a change: its steps are taken backwards, as a new change that can itself be undone."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Table

from plotdb.errors import DataError
from plotdb.store.changes import Change, stored_rows
from plotdb.store.journal import Step, read_steps

_STEPS_AT_ONCE = 50_000


def reverse(change: Change, change_id: int) -> None:
    """Take back another change's steps. Nothing may depend on it (see `dependents`)."""
    emptied: set[Table] = set()
    for steps in _batches(read_steps(change.conn, change_id, backwards=True)):
        table, action = steps[0].table, steps[0].action
        if action == "added":
            made = table.c.change_id == change_id
            if "id" in table.c:
                made &= table.c.id >= steps[-1].new["first_id"]
            # Nothing refers to rows without ids, so all of them can go at the first such step.
            change.delete_where(table, made)
            emptied.add(table)
        elif action == "removed":
            change.insert_whole(table, [step.old for step in reversed(steps)])
        elif action == "inserted":
            change.delete(table, [step.key for step in _as_left(change, steps, table in emptied)])
        else:
            change.update(table, [step.key | step.old for step in _as_left(change, steps, table in emptied)])


def _batches(steps: Iterator[Step]) -> Iterator[list[Step]]:
    """Runs of like steps, on different rows, that one statement can take back."""
    batch: list[Step] = []
    rows: set[tuple[object, ...]] = set()
    likeness = None
    for step in steps:
        kind = (step.table, step.action, step.action == "edited" and step.old.keys())
        if batch and (kind != likeness or len(batch) == _STEPS_AT_ONCE or (rows and step.row in rows)):
            yield batch
            batch, rows = [], set()
        batch.append(step)
        if step.action == "edited":
            rows.add(step.row)
        likeness = kind
    if batch:
        yield batch


def _as_left(change: Change, steps: Sequence[Step], may_be_gone: bool) -> Iterator[Step]:
    """The steps whose rows are present, having made sure that they are as the change left them."""
    rows = stored_rows(change.conn, steps[0].table, [step.key for step in steps])
    for step, row in zip(steps, rows, strict=True):
        if row and all(row[name] == value for name, value in step.new.items()):
            yield step
        elif row or not may_be_gone:
            raise DataError(
                f"Change {step.change_id} cannot be undone exactly: the {step.table.name} row {step.key} has "
                "since been altered outside plotdb. Nothing was changed; mend it with `plotdb correct`."
            )
