"""ForestGEO stem tables: one for each census, with the same stems on the same rows."""

import re
import shlex

import pandas as pd
from sqlalchemy import Connection

from plotdb.ingest.headers import KEPT
from plotdb.report.export.plain import Piece, Selection, finished

_DAY_ZERO = pd.Timestamp("1960-01-01")
_WORDS = {"A": "alive", "D": "dead", "G": "stem dead", "M": "missing", "P": "prior"}
_OTHER_FIELDS = ["height_m", "basal_diameter_cm", "layer", "sex", "stage", "fruits", "seedling"]


def stem_tables(conn: Connection, selection: Selection) -> list[Piece]:
    """Files named as ForestGEO names them, such as scbi.stem1."""
    pieces = []
    for plot, stems in selection.read(conn, "stem tables").groupby("plot"):
        for _, rows in _in_forestgeo_columns(stems).groupby(stems["ordinal"]):
            name = f"{_file_name(str(plot))}.stem{_file_name(rows['CensusID'].iloc[0])}"
            pieces.append(Piece(name, rows, f"trees FILE --plot {shlex.quote(str(plot))}"))
    return pieces


def _in_forestgeo_columns(stems: pd.DataFrame) -> pd.DataFrame:
    others = finished(stems[[*_OTHER_FIELDS, "census_dates", "extra"]])
    kept = others.reindex(columns=[KEPT + name for name in ("DBHID", "DFstatus", "ExactDate", "status_code")])
    dbh_id, field_status, _, code = (kept[name].astype("str") for name in kept)
    status = _status(stems, code)
    table = {
        "treeID": _ids(stems["tree_id"], stems["tree_number"]),
        "stemID": _ids(stems["stem_id"], stems["stem_number"]),
        "tag": stems["tag"],
        "StemTag": stems["stem"],
        "sp": stems["species"],
        "quadrat": stems["quadrat"],
        "gx": stems["x"],
        "gy": stems["y"],
        "DBHID": dbh_id,
        "CensusID": stems["census"],
        "dbh": (stems["dbh_cm"] * 10).round(10),
        "hom": stems["hom_m"],
        "ExactDate": stems["date"],
        "DFstatus": field_status.fillna(status.map(_WORDS)),
        "codes": stems["codes"],
        "date": (stems["date"] - _DAY_ZERO).dt.days.astype("Int64"),
        "status": status,
    }
    return pd.DataFrame(table).join(others.drop(columns=kept.columns, errors="ignore"))


def _status(stems: pd.DataFrame, code: pd.Series) -> pd.Series:
    """A dead stem is G if loaded as such, or if its tree lives. One not seen is M, even if found later."""
    is_alive, is_dead = stems["recorded_status"] == "alive", stems["status"] == "dead"
    tree_lives = is_alive.groupby([stems["tree_number"], stems["ordinal"]]).transform("any")
    cases = [
        (stems["status"].isna(), "P"),
        (is_alive, "A"),
        (is_dead & (tree_lives | (code == "G")), "G"),
        (is_dead, "D"),
    ]
    return pd.Series("M", stems.index, dtype="str").case_when(cases)


def _ids(own: pd.Series, numbers: pd.Series) -> pd.Series:
    """The source's own IDs; where it gave none, numbers above them all."""
    highest = max(map(int, own[own.str.fullmatch(r"[0-9]{1,15}")].unique()), default=0)
    return own.fillna((numbers + highest).astype("str"))


def _file_name(text: str) -> str:
    return re.sub(r"[^\w-]", lambda found: f"%{ord(found[0]):02X}", text)
