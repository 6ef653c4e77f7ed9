"""Workbooks, R files, Parquet and compressed files, and the limits on size."""

import bz2
import gzip
import lzma
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from plotdb.errors import DataError, UsageError
from plotdb.ingest.readers import ReadOptions, parking, read_table, source

FORMATS = Path(__file__).parent / "formats"
HEADER = ["tag", "id", "dbh", "date"]
TYPED = [["000922", 100000, 12.5, date(2008, 10, 21)], ["-05599", 2, None, date(2009, 1, 2)]]
TEXT = [["000922", "100000", "12.5", "2008-10-21"], ["-05599", "2", None, "2009-01-02"]]
CSV = b"tag,id,dbh,date\n000922,100000,12.5,2008-10-21\n-05599,2,,2009-01-02\n"
FROM_R = [
    ["000922", "100000", None, "b", "TRUE", "2008-10-21", "Caña"],
    ["-05599", "0.0000001", "-2", None, None, None, "b"],
    [None, None, "3", "a", "FALSE", "1959-01-02", "c"],
]


def cells(path, **options):
    return read_table(path, ReadOptions(**options)).frame.to_numpy(object, na_value=None).tolist()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_xlsx_with_a_title_an_error_cell_and_a_sheet_of_notes(tmp_path):
    rows = [["North plot"], [], HEADER, TYPED[0], ["-05599", 2, "#N/A", datetime(2009, 1, 2)]]
    table = read_table(workbook(tmp_path / "a.xlsx", notes=[["Measured by the field crew"]], stems=rows))
    assert table.frame.to_numpy(object, na_value=None).tolist() == TEXT
    assert list(table.frame.index) == [4, 5]
    assert "and not notes" in table.notes[-1]


def test_one_of_several_sheets_must_be_named_and_each_is_its_own_load(tmp_path):
    path = workbook(tmp_path / "a.xlsx", first=[HEADER, TYPED[0]], second=[HEADER, TYPED[1]])
    with pytest.raises(DataError, match=r"--sheet.*first, second"):
        read_table(path)
    with pytest.raises(UsageError, match="no sheet named third"):
        cells(path, sheet="third")
    assert cells(path, sheet="Second") == TEXT[1:]
    assert len({read_table(path, ReadOptions(sheet=name)).sha256 for name in ("first", "second")}) == 2


def test_xls():
    assert cells(FORMATS / "stems.xls") == TEXT


def test_ods(tmp_path):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        if isinstance(value, date):
            return f'<table:table-cell office:value-type="date" office:date-value="{value}"/>'
        return (
            f'<table:table-cell office:value-type="float" office:value="{value}"/>'
            if value
            else "<table:table-cell/>"
        )

    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in [HEADER, *TYPED]
    )
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="stems">{rows}</table:table>')
    assert cells(tmp_path / "a.ods") == TEXT


def test_parquet(tmp_path):
    tags, ids, dbhs, dates = zip(*TYPED, strict=True)
    columns = [pa.array(tags).dictionary_encode(), pa.array(ids, pa.float64()), pa.array(dbhs, pa.float32())]
    pq.write_table(
        pa.table([*columns, pa.array(dates).cast(pa.timestamp("ns"))], HEADER), tmp_path / "a.parquet"
    )
    assert cells(tmp_path / "a.parquet") == TEXT


@pytest.mark.parametrize("name", ["stems.rds", "before-r-3.6.rda"])
def test_r_files(name, capsys):
    assert cells(FORMATS / name) == FROM_R
    assert capsys.readouterr() == ("", "")


def test_one_of_several_data_frames_must_be_named():
    with pytest.raises(DataError, match="--sheet"):
        read_table(FORMATS / "two.rda")
    assert cells(FORMATS / "two.rda", sheet="short") == FROM_R[:2]


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_compression_is_told_from_the_content(tmp_path, pack):
    (tmp_path / "a.dat").write_bytes(pack(CSV))
    assert cells(tmp_path / "a.dat") == TEXT


def test_a_zip_as_macos_makes_it(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("stems.csv", CSV)
        archive.writestr("__MACOSX/._stems.csv", b"\0\5")
    assert cells(tmp_path / "a.zip") == TEXT


def test_files_cut_short_are_refused(tmp_path):
    pq.write_table(pa.table({"tag": ["1"]}), tmp_path / "a.parquet")
    for whole in (
        gzip.compress(CSV),
        lzma.decompress((FORMATS / "stems.rds").read_bytes()),
        (FORMATS / "stems.xls").read_bytes()[:3000],
        (tmp_path / "a.parquet").read_bytes(),
        workbook(tmp_path / "a.xlsx", stems=[HEADER, *TYPED]).read_bytes(),
    ):
        (tmp_path / "cut").write_bytes(whole[: len(whole) // 2])
        with pytest.raises(DataError, match="damaged"):
            read_table(tmp_path / "cut")


def test_an_absent_file_or_a_folder_is_bad_usage(tmp_path):
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(UsageError):
            read_table(path)


@pytest.mark.parametrize(
    ("limit", "pack", "message"),
    [
        ("MAX_BYTES", bytes, "is more than"),
        ("MAX_ROWS", bytes, "rows; the limit"),
        ("MAX_COLUMNS", bytes, "columns; the limit"),
        ("ALWAYS_UNPACKED", gzip.compress, "unpacks to more than"),
    ],
)
def test_files_past_a_limit_are_refused(tmp_path, monkeypatch, limit, pack, message):
    monkeypatch.setattr(source, limit, 3)
    (tmp_path / "big").write_bytes(pack(CSV + b"1,1,1,1\n" * 50_000))
    with pytest.raises(DataError, match=message):
        read_table(tmp_path / "big")


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["ZZ1048576"] = "tag", "x"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(DataError, match="stray cells"):
        read_table(tmp_path / "a.xlsx")


def test_a_parked_table_reads_as_before_but_leaves_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(parking, "WORTH_PARKING_CELLS", 1)
    (tmp_path / "a.csv").write_bytes(CSV + b"\n" + b"1,1,1,1\n" * 10_000)
    table = read_table(tmp_path / "a.csv")
    held = pa.total_allocated_bytes()
    parking.park(table)
    assert pa.total_allocated_bytes() < held - 300_000
    assert table.frame.equals(read_table(tmp_path / "a.csv").frame)
