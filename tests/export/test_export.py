import openpyxl
import pandas as pd
import pytest

import plotdb
from plotdb.report import files

COLUMNS = ["census", "tag", "stem", "species", "dbh_cm", "status", "codes"]
STEMS = [
    ("1", "-05599", "1", "acru", 7.6, "alive", "=1+1"),
    ("1", "-05599", "2", "acru", 2.0, "alive", "{=A1}"),
    ("1", "000922", "1", "litu", 30, "alive", ""),
    ("1", "7", "1", "litu", 12, "alive", ""),
    ("2", "-05599", "1", "acru", 8.1, "alive", ""),
    ("2", "-05599", "2", "acru", "", "dead", ""),
    ("2", "000922", "1", "litu", "", "dead", ""),
    ("2", "100000", "1", "acru", 1.1, "alive", ""),
]


@pytest.fixture
def stand(db, write_csv):
    dates = {"1": "2008-10-21", "2": "2013-04-01"}
    rows = [dict(zip(COLUMNS, stem, strict=True), date=dates[stem[0]]) for stem in STEMS]
    plotdb.load_trees(db, write_csv(rows), plot="north")
    return db


def test_text_is_never_a_formula_or_a_number(cli, stand, tmp_path):
    cli("export", "trees.xlsx")
    cells = {
        cell.value: cell.data_type for row in openpyxl.load_workbook("trees.xlsx").active for cell in row
    }
    assert [cells[value] for value in ("=1+1", "{=A1}", "-05599", "000922", 7.6)] == [*"ssssn"]
    cli("export", "trees.csv")
    written = pd.read_csv("trees.csv", dtype=str)
    assert written.loc[0, ["tag", "codes", "date"]].tolist() == ["-05599", "'=1+1", "2008-10-21"]


def test_forestgeo_tables_list_every_stem_at_every_census(cli, stand):
    cli("export", "out", "--format", "forestgeo")
    first, second = (pd.read_csv(f"out/north.stem{n}.csv", dtype={"tag": str}) for n in (1, 2))
    assert first["tag"].tolist() == second["tag"].tolist() == ["-05599", "-05599", "000922", "100000", "7"]
    assert ("".join(first["status"]), "".join(second["status"])) == ("AAAPA", "AGDAM")
    assert first.loc[0, ["dbh", "date", "ExactDate"]].tolist() == [76, 17826, "2008-10-21"]
    assert (first["treeID"].nunique(), first["stemID"].nunique()) == (4, 5)


def test_filters(cli, stand):
    cli("export", "some.parquet", "--census", "2", "--species", "LITU")
    assert pd.read_parquet("some.parquet")["tag"].tolist() == ["000922"]


def test_a_file_is_overwritten_only_with_replace(cli, stand, tmp_path):
    (tmp_path / "mine.csv").write_text("precious")
    assert "--replace" in cli("export", "mine.csv", code=2).stderr
    assert (tmp_path / "mine.csv").read_text() == "precious"
    cli("export", "mine.csv", "--replace")
    assert len(pd.read_csv("mine.csv")) == len(STEMS)


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["a.docx"], 2, "does not write .docx"),
        (["a.csv", "--format", "xlsx"], 2, "does not fit"),
        (["a.csv", "--format", "forestgeo"], 2, "name a folder"),
        (["a.csv", "--census", "9"], 2, "Choose from: 1, 2"),
        (["a.csv", "--records", "gaps"], 1, "no gaps"),
        (["census.csv/a.csv"], 2, "cannot be written"),
        (["a.xlsx"], 2, "CSV or Parquet"),
    ],
)
def test_mistakes_write_nothing(cli, stand, tmp_path, monkeypatch, arguments, code, message):
    monkeypatch.setattr(files, "XLSX_ROWS", 3)
    assert message in cli("export", *arguments, code=code).stderr
    assert not list(tmp_path.glob("*a.*"))


def test_what_is_left_out_is_said(cli, stand):
    assert not cli("export", "a.csv").stderr
    cli("plot", "north", "--boundary", "0,0,10,10")
    assert "plotdb backup" in cli("export", "b.csv").stderr
