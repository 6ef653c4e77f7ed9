"""Carrying out corrections, one after another, within one change."""

import math
from collections.abc import Callable, Collection
from datetime import date
from functools import cache, partial
from typing import Any

from sqlalchemy import Table, select

from plotdb.corrections.identities import Identities
from plotdb.corrections.lookup import find_stem, find_tree, row_where, rows_where
from plotdb.corrections.requests import (
    MEASUREMENT_FIELDS,
    SPECIES_FIELDS,
    STEM_FIELDS,
    Correction,
    CorrectOptions,
)
from plotdb.errors import UsageError, choices
from plotdb.queries.plots import Plot, censuses, find_census, find_plot, find_species
from plotdb.store.changes import Change
from plotdb.store.journal import Record
from plotdb.store.schema import plots, trees

_COLUMNS = {"x": "x_m", "y": "y_m", "quadrat": "quadrat_id", "species": "species_id", "stem": "tag"}


class Corrector:
    """Each correction sees those before it. One that cannot be made raises UsageError."""

    def __init__(self, change: Change, options: CorrectOptions, warn: Callable[[str], None]) -> None:
        self._change, self._conn, self._options, self._warn = change, change.conn, options, warn
        self._identities = Identities(change, warn, may_merge=options.merge)
        self._plot = cache(partial(find_plot, change.conn))
        self._censuses = cache(partial(censuses, change.conn, with_stems=False))

    def apply(self, wish: Correction) -> None:
        self._change.step_reason = wish.reason
        about_species = wish.values.keys() & SPECIES_FIELDS
        if wish.tag and not about_species:
            plot = self._plot(wish.plot)
            tree = find_tree(self._conn, plot, wish.tag)
            (self._remove if wish.remove else self._correct_tree)(wish, plot, tree)
        elif wish.species and not wish.tag and about_species and about_species == wish.values.keys():
            self._correct_species(wish, wish.species)
        else:
            raise UsageError(
                f"Name a species, and no tag, to correct its {', '.join(SPECIES_FIELDS)}; "
                "for anything else, name a tree by its tag."
            )

    def _correct_species(self, wish: Correction, name: str) -> None:
        species = row_where(self._conn, plots.species, id=self._species_id(name))
        if edit := self._edit(wish, species, SPECIES_FIELDS):
            code = edit.pop("code", species["code"])
            self._change.update(plots.species, [{"id": species["id"], **edit}])
            self._identities.add_synonym(species["name"], species)
            self._identities.recode_species(species | edit, code)

    def _correct_tree(self, wish: Correction, plot: Plot, tree: Record) -> None:
        """Values come before tags, so that all apply to the record as it was named."""
        given = wish.values.keys()
        one_of_several = (
            wish.stem is not None and len(rows_where(self._conn, trees.stem, tree_id=tree["id"])) > 1
        )
        needs_stem = wish.stem is not None or given & (MEASUREMENT_FIELDS | STEM_FIELDS).keys()
        stem = find_stem(self._conn, tree, wish.stem) if needs_stem else {}
        if given & MEASUREMENT_FIELDS.keys():
            self._correct_measurement(wish, tree, self._measurement_key(wish, plot, stem))
        if edit := self._edit(wish, stem, ["x", "y", "quadrat"], plot):
            stem |= edit
            if (stem["x_m"] is None) != (stem["y_m"] is None):
                raise UsageError("A position needs both x and y. Set the two together.")
            self._change.update(trees.stem, [{"id": stem["id"], **edit}])
        if stem and stem["tree_id"] != tree["id"]:
            tree = row_where(self._conn, trees.tree, id=stem["tree_id"])
        new_tag = self._edit(wish, tree, ["tag"]).get("tag")
        stem_tag = self._edit(wish, stem, ["stem"]).get("tag", stem.get("tag")) or ""
        if "stem" in given or (new_tag and one_of_several):
            self._identities.retag_stem(stem, new_tag, stem_tag)
        elif new_tag:
            self._identities.retag_tree(tree, new_tag)
        if new_tag and one_of_several and new_tag != tree["tag"]:
            self._warn(
                f"Only stem {wish.stem} of tree {tree['tag']} is re-tagged. Name no stem to re-tag all."
            )
        if new_tag:
            tree = find_tree(self._conn, plot, new_tag)
        if edit := self._edit(wish, tree, ["species", "sex"]):
            self._change.update(trees.tree, [{"id": tree["id"], **edit}])

    def _correct_measurement(self, wish: Correction, tree: Record, key: Record) -> None:
        stored = row_where(self._conn, trees.measurement, **key)
        edit = self._edit(wish, stored, MEASUREMENT_FIELDS)
        if stored:
            self._change.update(trees.measurement, [key | edit])
        elif "status" in edit:
            self._change.insert_whole(trees.measurement, [key | edit | {"change_id": self._change.id}])
        else:
            raise UsageError(
                f"That stem of tree {tree['tag']} has no record at census {wish.census}. "
                "To add one, set its status too."
            )
        if edit.get("dbh_cm") and (status := (stored | edit)["status"]) != "alive":
            self._warn(
                f"That stem of tree {tree['tag']} is {status} at census {wish.census}, so no analysis uses "
                "its dbh. If it was alive, set its status too."
            )

    def _remove(self, wish: Correction, plot: Plot, tree: Record) -> None:
        table: Table = trees.tree
        row = tree
        if wish.stem is not None or wish.census:
            table, row = trees.stem, find_stem(self._conn, tree, wish.stem)
        if wish.census:
            table = trees.measurement
            row = row_where(self._conn, table, **self._measurement_key(wish, plot, row))
            if not row:
                raise UsageError(
                    f"That stem of tree {tree['tag']} has no record at census {wish.census} to remove."
                )
        self._identities.remove(table, row)

    def _measurement_key(self, wish: Correction, plot: Plot, stem: Record) -> Record:
        known = self._censuses(plot)
        if wish.census is None:
            labels = choices("", [census.label for census in known])
            raise UsageError(f"Say at which census the measurement is to be corrected. {labels}")
        return {"stem_id": stem["id"], "census_id": find_census(known, wish.census).id}

    def _edit(
        self, wish: Correction, stored: Record, fields: Collection[str], plot: Plot | None = None
    ) -> Record:
        """The new values of some fields, by column, having made sure of any old values that were stated."""
        edit = {}
        for name in (name for name in wish.values if name in fields):
            column = _COLUMNS.get(name, name)
            edit[column] = self._as_stored(name, wish.values[name], plot)
            if name in wish.expected:
                expected = self._as_stored(name, wish.expected[name], plot)
                if not any(_same(stored.get(column), value) for value in (expected, edit[column])):
                    now = "something else" if column.endswith("_id") else stored.get(column) or "empty"
                    raise UsageError(
                        f"The {name} is {now}, not the old value given, {wish.expected[name]}. "
                        "Check that this is the right record."
                    )
        return edit

    def _as_stored(self, name: str, value: Any, plot: Plot | None) -> Any:
        if value is not None and name == "species":
            return self._species_id(
                value, may_create=self._options.create, remedy="To add it, give --create."
            )
        if value is not None and name == "quadrat" and plot:
            return self._quadrat_id(plot, value)
        return value

    def _species_id(self, name: str, *, may_create: bool = False, remedy: str = "") -> int:
        """A species that some census recorded, though no tree is now taken for it, is no misspelling."""
        try:
            (found,) = find_species(self._conn, [name]).values()
        except UsageError as error:
            recorded = select(trees.measurement).filter_by(recorded_species=name).exists()
            if not (may_create or self._conn.scalar(select(recorded))):
                raise UsageError(f"{error} {remedy}".rstrip()) from None
            found = int(self._change.insert(plots.species, [{"code": name}])[0])
        return found

    def _quadrat_id(self, plot: Plot, name: str) -> int:
        """A name that several transects share is written TRANSECT/NAME."""
        transect, _, own_name = name.partition("/")
        named = partial(rows_where, self._conn, plots.quadrat, plot_id=plot.id)
        found = named(name=name) or named(transect=transect, name=own_name)
        if len(found) > 1:
            raise UsageError(f"Several transects have a quadrat {name}. Write it as TRANSECT/{name}.")
        if not found and not self._options.create:
            raise UsageError(f"Plot {plot.name} has no quadrat {name}. Check it, or add it with --create.")
        return (
            found[0]["id"]
            if found
            else int(self._change.insert(plots.quadrat, [{"plot_id": plot.id, "name": name}])[0])
        )


def _same(stored: Any, given: Any) -> bool:
    if isinstance(stored, float) and given is not None:
        return math.isclose(stored, given, rel_tol=1e-6)  # some files hold single-precision numbers
    return bool((stored.isoformat() if isinstance(stored, date) else stored or None) == (given or None))
