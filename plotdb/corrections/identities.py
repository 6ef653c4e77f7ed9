"""Changing which tree, stem or species a record belongs to. Every old tag and name is kept, to resolve."""

from collections.abc import Callable, Iterator
from typing import Any

from sqlalchemy import Column, Table, select

from plotdb.corrections.lookup import row_where, rows_where
from plotdb.errors import UsageError
from plotdb.store.changes import Change
from plotdb.store.journal import Record
from plotdb.store.schema import metadata, plots, trees

_SUMMED = ("new_count", "old_count", "density")  # when two species that share a quadrat become one
_NOT_COMPARED = ("extra", "load_id", "source_row", "change_id")


class Identities:
    """Re-tags, merges and removals within one change."""

    def __init__(self, change: Change, warn: Callable[[str], None], *, may_merge: bool) -> None:
        self._change, self._conn, self._warn, self._may_merge = change, change.conn, warn, may_merge

    def retag_tree(self, tree: Record, tag: str) -> None:
        """Give a tree a new tag; if another tree has it, the two are one."""
        other = row_where(self._conn, trees.tree, plot_id=tree["plot_id"], tag=tag)
        if not other:
            self._forget(trees.former_tree_tag, "tree_id", tree["id"], plot_id=tree["plot_id"], tag=tag)
            self._change.update(trees.tree, [{"id": tree["id"], "tag": tag}])
            self._remember(
                trees.former_tree_tag, "tree_id", tree["id"], plot_id=tree["plot_id"], tag=tree["tag"]
            )
        elif other["id"] != tree["id"]:
            self._require_merge(f"Another tree is already tagged {tag}.", "one tree")
            own, theirs = (rows_where(self._conn, trees.stem, tree_id=one["id"]) for one in (tree, other))
            self._require_apart(own, theirs, f"Trees {tree['tag']} and {tag}")
            for stem in own:
                self._put_stem(stem, other, theirs[0]["tag"] if len(own) == len(theirs) == 1 else stem["tag"])
            self._absorb_tree(tree, other)

    def retag_stem(self, stem: Record, tree_tag: str | None, stem_tag: str) -> None:
        """Give a stem a new tag, or move it to another tree, which is made if it is new."""
        tree = target = row_where(self._conn, trees.tree, id=stem["tree_id"])
        if tree_tag not in (None, tree["tag"]):
            place = {"plot_id": tree["plot_id"], "tag": tree_tag}
            if row_where(self._conn, trees.tree, **place):
                self._require_merge(f"Another tree is already tagged {tree_tag}.", "one tree")
            else:
                self._forget(trees.former_tree_tag, "tree_id", tree["id"], **place)
                self._change.insert(
                    trees.tree, [place | {name: tree[name] for name in ("species_id", "sex")}]
                )
            target = row_where(self._conn, trees.tree, **place)
        self._put_stem(stem, target, stem_tag)
        if not rows_where(self._conn, trees.stem, tree_id=tree["id"]):
            self._absorb_tree(tree, target)

    def recode_species(self, species: Record, code: str) -> None:
        """Give a species a new code; if another species has it, the first is its synonym."""
        other = row_where(self._conn, plots.species, code=code)
        if not other:
            self._forget(plots.species_synonym, "species_id", species["id"], synonym=code)
            self._change.update(plots.species, [{"id": species["id"], "code": code}])
            self.add_synonym(species["code"], species)
        elif other["id"] != species["id"]:
            self._require_merge(f"There is already a species {code}.", "one species")
            self._hand_over(plots.species, species, other)
            for name in (species["code"], species["name"]):
                self.add_synonym(name, other)

    def add_synonym(self, name: str | None, species: Record) -> None:
        """Keep an old code or name, unless it already leads to some species."""
        known = [(plots.species, "code"), (plots.species, "name"), (plots.species_synonym, "synonym")]
        if name and not any(row_where(self._conn, table, **{column: name}) for table, column in known):
            self._change.insert(plots.species_synonym, [{"synonym": name, "species_id": species["id"]}])

    def remove(self, table: Table, row: Record) -> None:
        """Remove a measurement, stem or tree with all that it holds, and any stem or tree left empty."""
        self._remove_whole(table, row)
        for child, parent in ((trees.measurement, trees.stem), (trees.stem, trees.tree)):
            link = f"{parent.name}_id"
            if table is child and not rows_where(self._conn, child, **{link: row[link]}):
                self.remove(parent, row_where(self._conn, parent, id=row[link]))

    def _remove_whole(self, table: Table, row: Record) -> None:
        for link in _links_to(table):
            for child in rows_where(self._conn, link.table, **{link.name: row["id"]}):
                self._remove_whole(link.table, child)
        self._change.delete(table, [row])

    def _put_stem(self, stem: Record, tree: Record, tag: str) -> None:
        kept = row_where(self._conn, trees.stem, tree_id=tree["id"], tag=tag)
        if not kept:
            kept = stem
            self._forget(trees.former_stem_tag, "stem_id", stem["id"], tree_id=tree["id"], tag=tag)
            self._change.update(trees.stem, [{"id": stem["id"], "tree_id": tree["id"], "tag": tag}])
        elif kept["id"] != stem["id"]:
            self._require_merge(f"Tree {tree['tag']} already has a stem {tag or 'with no tag'}.", "one stem")
            self._require_apart(
                [stem], [kept], f"The two stems that would be {tree['tag']}/{tag}".rstrip("/")
            )
            self._hand_over(trees.stem, stem, kept)
        if (stem["tree_id"], stem["tag"]) != (tree["id"], tag):
            self._remember(
                trees.former_stem_tag, "stem_id", kept["id"], tree_id=stem["tree_id"], tag=stem["tag"]
            )

    def _absorb_tree(self, tree: Record, kept: Record) -> None:
        """Let go of a tree that has no stems left."""
        if kept["species_id"] and tree["species_id"] not in (None, kept["species_id"]):
            self._warn(
                f"Trees {tree['tag']} and {kept['tag']} differed in species; that of {kept['tag']} stands."
            )
        for former in rows_where(self._conn, trees.former_stem_tag, tree_id=tree["id"]):
            place = {"tree_id": kept["id"], "tag": former["tag"]}
            if any(row_where(self._conn, table, **place) for table in (trees.stem, trees.former_stem_tag)):
                self._change.delete(trees.former_stem_tag, [former])
        self._hand_over(trees.tree, tree, kept)
        self._remember(trees.former_tree_tag, "tree_id", kept["id"], plot_id=tree["plot_id"], tag=tree["tag"])

    def _hand_over(self, table: Table, gone: Record, kept: Record) -> None:
        """Turn all that refers to one row over to another, fill that one's blanks, and remove the first."""
        for link in _links_to(table):
            rows = rows_where(self._conn, link.table, **{link.name: gone["id"]})
            if link.primary_key:
                self._rekey(link, rows, kept["id"])
            else:
                key = link.table.primary_key.columns.keys()
                self._change.update(
                    link.table, [{k: row[k] for k in key} | {link.name: kept["id"]} for row in rows]
                )
        self._change.delete(table, [gone])
        self._change.update(
            table, [{name: gone[name] if kept[name] is None else kept[name] for name in kept}]
        )

    def _rekey(self, link: Column[Any], rows: list[Record], new_id: int) -> None:
        table = link.table
        key = table.primary_key.columns.keys()
        present = {
            tuple(row[name] for name in key): row
            for row in rows_where(self._conn, table, **{link.name: new_id})
        }
        moved, summed = [], []
        for row in (row | {link.name: new_id, "change_id": self._change.id} for row in rows):
            if other := present.get(tuple(row[name] for name in key)):
                summed.append(_sum(table, other, row))
            else:
                moved.append(row)
        self._change.update(table, summed)
        self._change.delete(table, rows)
        self._change.insert_whole(table, moved)

    def _remember(self, names: Table, link: str, target_id: int, **name: Any) -> None:
        self._change.delete(names, rows_where(self._conn, names, **name))
        self._change.insert(names, [name | {link: target_id}])

    def _forget(self, names: Table, link: str, new_owner_id: int, **name: Any) -> None:
        """An old tag or name that is taken into use again can no longer lead to its first owner."""
        for former in rows_where(self._conn, names, **name):
            self._change.delete(names, [former])
            if former[link] != new_owner_id:
                old, thing = name.get("tag", name.get("synonym")), link.removesuffix("_id")
                self._warn(f"{old} was an old name of another {thing}. Later loads take it for this one.")

    def _require_merge(self, clash: str, what: str) -> None:
        if not self._may_merge:
            raise UsageError(f"{clash} If the two are {what}, add --merge; if not, choose another.")

    def _require_apart(self, own: list[Record], theirs: list[Record], pair: str) -> None:
        """No census may have recorded both, or merging them would lose a measurement."""
        census, link = plots.census.c, trees.measurement.c.stem_id
        seen = select(census.label).join_from(trees.measurement, plots.census).order_by(census.ordinal)
        first, second = (
            self._conn.scalars(seen.where(link.in_([stem["id"] for stem in stems]))).all()
            for stems in (own, theirs)
        )
        if shared := list(dict.fromkeys(label for label in first if label in second)):
            raise UsageError(
                f"{pair} both have a record at census {', '.join(shared)}, so they cannot be merged. First "
                "take the wrong one out with --census and --remove; or, if they are different stems of one "
                "tree, move each with --stem and give it a stem tag of its own."
            )


def _links_to(table: Table) -> Iterator[Column[Any]]:
    for other in metadata.sorted_tables:
        yield from (column for column in other.c if any(key.references(table) for key in column.foreign_keys))


def _sum(table: Table, kept: Record, other: Record) -> Record:
    differing = [name for name in kept if kept[name] != other[name] and name not in _SUMMED + _NOT_COMPARED]
    if differing:
        raise UsageError(
            f"Both have a {table.name.replace('_', ' ')} record in one place, and these differ in "
            f"{', '.join(differing)}. Load a corrected file with --replace, then merge them."
        )
    return kept | {name: kept[name] + other[name] for name in _SUMMED if name in kept}
