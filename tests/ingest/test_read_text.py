"""However a CSV file was saved, it gives the clean table or a message that names the cause."""

import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotdb.errors import DataError, UsageError
from plotdb.ingest.readers import ReadOptions, read_table
from plotdb.report.files import write_csv

CLEAN = "tag,species,dbh\n000922,acru,12.5\n-05599,Caña,\n100000,litu,3\n"
CELLS = [["000922", "acru", "12.5"], ["-05599", "Caña", None], ["100000", "litu", "3"]]


def read(tmp_path, content, **options):
    path = tmp_path / "stems.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, ReadOptions(**options))


def cells(table):
    return table.frame.to_numpy(object, na_value=None).tolist()


def each_line(change):
    return "".join(f"{change(at, line)}\n" for at, line in enumerate(CLEAN.splitlines()))


SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ñ", "n\u0303"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "  "),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "North plot\nExported,2020-01-01\n\n" + CLEAN,
    "comments": "# by the crew, in May, 2020, north\n" + CLEAN,
    "group names": "Tree,,Size\n" + CLEAN,
    "empty rows": CLEAN.replace("\n-", "\n\n   \n,,\n-") + ",,\n\n",
    "empty columns": each_line(lambda at, line: f",{line},,"),
    "separator after rows only": each_line(lambda at, line: line + "," * bool(at)),
    "row numbers": each_line(lambda at, line: f"{at or ''},{line}"),
    "row numbers with no header cell": each_line(lambda at, line: f"{at},{line}" if at else line),
    "quoted with spaces": each_line(lambda at, line: '"' + line.replace(",", '", "') + '"'),
    "stray spaces": CLEAN.replace(",\n", ", NA\n").replace("acru", "\xa0acru "),
    "error cell": CLEAN.replace(",\n", ",#DIV/0!\n"),
    "padded with NUL": CLEAN.replace("acru", "acru\0"),
    "header repeated": CLEAN.replace("\n-", "\ntag,species,dbh\n-"),
    "R's 1e+05": CLEAN.replace("100000", "1e+05"),
}


@pytest.mark.parametrize("variant", SAME)
def test_a_variant_reads_as_the_clean_file(tmp_path, variant):
    table = read(tmp_path, SAME[variant])
    assert (list(table.frame), cells(table), table.broken) == (["tag", "species", "dbh"], CELLS, ())


@pytest.mark.parametrize("name", ["コナラ", "枯死", "杉"])
def test_shift_jis_is_recognised(tmp_path, name):
    assert cells(read(tmp_path, CLEAN.replace("Caña", name).encode("cp932")))[1][1] == name


@pytest.mark.parametrize(
    ("name", "encoding"), [("Берёза", "cp1251"), ("马尾松林", "gbk"), ("소나무", "cp949")]
)
def test_another_code_page_is_asked_for(tmp_path, name, encoding):
    content = CLEAN.replace("Caña", name).encode(encoding)
    with pytest.raises(DataError, match="--encoding"):
        read(tmp_path, content)
    assert cells(read(tmp_path, content, encoding=encoding))[1][1] == name


def test_a_stray_byte_is_located(tmp_path):
    with pytest.raises(DataError, match="row 4: the byte 0xE9"):
        read(tmp_path, CLEAN.encode().replace(b"litu", b"lit\xe9"))


@pytest.mark.parametrize("ragged", ["", "9,short\n"])
def test_rows_keep_the_numbers_that_a_spreadsheet_shows(tmp_path, ragged):
    table = read(tmp_path, 'Title\n\ntag,note,dbh\n1,"two\nlines",5\n\n2,,6\n' + ragged)
    assert table.frame["tag"].to_dict().items() >= {4: "1", 6: "2"}.items()


def test_a_row_of_units_joins_the_header(tmp_path):
    assert list(read(tmp_path, "tag,dbh,x\n,(mm),m\n1,20,3\n").frame) == ["tag", "dbh (mm)", "x (m)"]
    assert list(read(tmp_path, "tag,dbh_cm\n,cm\n1,20\n").frame) == ["tag", "dbh_cm"]
    with pytest.raises(DataError, match="two units"):
        read(tmp_path, "tag,dbh_cm\n,mm\n1,20\n")


def test_years_may_be_headers(tmp_path):
    assert list(read(tmp_path, "Site,north\nid,1990,1995\nA1,1.5,2\n").frame) == ["id", "1990", "1995"]


def test_decimal_commas_do_not_pass_for_separators(tmp_path):
    assert cells(read(tmp_path, "a;b\n1,5;2,5\n3,5;4,5\n")) == [["1,5", "2,5"], ["3,5", "4,5"]]


def test_ragged_rows_and_totals_are_kept_and_marked(tmp_path):
    table = read(tmp_path, "tag,x,dbh\n1,2,3\n2,2,3,5\n3,2\nTotal,,6\n")
    assert list(table.frame.index) == [2, 3, 4, 5]
    assert [(row.row, row.kind) for row in table.broken] == [
        (3, "too many cells in the row"),
        (4, "too few cells in the row"),
        (5, "a row of totals"),
    ]


def test_cells_under_no_header_are_kept_with_a_note(tmp_path):
    table = read(tmp_path, "tag,dbh,\n1,3,\n2,3,5\n")
    assert cells(table)[1] == ["2", "3", "5"]
    assert "no header in column 3" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('tag,dbh,note\n1,2,"leaning\n2,3,\n3,4,x\n', "row 2: a quotation mark"),
        ('tag,dbh,note\n1,2,"big\n2,3,5" limb\n3,4,x\n', "row 2: a quotation mark"),
        ('tag,dbh\n"1","2.5"\n"2","3', "row 3: the file ends inside"),
        ("", "is empty"),
        ("tag,dbh\n", "no rows"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"%PDF-1.4\n\x01\x02", "not a table"),
        (bytes(range(256)) * 20, "not a table"),
    ],
    ids=lambda value: value[:20],
)
def test_what_would_lose_rows_or_is_no_table_is_refused(tmp_path, content, message):
    with pytest.raises(DataError, match=message):
        read(tmp_path, content)


def test_flags_override_what_is_found(tmp_path):
    assert list(read(tmp_path, "tag:dbh\nid:d\n1:2\n", separator=":", header_row=2).frame) == ["id", "d"]
    with pytest.raises(UsageError, match="--header-row"):
        read(tmp_path, CLEAN, header_row=9)
    with pytest.raises(UsageError, match="not a text encoding"):
        ReadOptions.parse({"encoding": "klingon"})


@given(st.lists(st.text("=+-@'\",; ab1.é", min_size=1).map(str.strip).filter(bool), min_size=1, max_size=5))
def test_any_text_survives_csv_and_is_never_a_formula(tmp_path_factory, notes):
    written = io.StringIO()
    write_csv(pd.DataFrame({"tag": "-05599", "species": "acru", "note": notes}), written)
    for *_, note in csv.reader(io.StringIO(written.getvalue())):
        assert note[0] not in "=+-@" or not note.strip("+-1.")
    assert cells(read(tmp_path_factory.mktemp("csv"), written.getvalue())) == [
        ["-05599", "acru", n] for n in notes
    ]
