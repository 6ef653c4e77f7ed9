"""The ids of the plots, species and quadrats that a file names, made where they are new."""

from collections import defaultdict
from collections.abc import Iterable

import pandas as pd
from sqlalchemy import select

from plotdb.errors import UsageError, choices
from plotdb.ingest.loading import Load
from plotdb.store.bulk import read_frame
from plotdb.store.schema import plots

FIRST_PLOT = "main"


def plot_ids(job: Load, names: pd.Series) -> pd.Series:
    """Each record's plot. Where the file names none (NA), it is --plot, or else the only plot."""
    known = {row.name: row.id for row in job.change.conn.execute(select(plots.plot))}
    codes, written = names.factorize()
    if job.options.plot and len(written) > 1:
        raise UsageError(
            f"The files name {len(written)} plots ({', '.join(written[:5])}), so --plot does not fit. Leave "
            "it out to load each under its own name, or add --column plot= to load them as one plot."
        )
    wanted = [job.options.plot or name for name in written]
    if names.hasnans:
        wanted.append(job.options.plot or _only_plot(job, {*known, *wanted}))  # at code -1
    new = sorted(set(wanted) - set(known))
    for name in new:
        for twin in (other for other in (*known, *new) if other != name and _fold(other) == _fold(name)):
            job.draft.warn(f"The plots {name} and {twin} differ only in case or spacing, and are kept apart.")
    known |= zip(new, job.change.insert(plots.plot, pd.DataFrame({"name": new})), strict=True)
    return pd.Series(pd.array([known[name] for name in wanted], "int64")[codes], names.index)


def species_ids(job: Load, names: pd.Series) -> pd.Series:
    """Each record's species (NA for none), by code, synonym or name; failing those, in another case."""
    conn = job.change.conn
    species = conn.execute(select(plots.species)).all()
    synonyms = conn.execute(select(plots.species_synonym.c.synonym, plots.species_synonym.c.species_id)).all()
    spellings = [[(s.code, s.id) for s in species], synonyms, [(s.name, s.id) for s in species if s.name]]
    exact: dict[str, int] = {}
    for pairs in reversed(spellings):
        exact |= _unambiguous((text, key) for text, key in pairs)
    folded = _unambiguous((_fold(text), key) for pairs in spellings for text, key in pairs)
    counts = names.value_counts().sort_index()
    new: dict[str, str] = {}
    for name in counts.sort_values(ascending=False, kind="stable").index:
        if name not in exact and _fold(name) not in folded:
            new.setdefault(_fold(name), name)
    codes = sorted(new.values())
    made = dict(zip(codes, job.change.insert(plots.species, pd.DataFrame({"code": codes})), strict=True))
    exact |= made
    folded |= {_fold(code): key for code, key in made.items()}
    if respelt := [name for name in counts.index if name not in exact]:
        job.draft.warn(
            f"Taken for species that differ only in case or spacing: {', '.join(respelt[:10])}. "
            "If they are other species, first list them with `plotdb load species`."
        )
    if codes and any(row.name for row in species):
        job.draft.warn(f"{len(codes)} species are not in the species table: {', '.join(codes[:10])}.")
    places, written = names.factorize()
    ids = pd.array([exact.get(name) or folded[_fold(name)] for name in written], "Int64")
    return pd.Series(ids.take(places, allow_fill=True), names.index)


def quadrat_ids(
    job: Load, plot_id: pd.Series, names: pd.Series, transects: pd.Series | None = None
) -> pd.Series:
    """Each record's quadrat (NA for none). A name that only one transect has needs no transect."""
    key = ["plot_id", "transect", "name"]
    given = pd.DataFrame({"plot_id": plot_id, "transect": "", "name": names.astype("str")})
    if transects is not None:
        given["transect"] = transects.astype("str").fillna("")
    groups = given.groupby(key)
    wanted = groups.size().reset_index()[key]
    stored = stored_quadrats(job)
    by_name = stored.drop_duplicates(["plot_id", "name"], keep=False).assign(transect="")
    wanted = wanted.merge(pd.concat([stored, by_name]).drop_duplicates(key), how="left")
    new = wanted["id"].isna()
    vague = wanted.loc[new & (wanted["transect"] == ""), ["plot_id", "name"]].merge(stored)
    if len(vague):
        job.draft.warn(
            f"Several transects have a quadrat {vague['name'].iloc[0]}, and the file names no transect, so "
            "it is stored as another quadrat. If it is one of theirs, add a transect column."
        )
    wanted.loc[new, "id"] = job.change.insert(plots.quadrat, wanted.loc[new, key])
    places = groups.ngroup().fillna(-1).to_numpy("int64")
    return pd.Series(wanted["id"].astype("Int64").array.take(places, allow_fill=True), names.index)


def stored_quadrats(job: Load) -> pd.DataFrame:
    dtypes = {"id": "int64", "plot_id": "int64", "transect": "str", "name": "str"}
    return read_frame(job.change.conn, "SELECT id, plot_id, transect, name FROM quadrat", dtypes)


def _only_plot(job: Load, known: set[str]) -> str:
    if len(known) > 1:
        raise UsageError(f"Say which plot the files are of, with --plot. {choices('', sorted(known))}")
    name = next(iter(known), FIRST_PLOT)
    job.draft.note(f"No plot was named with --plot, so these are records of the plot {name}.")
    return name


def _fold(text: str) -> str:
    return " ".join(text.casefold().split())


def _unambiguous(pairs: Iterable[tuple[str, int]]) -> dict[str, int]:
    ids = defaultdict(set)
    for text, key in pairs:
        ids[text].add(key)
    return {text: keys.pop() for text, keys in ids.items() if len(keys) == 1}
