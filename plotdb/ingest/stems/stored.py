"""What the database already holds of the plots being loaded."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
from sqlalchemy import Connection, Table, select

from plotdb.store.bulk import read_frame
from plotdb.store.journal import read_steps, undone
from plotdb.store.schema import history
from plotdb.store.schema.trees import measurement

TREE_KEY = ["plot_id", "tag"]
STEM_KEY = [*TREE_KEY, "stem"]

_NUMBERS = {
    **dict.fromkeys(["plot_id", "tree_id", "stem_id", "first", "last"], "int64"),
    **dict.fromkeys(["species_id", "quadrat_id"], "Int64"),
    **dict.fromkeys(["x_m", "y_m"], "float64"),
}


def known_ids(rows: pd.DataFrame, stored: pd.DataFrame, key: list[str], name: str) -> pd.Series:
    """For each row, the id `name` of the stored row with its key, if there is one."""
    if stored.empty:
        return pd.Series(index=rows.index, dtype="Int64")
    return rows[key].merge(stored[[*key, name]], how="left")[name].astype("Int64").set_axis(rows.index)


def label(tag: str, stem: str) -> str:
    """A stem as messages name it."""
    return f"{tag}/{stem}" if stem else tag


@dataclass(frozen=True)
class Correction:
    """A value that `plotdb correct` set, and the one that it had before any correction."""

    table: Table
    key: tuple[int, ...]
    column: str
    old: Any
    new: Any


@dataclass
class Stored:
    """Each part is read on first use, and not again."""

    conn: Connection
    plot_ids: list[int]

    @cached_property
    def trees(self) -> pd.DataFrame:
        return self.read(
            """SELECT plot_id, tag, id AS tree_id, species_id, sex, source_id AS tree_source
               FROM tree WHERE plot_id IN :plots"""
        )

    @cached_property
    def stems(self) -> pd.DataFrame:
        """Stems, each with its tree's columns."""
        return self.read(
            """SELECT s.tree_id, s.tag AS stem, s.id AS stem_id, s.x_m, s.y_m, s.quadrat_id,
                      s.source_id AS stem_source
               FROM stem s JOIN tree t ON t.id = s.tree_id WHERE t.plot_id IN :plots"""
        ).merge(self.trees)

    @cached_property
    def spans(self) -> pd.DataFrame:
        """The order of each stem's `first` and `last` census, by stem_id."""
        return self.read(
            """SELECT m.stem_id, MIN(c.ordinal) AS first, MAX(c.ordinal) AS last
               FROM measurement m JOIN census c ON c.id = m.census_id
               WHERE c.plot_id IN :plots GROUP BY m.stem_id"""
        ).set_index("stem_id")

    @cached_property
    def former_trees(self) -> pd.DataFrame:
        return self.read("SELECT plot_id, tag, tree_id FROM former_tree_tag WHERE plot_id IN :plots")

    @cached_property
    def former_stems(self) -> pd.DataFrame:
        return self.read(
            """SELECT f.tree_id, f.tag AS stem, f.stem_id
               FROM former_stem_tag f JOIN tree t ON t.id = f.tree_id WHERE t.plot_id IN :plots"""
        )

    @cached_property
    def corrections(self) -> list[Correction]:
        """The corrections that have not been undone."""
        change, gone = history.change.c, undone(self.conn)
        made = self.conn.scalars(select(change.id).where(change.kind == "correct").order_by(change.id)).all()
        found: dict[Any, Correction] = {}
        for step in (step for key in made if key not in gone for step in read_steps(self.conn, key)):
            for column in step.new if step.action == "edited" else ():
                old = found[step.row, column].old if (step.row, column) in found else step.old[column]
                key = tuple(step.key.values())
                found[step.row, column] = Correction(step.table, key, column, old, step.new[column])
        return list(found.values())

    def corrected_ids(self, table: Table, *columns: str) -> list[int]:
        """The trees or stems in which any of these columns has been corrected."""
        return [one.key[0] for one in self.corrections if one.table is table and one.column in columns]

    def revised_stems(self, change_id: int) -> list[int]:
        """The stems whose stored measurements a change has edited or removed."""
        steps = (step for step in read_steps(self.conn, change_id) if step.table is measurement)
        return sorted({step.key["stem_id"] for step in steps if step.action in ("edited", "removed")})

    def read(self, query: str) -> pd.DataFrame:
        """The rows of a query about `:plots`."""
        rows = read_frame(self.conn, query, plots=self.plot_ids)
        return pd.DataFrame(
            {name: cells.astype(_NUMBERS.get(str(name), "str")) for name, cells in rows.items()}
        )
