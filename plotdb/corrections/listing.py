"""The tables of `plotdb history`."""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Table, func, select

from plotdb.corrections.places import Places
from plotdb.store.bulk import read_frame
from plotdb.store.journal import NEW_ROWS, Step, undone
from plotdb.store.schema import history, plots, trees

_CHANGE, _VALUE, _LOAD = history.change.c, history.change_value.c, history.load.c
_BOOKKEEPING = ("id", "change_id", "load_id", "source_row")
_WHO = ["made_at", "made_by", "reason"]
_WHAT = ["change", "plot", "tag", "stem", "census", "record", "field", "old", "new", "own_reason"]


def changes_table(conn: Connection) -> pd.DataFrame:
    """Every change, the latest first."""
    query = select(_CHANGE.id.label("change"), _CHANGE.made_at, _CHANGE.made_by, _CHANGE.kind, _CHANGE.reason)
    query = query.add_columns(_CHANGE.undoes_id.label("undoes")).order_by(_CHANGE.id.desc())
    found = read_frame(conn, query, {"change": "int64", "undoes": "Int64"})
    return found.assign(
        undone_by=found["change"].map(undone(conn)).astype("Int64"),
        records=found["change"].map(_tallies(conn)).astype("str"),
    )


def values_table(conn: Connection, places: Places, steps: Iterable[Step]) -> pd.DataFrame:
    """Old and new values, with who changed them, when and why."""
    rows = [row for step in steps if step.action != "added" for row in _value_rows(places, step)]
    found = pd.DataFrame(rows, columns=_WHAT).astype(dict.fromkeys(_WHAT, "str") | {"change": "int64"})
    query = select(_CHANGE.id.label("change"), *(_CHANGE[name] for name in _WHO))
    found = found.merge(read_frame(conn, query, {"change": "int64", "reason": "str"}), on="change")
    return found.assign(reason=found.pop("own_reason").fillna(found["reason"]))


def loads_table(conn: Connection, changes: Collection[int]) -> pd.DataFrame:
    counts = [column for column in _LOAD if column.name.startswith("rows_")]
    query = select(_LOAD.change_id.label("change"), _LOAD.kind, _LOAD.file_name.label("file"), *counts)
    query = query.add_columns(_LOAD.sha256, _LOAD.settings).order_by(_LOAD.change_id.desc(), _LOAD.id)
    return read_frame(conn, query.where(_LOAD.change_id.in_(changes)))


def refused_rows_table(conn: Connection, changes: Collection[int]) -> pd.DataFrame:
    refused = history.refused_row.c
    place = _LOAD.change_id.label("change"), _LOAD.file_name.label("file"), refused.source_row.label("row")
    query = select(*place, refused.reason, refused.content).join_from(history.refused_row, history.load)
    query = query.where(_LOAD.change_id.in_(changes))
    return read_frame(conn, query.order_by(_LOAD.change_id.desc(), _LOAD.id, refused.source_row))


def runs_table(conn: Connection, plot: str | None) -> pd.DataFrame:
    """The analyses that were run; with a plot, all but those of other plots."""
    run = history.run.c
    columns = run.made_at, run.made_by, run.analysis, run.version, run.last_change_id.label("last_change")
    query = select(*columns, run.options).order_by(run.made_at.desc(), run.id)
    found = read_frame(conn, query, {"last_change": "Int64"})
    return found.loc[
        [plot is None or json.loads(text).get("plot") in (None, plot) for text in found["options"]]
    ]


def sources_table(conn: Connection, tree_ids: Collection[int]) -> pd.DataFrame:
    """Some trees' measurements as they stand, each with the file and row that it came from."""
    m, census = trees.measurement.c, plots.census.c
    query = (
        select(trees.tree.c.tag, trees.stem.c.tag.label("stem"), census.label.label("census"))
        .add_columns(m.status, m.dbh_cm, _LOAD.file_name.label("file"), m.source_row.label("row"))
        .add_columns(func.coalesce(_LOAD.change_id, m.change_id).label("change"))
        .select_from(trees.measurement.join(trees.stem).join(trees.tree))
        .join(plots.census, census.id == m.census_id)
        .outerjoin(history.load, _LOAD.id == m.load_id)
        .where(trees.tree.c.id.in_(tree_ids))
    )
    found = read_frame(conn, query.order_by(census.ordinal), {"dbh_cm": "float64", "row": "Int64"})
    return found.sort_values(["tag", "stem"], kind="stable")


def _value_rows(places: Places, step: Step) -> Iterator[tuple[Any, ...]]:
    table, place = step.table, places.of(step)
    names = [place.get(name) for name in ("plot", "tree", "stem", "census")]
    # Whatever else tells the row apart, such as the quadrat and species of a seedling count.
    others = [] if "tree" in place else [place[name] for name in place if name not in ("plot", "census")]
    others += [str(value) for name, value in step.key.items() if name != "id" and not name.endswith("_id")]
    start = (step.change_id, *names, " ".join([table.name.replace("_", " "), *others]))
    shown = [name for name in step.old | step.new if name not in _BOOKKEEPING and name not in step.key]
    if step.action == "edited":
        for name in shown:
            old, new = (places.spell(table, name, side[name]) for side in (step.old, step.new))
            yield *start, _field(table, name), old, new, step.reason
        return
    row = step.old or step.new
    spelt = {_field(table, name): places.spell(table, name, row[name]) for name in shown}
    whole = ", ".join(f"{name}={text}" for name, text in spelt.items() if text and name != "extra")
    yield *start, *(("(removed)", whole, None) if step.old else ("(added)", None, whole)), step.reason


def _field(table: Table, column: str) -> str:
    """A column under the name by which `correct` knows it."""
    if table.c[column].foreign_keys:
        return column.removesuffix("_id")
    return {"x_m": "x", "y_m": "y", "tag": "stem"}.get(column, column) if table is trees.stem else column


def _tallies(conn: Connection) -> dict[int, str]:
    """What each change did, as `added 120 stem, 240 measurement; edited 1 tree`."""
    counts: dict[int, dict[str, dict[str, int]]] = defaultdict(lambda: defaultdict(lambda: defaultdict(int)))
    where = _VALUE.change_id, _VALUE.table_name
    for key, table, text in conn.execute(select(*where, _VALUE.new_value).where(_VALUE.row_key == NEW_ROWS)):
        counts[key]["added"][table] += json.loads(text)["rows"]
    whole = select(*where, _VALUE.row_key, _VALUE.old_value.is_(None)).where(_VALUE.column_name.is_(None))
    for key, table, text, is_new in conn.execute(whole.where(_VALUE.row_key != NEW_ROWS)):
        counts[key]["added" if is_new else "removed"][table] += json.loads(text)["rows"]
    edited = select(*where, func.count(_VALUE.row_key.distinct())).where(_VALUE.column_name.is_not(None))
    for key, table, rows in conn.execute(edited.group_by(*where)):
        counts[key]["edited"][table] = rows
    return {
        key: "; ".join(
            f"{verb} {', '.join(f'{n:,} {table}' for table, n in sorted(tables.items()))}"
            for verb, tables in sorted(verbs.items())
        )
        for key, verbs in counts.items()
    }
