"""Names that a spreadsheet has respelt, as 922 for 000922, and that would else split one thing in two."""

import pandas as pd

from plotdb.result import Draft


def one_spelling(draft: Draft, given: pd.DataFrame, stored: pd.DataFrame, name: str, apart: str) -> pd.Series:
    """The column `name` of `given`, with spellings that differ only in leading zeros or case made one.

    The other columns of `stored` say within what a name is unique. Two spellings are different things if
    both are stored, or if both occur with one value of the column `apart`, such as a census.
    """
    scope = [column for column in stored if column != name]
    written = pd.Series(pd.concat([given[name], stored[name]]).unique(), dtype="str").dropna()
    bare = _bare(written, name)
    if bare.is_unique:
        return given[name]
    alike = bare.set_axis(written)[bare.duplicated(keep=False).to_numpy()].to_dict()
    seen = pd.concat([stored.assign(stored=True), given[[*scope, name, apart]].assign(stored=False)])
    seen = seen[seen[name].isin(alike)].drop_duplicates()
    seen = seen.assign(bare=seen[name].map(alike), length=seen[name].str.len()).reset_index(drop=True)
    group = seen.groupby([*scope, "bare"]).ngroup()
    together = group[seen.duplicated([*scope, "bare", apart])]
    seen = seen[~group.isin(together)].sort_values(["stored", "length", name], ascending=[False, False, True])
    seen["spelling"] = seen.groupby(group)[name].transform("first")
    changes = seen.loc[seen[name] != seen["spelling"], [*scope, name, "spelling"]].drop_duplicates()
    if changes.empty:
        return given[name]
    one = changes.sort_values(name).iloc[0]
    draft.warn(
        f"{name.capitalize()} {one[name]!r} was taken for {one['spelling']!r}, as they never occur together "
        f"(cases of this: {len(changes):,}). If they are not the same, undo this load and rename one."
    )
    spelt = given[[*scope, name]].merge(changes, how="left")["spelling"]
    return spelt.set_axis(given.index).fillna(given[name])


def _bare(names: pd.Series, what: str) -> pd.Series:
    # A tree's only stem is often left unnumbered until it has a second.
    names = names.replace("", "1") if what == "stem" else names
    return names.str.lower().str.lstrip("0")
