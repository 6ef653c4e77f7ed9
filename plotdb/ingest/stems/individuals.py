"""Trees, stems and measurements, written from records whose tags are settled."""

import pandas as pd
from sqlalchemy import Connection

from plotdb.ingest.loading import Load
from plotdb.ingest.names import quadrat_ids, species_ids
from plotdb.store.bulk import read_frame
from plotdb.store.schema import trees

TREE_KEY = ["plot_id", "tag"]
STEM_KEY = [*TREE_KEY, "stem"]
_RECORDED = {
    "species": "recorded_species",
    "x": "recorded_x_m",
    "y": "recorded_y_m",
    "quadrat": "recorded_quadrat",
    "sex": "recorded_sex",
}


def stored_stems(conn: Connection, plot_ids: pd.Series) -> pd.DataFrame:
    query = """SELECT t.plot_id, t.tag, s.tag AS stem, s.tree_id, s.id AS stem_id
               FROM stem s JOIN tree t ON t.id = s.tree_id WHERE t.plot_id IN :plots"""
    dtypes = {"plot_id": "int64", "tag": "str", "stem": "str", "tree_id": "int64", "stem_id": "int64"}
    return read_frame(conn, query, dtypes, plots=plot_ids.unique().tolist())


def census_spans(conn: Connection, plot_ids: pd.Series) -> pd.DataFrame:
    query = """SELECT m.stem_id, MIN(c.ordinal) AS first, MAX(c.ordinal) AS last
               FROM measurement m JOIN census c ON c.id = m.census_id
               WHERE c.plot_id IN :plots GROUP BY m.stem_id"""
    dtypes = dict.fromkeys(["stem_id", "first", "last"], "int64")
    return read_frame(conn, query, dtypes, plots=plot_ids.unique().tolist()).set_index("stem_id")


def store_records(job: Load, records: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    records["species_id"] = species_ids(job, records["species"])
    records["quadrat_id"] = quadrat_ids(job, records["plot_id"], records["quadrat"])
    ordered = records.sort_values("order", kind="stable")
    t = ordered.groupby(TREE_KEY)[["species_id", "sex", "tree_source"]].last().reset_index()
    t = t.merge(stored[[*TREE_KEY, "tree_id"]].drop_duplicates(), how="left")
    new = t["tree_id"].isna()
    t.loc[new, "tree_id"] = job.change.insert(
        trees.tree, t[new].drop(columns="tree_id").rename(columns={"tree_source": "source_id"})
    )
    s = ordered.groupby(STEM_KEY)[["x", "y", "quadrat_id", "stem_source"]].last().reset_index()
    s = s.merge(t[[*TREE_KEY, "tree_id"]]).merge(stored[[*STEM_KEY, "stem_id"]], how="left")
    s[["x", "y"]] = s[["x", "y"]].fillna(s.groupby("tree_id")[["x", "y"]].transform("first"))
    new = s["stem_id"].isna()
    rows = (
        s[new]
        .drop(columns=["stem_id", *TREE_KEY])
        .rename(columns={"stem": "tag", "x": "x_m", "y": "y_m", "stem_source": "source_id"})
    )
    s.loc[new, "stem_id"] = job.change.insert(trees.stem, rows)
    records = records.merge(s[[*STEM_KEY, "stem_id"]].astype({"stem_id": "int64"}))
    job.merge(
        trees.measurement,
        records.rename(columns=_RECORDED).sort_values(["stem_id", "census_id"]),
        ["stem_id", "census_id"],
        scope=["census_id"],
    )
    return records
