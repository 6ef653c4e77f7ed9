"""Which part of the history concerns a plot or a tree."""

from collections.abc import Iterable, Iterator

from sqlalchemy import Connection, select

from plotdb.corrections.lookup import rows_where, tree_tagged
from plotdb.corrections.places import Places, path_to_plot
from plotdb.queries.plots import all_plots
from plotdb.store.journal import Step, chains
from plotdb.store.schema import metadata, plots, trees


class Scope:
    """A plot, a tag, both or neither. Either may have been removed since, and live on in the history."""

    def __init__(self, conn: Connection, places: Places, plot: str | None, tag: str | None) -> None:
        self._conn, self._places, self._plot, self._tag = conn, places, plot, tag
        self.tree_ids: list[int] = []
        self._former: set[tuple[str | None, str | None]] = set()
        self._changes: set[int] = set()
        for place in all_plots(conn):
            if tag and plot in (None, place.name) and (tree := tree_tagged(conn, place.id, tag)):
                self.tree_ids.append(tree["id"])
                tagged = [tree, *rows_where(conn, trees.former_tree_tag, tree_id=tree["id"])]
                self._former |= {(place.name, row["tag"]) for row in tagged}

    def steps(self, steps: Iterable[Step]) -> Iterator[Step]:
        """The steps that fall within the scope. Their changes are noted for `changes`."""
        for step in steps:
            if step.action != "added" and self._covers(step):
                self._changes |= {step.change_id, step.old.get("change_id", step.change_id)}
                yield step

    def changes(self) -> set[int]:
        """The changes that took those steps or made rows within the scope, and their undos."""
        found = set(self._changes)
        for table in (trees.tree, trees.stem, trees.measurement) if self._tag else metadata.sorted_tables:
            path = list(path_to_plot(table))
            if self._tag:
                path = [trees.stem, trees.tree][[trees.measurement, trees.stem, trees.tree].index(table) :]
            elif "change_id" not in table.c or not (path or table is plots.plot):
                continue
            query, child = select(table.c.change_id).distinct(), table
            for parent in path:
                query, child = query.join(parent, child.c[f"{parent.name}_id"] == parent.c.id), parent
            wanted = trees.tree.c.id.in_(self.tree_ids) if self._tag else plots.plot.c.name == self._plot
            found.update(self._conn.scalars(query.where(wanted)))
        lines = chains(self._conn)
        return {other for key in found for other in lines[key]}

    def _covers(self, step: Step) -> bool:
        place = self._places.of(step)
        plot, tag = place.get("plot"), place.get("tree")
        if self._plot not in (None, plot):
            return False
        was = step.old.get("tag") if step.table is trees.tree else None
        return self._tag in (None, tag, was) or (plot, tag) in self._former
