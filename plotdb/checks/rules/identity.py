"""Rules about which tree a record is of."""

import json
from collections.abc import Iterator

import pandas as pd
from sqlalchemy import select

from plotdb.checks.findings import flag, flag_plot
from plotdb.checks.limits import Limits
from plotdb.checks.records import Stand, Visit
from plotdb.store.journal import undone
from plotdb.store.schema import history, plots, trees

_NAMED = 6  # tags or species in one finding


def repeated_tag(stand: Stand, limits: Limits) -> Iterator[pd.DataFrame]:
    """The store cannot hold a tag twice, so these are the traces that a repeat leaves."""
    stems = _in_tag_order(stand.stems)
    first_stems = stems.drop_duplicates("tree_id")
    # A load tells a repeated tag apart as TAG#ID, where the file has IDs of its own.
    written = first_stems.assign(written=first_stems["tag"].str.replace(r"#[^#]*$", "", regex=True))
    written["bare"] = written["written"].str.replace(r"^0+|\s", "", regex=True).str.lower()
    yield flag(_listed(written, ["bare"], "tag"), "Trees with the same tag, or nearly: {listed}.", ["listed"])
    written = stems.assign(written=stems["stem"].str.replace(r"#[^#]*$", "", regex=True))
    yield flag(
        _listed(written, ["tree_id", "written"], "stem"), "Stems with the same tag: {listed}.", ["listed"]
    )
    yield from _refused_repeats(stand)


def shared_tree_id(stand: Stand, limits: Limits) -> Iterator[pd.DataFrame]:
    """The files' own tree ID covers several tags, and they differ in species."""
    tagged = _in_tag_order(stand.stems.dropna(subset=["tree_source", "species"])).drop_duplicates("tree_id")
    mixed = tagged[tagged.groupby("tree_source")["species"].transform("nunique") > 1]
    mixed = mixed.assign(named=mixed["species"] + " (tag " + mixed["tag"] + ")")
    yield flag(
        _listed(mixed, ["tree_source"], "named"), "Tree ID {tree_source} is {listed}.", ["tree_source"]
    )


def mixed_stems(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """Stems of one tree that differ in species, unless each only repeats what it was last given."""
    stems = visit.stand.stems[["tree_id", "tag", "stem"]].join(visit.now["species"]).dropna(subset="species")
    mixed = stems[stems.groupby("tree_id")["species"].transform("nunique") > 1]
    is_news = mixed["species"] != visit.last["species"]["species"].loc[mixed.index]
    mixed = _in_tag_order(mixed[mixed["tree_id"].isin(mixed.loc[is_news, "tree_id"])])
    mixed = mixed.drop_duplicates(["tree_id", "species"])
    mixed = mixed.assign(named=mixed["species"] + " (stem " + mixed["stem"] + ")")
    yield flag(_listed(mixed, ["tree_id"], "named"), "Its stems are recorded as {listed}.", ["listed"])


def changed_species(visit: Visit, limits: Limits) -> Iterator[pd.DataFrame]:
    """One finding for a tree, however many stems show the change; and none for changing back."""
    pairs = visit.beside_last("species")
    changed = pairs[
        (pairs["species"] != pairs["last_species"]) & (pairs["species"] != pairs["last_but_one_species"])
    ]
    changed = _in_tag_order(changed.join(visit.stand.stems[["tree_id", "tag", "stem"]]))
    yield flag(
        changed.drop_duplicates(["tree_id", "species", "last_species"]),
        "Recorded as {species}, but as {last_species} at census {last_census}.",
        ["species", "last_species"],
    )


def _in_tag_order(stems: pd.DataFrame) -> pd.DataFrame:
    return stems.sort_values(["tag", "stem"])


def _listed(rows: pd.DataFrame, key: list[str], column: str) -> pd.DataFrame:
    """The first row of each group of several, with a column of the whole group as `listed`."""
    shared = rows[rows.duplicated(key, keep=False)]
    listed = shared.groupby(key)[column].transform(lambda texts: " and ".join(texts.head(_NAMED)))
    return shared.assign(listed=listed).drop_duplicates(key)


def _refused_repeats(stand: Stand) -> Iterator[pd.DataFrame]:
    """Rows that --skip-invalid left out for repeating a tag, unless the file has been loaded again since."""
    conn, load, refused = stand.conn, history.load.c, history.refused_row.c
    gone = undone(conn)
    loads = conn.execute(select(history.load).order_by(load.id))
    latest = {row.file_name: row for row in loads if row.change_id not in gone}
    in_plot = select(trees.measurement).join(plots.census).where(plots.census.c.plot_id == stand.plot.id)
    for name, row in latest.items():
        query = select(refused.source_row, refused.content).where(
            refused.load_id == row.id, refused.reason.contains("a repeated tag")
        )
        repeats = conn.execute(query).all()
        namesakes = trees.measurement.c.load_id.in_(select(load.id).where(load.file_name == name))
        if repeats and conn.scalar(select(in_plot.where(namesakes).exists())):
            for number, content in repeats:
                cells = ", ".join(f"{header}={cell}" for header, cell in json.loads(content).items())
                yield flag_plot(f"Not stored, as it repeats a tag: {name}, row {number} ({cells}).", content)
