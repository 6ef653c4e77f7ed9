"""What a load tells its user: counts to hold against the field books, and signs of a misread file."""

import pandas as pd

from plotdb.ingest.loading import Load
from plotdb.ingest.stems.identity import Identities
from plotdb.ingest.stems.stored import label
from plotdb.store.bulk import read_frame
from plotdb.store.schema.counting import HAS_STEMS

_CENSUSES = f"""
SELECT c.id, p.name AS plot, c.label AS census, c.start_date, c.end_date, c.plot_id, c.ordinal,
       (SELECT COUNT(*) FROM census o WHERE o.plot_id = c.plot_id AND o.id <> c.id
        AND {HAS_STEMS.format(census="o")}) AS others
FROM census c JOIN plot p ON p.id = c.plot_id WHERE c.id IN :ids
"""
_ENOUGH_TO_JUDGE = 50
_LIKELY_DBH_CM = (0.8, 120)
_HIGHEST_LIKELY_HOM_M = 10


def tables(
    job: Load,
    records: pd.DataFrame,
    identities: Identities,
) -> dict[str, tuple[pd.DataFrame, str]]:
    """The load's own tables, each with its caption."""
    censuses = read_frame(job.change.conn, _CENSUSES, ids=records["census_id"].unique().tolist())
    censuses = censuses.set_index("id").sort_values(["plot", "ordinal"])
    counts = censuses[["plot", "census", "start_date", "end_date"]].astype("str").join(_counts(records))
    found = {"censuses": (counts.dropna(axis="columns", how="all"), "The stems in the files, by census.")}
    if "status_code" in records and records["status_code"].notna().any():
        codes = records.groupby(["status", "status_code"], dropna=False).size().reset_index(name="records")
        found["statuses"] = (
            codes[["status_code", "status", "records"]],
            "How each status code was understood.",
        )
    if len(moves := identities.retagging.stems):
        plots = moves["plot_id"].map(dict(zip(censuses["plot_id"], censuses["plot"], strict=True)))
        listed = moves.assign(plot=plots)[
            ["plot", "former_tag", "former_stem", "tag", "stem"]
        ].drop_duplicates()
        found["retagged"] = listed, "Stems whose ID shows a change of tag. The former tag still resolves."
        one = listed.iloc[0]
        job.draft.warn(
            f"Stems whose ID shows that they were re-tagged: {len(listed):,}, such as "
            f"{label(one['former_tag'], one['former_stem'])}, now {label(one['tag'], one['stem'])}."
        )
    for doubt in (*_doubtful_units(records), *_doubtful_positions(records, identities.stems)):
        job.draft.warn(doubt)
    _warn_of_strangers(job, records, identities.stems, censuses)
    return found


def _counts(records: pd.DataFrame) -> pd.DataFrame:
    states = {status: records["status"] == status for status in ("alive", "dead", "missing")}
    counts = pd.DataFrame(states).groupby(records["census_id"]).sum()
    counts.insert(0, "stems", counts.sum(axis="columns"))
    if records["dbh_cm"].notna().any():
        dbh = records["dbh_cm"].where(states["alive"]).groupby(records["census_id"])
        counts = counts.assign(measured=dbh.count(), median_dbh_cm=dbh.median())
    return counts


def _doubtful_units(records: pd.DataFrame) -> list[str]:
    doubts, dbh, hom = [], records["dbh_cm"].dropna(), records.get("hom_m", pd.Series()).dropna()
    if len(dbh) >= _ENOUGH_TO_JUDGE and not _LIKELY_DBH_CM[0] <= dbh.median() <= _LIKELY_DBH_CM[1]:
        doubts.append(f"The median dbh is {dbh.median():.3g} cm. If that is wrong, check --dbh-unit.")
    if len(hom) and hom.median() > _HIGHEST_LIKELY_HOM_M:
        doubts.append(
            f"The median height of measurement is {hom.median():.4g} m. If that is wrong, give --hom-unit."
        )
    return doubts


def _doubtful_positions(records: pd.DataFrame, stems: pd.DataFrame) -> list[str]:
    """Judged on the largest census, by one stem of each tree."""
    if records["x_m"].count() < _ENOUGH_TO_JUDGE:
        return []
    census = records["census_id"] == records["census_id"].value_counts().sort_index().idxmax()
    placed = records.loc[census & records["x_m"].notna(), ["stem_key", "x_m", "y_m", "quadrat"]]
    placed = placed.join(stems["tag"], on="stem_key").sort_values("stem_key").drop_duplicates("tag")
    if len(placed) < _ENOUGH_TO_JUDGE:
        return []
    xy, quadrats = placed[["x_m", "y_m"]], placed.groupby("quadrat")[["x_m", "y_m"]]
    extent, points = xy.max() - xy.min(), len(xy.drop_duplicates())
    if points < len(xy) / 2:
        return [
            f"{len(xy):,} trees stand at only {points:,} points. If x and y are those of quadrats, name the "
            "stems' own with --column x=HEADER --column y=HEADER."
        ]
    if extent.max() < 1:
        return ["All the trees stand within 1 m. Positions are in metres or feet; degrees must be projected."]
    if quadrats.ngroups > 1 and ((quadrats.max() - quadrats.min()).median() > 0.7 * extent).all():
        return [
            "The quadrats all cover the same ground. If positions are local to each quadrat, name them with "
            "--column qx=HEADER --column qy=HEADER."
        ]
    return []


def _warn_of_strangers(job: Load, records: pd.DataFrame, stems: pd.DataFrame, censuses: pd.DataFrame) -> None:
    """A census that shares no stem with any other would be all recruits and missing trees."""
    visits = records["stem_key"].value_counts().reindex(stems.index)
    known = records["stem_key"].map((visits > 1) | stems["stem_id"].notna())
    alone = censuses[
        (censuses["others"] > 0) & ~known.groupby(records["census_id"]).any().reindex(censuses.index)
    ]
    if len(alone):
        job.draft.warn(
            f"Census {alone['census'].iloc[-1]} of {alone['plot'].iloc[-1]} shares no stem here with the "
            "plot's other censuses. Unless it covers new ground, check the plot and the tags' columns."
        )
