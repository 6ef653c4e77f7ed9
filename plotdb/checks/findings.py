"""Findings: how a rule words one, and the lasting id by which it is accepted."""

import hashlib
from collections.abc import Sequence

import pandas as pd
from sqlalchemy import select

from plotdb.checks.records import Stand
from plotdb.store.bulk import read_frame
from plotdb.store.schema import trees

COLUMNS = [
    "finding",
    "rule",
    "severity",
    "plot",
    "quadrat",
    "tag",
    "stem",
    "species",
    "x",
    "y",
    "census",
    "detail",
]

NO_FINDINGS = pd.DataFrame({"stem_id": 0, "detail": "", "evidence": "", "rule": "", "census": ""}, [0]).iloc[
    :0
]

_FORMER_NAMES = """
WITH tree_tag AS (SELECT tree_id, tag FROM former_tree_tag WHERE plot_id = :plot
                  UNION ALL SELECT id, tag FROM tree WHERE plot_id = :plot)
SELECT s.id AS stem_id, t.tag, s.tag AS stem FROM former_tree_tag t JOIN stem s ON s.tree_id = t.tree_id
WHERE t.plot_id = :plot
UNION SELECT s.stem_id, t.tag, s.tag FROM former_stem_tag s JOIN tree_tag t ON t.tree_id = s.tree_id
"""


def flag(rows: pd.DataFrame, detail: str, evidence: Sequence[str] = ()) -> pd.DataFrame:
    """A finding for each row, by stem id. `detail` is formatted with the row's columns.

    The `evidence` columns go into the finding's id, so that an accepted one returns if they change.
    """
    if rows.empty:
        return NO_FINDINGS
    names = [name for name in rows if f"{{{name}" in detail or name in evidence]
    named = [dict(zip(names, record, strict=True)) for record in rows[names].to_numpy(object)]
    return pd.DataFrame(
        {
            "stem_id": rows.index.to_numpy("int64"),
            "detail": pd.array([detail.format_map(row) for row in named], "str"),
            "evidence": pd.array(["|".join(_spelt(row[name]) for name in evidence) for row in named], "str"),
        }
    )


def flag_plot(detail: str, evidence: str = "") -> pd.DataFrame:
    """A finding about no one stem."""
    return pd.DataFrame({"stem_id": [0], "detail": [detail], "evidence": [evidence]})


def identified(stand: Stand, found: pd.DataFrame) -> pd.DataFrame:
    """Findings with their stem's names, an id, and the change that `accepted` them, if any."""
    stems = stand.stems
    quadrat = (stems["transect"] + "/" + stems["quadrat"]).where(stems["transect"] != "", stems["quadrat"])
    found = found.join(stems[["tag", "stem", "species", "x", "y"]].assign(quadrat=quadrat), on="stem_id")
    found = found.assign(plot=stand.plot.name).reset_index(drop=True)
    found["finding"] = _ids(found)
    table = trees.accepted_finding.c
    query = select(table.finding, table.change_id).where(table.plot_id == stand.plot.id)
    accepted = dict(stand.conn.execute(query).all())
    found["accepted"] = found["finding"].map(accepted).astype("Int64")
    if accepted:
        # A finding may have been accepted before its stem was re-tagged.
        types = {"stem_id": "int64", "tag": "str", "stem": "str"}
        former = read_frame(stand.conn, _FORMER_NAMES, types, plot=stand.plot.id)
        earlier = found.drop(columns=["tag", "stem"]).reset_index().merge(former, on="stem_id")
        changes = _ids(earlier).map(accepted).astype("Int64").groupby(earlier["index"]).first()
        found["accepted"] = found["accepted"].fillna(changes)
    return found.drop_duplicates("finding")


def _ids(found: pd.DataFrame) -> pd.Series:
    """Made from the records alone, so the same in a database built again. The f keeps it text in Excel."""
    parts = found[["plot", "rule", "tag", "stem", "census", "evidence"]].fillna("").to_numpy(object)
    digests = [hashlib.blake2b("\0".join(part).encode(), digest_size=5).hexdigest() for part in parts]
    return "f" + pd.Series(digests, found.index, dtype="str")


def _spelt(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
