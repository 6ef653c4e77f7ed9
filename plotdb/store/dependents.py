"""Which later changes stand in the way of undoing one, and why."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Table, UniqueConstraint, select

from plotdb.store.changes import stored_rows
from plotdb.store.journal import Record, Step, read_steps, standing_since
from plotdb.store.schema import plots, trees

Obstacles = Iterator[tuple[int, str]]


def dependents(conn: Connection, change_id: int) -> dict[int, str]:
    """Each later change that must be undone first, with the first reason found."""
    theirs = [step for key in standing_since(conn, change_id) for step in read_steps(conn, key)]
    if not theirs:
        return {}
    own = list(read_steps(conn, change_id))
    made = _rows_made(conn, change_id, own)
    found: dict[int, str] = {}
    for key, why in chain(
        _altered_again(own, theirs, made, change_id),
        _built_upon(conn, theirs, made),
        _removed_what_it_needs(own, theirs),
        _took_its_place(conn, own, theirs),
        _may_have_used_old_names(conn, own, theirs, made),
    ):
        found.setdefault(key, why)
    return dict(sorted(found.items()))


def _rows_made(conn: Connection, change_id: int, own: Sequence[Step]) -> set[tuple[Any, ...]]:
    """The rows that the undo would remove."""
    made = {step.row for step in own if step.action == "inserted"}
    for table in _additions(own):
        query = select(*table.primary_key).where(table.c.change_id == change_id)
        made.update((table.name, *key) for key in conn.execute(query).all())
    return made


def _altered_again(
    own: Sequence[Step], theirs: Sequence[Step], made: set[tuple[Any, ...]], change_id: int
) -> Obstacles:
    edited: dict[tuple[Any, ...], set[str]] = defaultdict(set)
    for step in own:
        if step.action == "edited":
            edited[step.row].update(step.new)
    for step in theirs:
        columns = step.new if step.action == "edited" else step.table.c.keys()
        if step.row in made or (step.action == "removed" and step.old["change_id"] == change_id):
            yield step.change_id, f"{step.action} {_records(step.table)} that it made"
        elif step.row in edited and not edited[step.row].isdisjoint(columns):
            yield step.change_id, f"{step.action} the same {_records(step.table)}"


def _built_upon(conn: Connection, theirs: Sequence[Step], made: set[tuple[Any, ...]]) -> Obstacles:
    for step in theirs:
        for parent in _parents(step.table, step.new):
            if parent in made:
                yield step.change_id, f"has {_records(step.table)} that need a {parent[0]} that it made"
    names = {row[0] for row in made}
    for table, changes in _additions(theirs).items():
        for link in sorted(table.foreign_keys, key=lambda link: link.parent.name):
            if (name := link.column.table.name) in names:
                query = select(table.c.change_id, link.parent).where(table.c.change_id.in_(changes))
                for key in {key for key, value in conn.execute(query.distinct()) if (name, value) in made}:
                    yield key, f"has {_records(table)} that need a {name} that it made"


def _removed_what_it_needs(own: Sequence[Step], theirs: Sequence[Step]) -> Obstacles:
    needed = {parent for step in own for parent in _parents(step.table, step.old)}
    for step in theirs:
        if step.action == "removed" and step.row in needed:
            yield step.change_id, f"removed a {step.table.name} that the undo needs"


def _took_its_place(conn: Connection, own: Sequence[Step], theirs: Sequence[Step]) -> Obstacles:
    """A tag, name or key that the undo would bring back may have been given to another row."""
    for table in {step.table for step in own if step.old} & {step.table for step in theirs if step.new}:
        wanted = {claim for _, claim in _claims(conn, table, own, "old")}
        taken = list(_claims(conn, table, theirs, "new"))
        if wanted and (changes := _additions(theirs).get(table)):
            for row in conn.execute(select(table).where(table.c.change_id.in_(changes))).mappings():
                taken += [(row["change_id"], _claim(names, dict(row))) for names in _unique_sets(table)]
        for key, claim in taken:
            if claim in wanted:
                yield key, f"has {_records(table)} in the place of those that the undo would bring back"


def _claims(conn: Connection, table: Table, steps: Sequence[Step], side: str) -> Iterator[tuple[int, Any]]:
    """The values, which only one row may have, on the old or the new side of some steps."""
    steps = [step for step in steps if step.table is table and step.key and getattr(step, side)]
    edits = [step for step in steps if step.action == "edited"]
    rest = dict(
        zip((step.row for step in edits), stored_rows(conn, table, [s.key for s in edits]), strict=True)
    )
    for names in _unique_sets(table):
        for step in (step for step in steps if not getattr(step, side).keys().isdisjoint(names)):
            yield step.change_id, _claim(names, rest.get(step.row, {}) | getattr(step, side))


def _claim(names: Sequence[str], row: Record) -> tuple[Any, ...]:
    return (*names, *(str(row.get(name)) for name in names))


def _unique_sets(table: Table) -> list[list[str]]:
    constraints = [each for each in table.constraints if isinstance(each, UniqueConstraint)]
    return [each.columns.keys() for each in (table.primary_key, *constraints)]


def _may_have_used_old_names(
    conn: Connection, own: Sequence[Step], theirs: Sequence[Step], made: set[tuple[Any, ...]]
) -> Obstacles:
    """Records that a later file gave under an old tag or name would stay with the wrong tree or species."""
    loaded = _additions(theirs)
    written = {step.table for step in own}
    for names, link in (
        (trees.former_tree_tag, "tree_id"),
        (trees.former_stem_tag, "stem_id"),
        (plots.species_synonym, "species_id"),
    ):
        if names not in written:
            continue
        rows = conn.execute(select(names.c[link], *names.primary_key))
        renamed = {target for target, *key in rows if (names.name, *key) in made}
        for table, changes in loaded.items():
            through_stem = table is trees.measurement and link == "tree_id"
            if through_stem or (link in table.c and table is not names):
                query = select(table.c.change_id, (trees.stem if through_stem else table).c[link])
                query = query.join_from(table, trees.stem) if through_stem else query
                found = conn.execute(query.where(table.c.change_id.in_(changes)).distinct())
                for key in {key for key, target in found if target in renamed}:
                    yield key, f"added {_records(table)} to a {link.removesuffix('_id')} that it renamed"


def _additions(steps: Sequence[Step]) -> dict[Table, set[int]]:
    """The tables that gained new rows, and by which changes."""
    found = defaultdict(set)
    for step in steps:
        if step.action == "added":
            found[step.table].add(step.change_id)
    return found


def _parents(table: Table, values: Record) -> list[tuple[str, int]]:
    links = [link for link in table.foreign_keys if values.get(link.parent.name) is not None]
    return sorted((link.column.table.name, values[link.parent.name]) for link in links)


def _records(table: Table) -> str:
    return f"{table.name.replace('_', ' ')} records"
