import json
import math
from pathlib import Path

import pytest
from loading.census_files import accounts, everything, fates, load, rows, stems, warned, write

import plotdb
from plotdb import DataError, UsageError

WIDE = """
    Tag,Sp,DBH 89,dbh_04,DBH_18,dbh_89_notes
    1,pico,10,12,14,
    2,pico,10,12,NA,burnt
    3,pico,NA,5,6,
    4,pico,,,,never found
    """
WIDE_FLAGS = {
    "column": {"dbh": "dbh{census}"},
    "dbh_unit": "cm",
    "date": {"89": 1989, "04": 2004, "18": 2018},
}
LAB = """
    No,Yr,Size,State
    1,2001,100,ok
    2,2001,200,ok
    1,2006,110,
    2,2006,,X
    """


@pytest.mark.parametrize(
    ("header", "value", "unit", "cm"),
    [
        ("dbh", 254, "mm", 25.4),
        ("DBH", 10, "in", 25.4),
        ("Diameter (mm)", 76, None, 7.6),
        ("GBH", 100, "cm", 100 / math.pi),
        ("girth_m", 1, None, 100 / math.pi),
    ],
)
def test_units_of_size(db, header, value, unit, cm):
    load(db, f"tag,{header}\n1,{value}", census="1", dbh_unit=unit)
    assert stems(db, "dbh_cm") == [(pytest.approx(cm, rel=1e-12),)]


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        ("tag,census,dbh\n1,1,12", {}, "--dbh-unit"),
        ("tag,census,dbh_mm\n1,1,12", {"dbh_unit": "cm"}, "Leave out --dbh-unit cm"),
        ("tag,dbh_cm\n1,12", {}, "--census"),
        ("tag,census,dbh_cm\n1,1,12\n1,2,13", {"census": "3"}, "--census does not fit"),
        ("label,census,dbh_cm\n1,1,12", {}, "--column tag="),
        ("tag,census,size\n1,1,12", {}, "--column dbh="),
        ("tag,census,dbh1,dbh2\n1,1,12,3", {}, "dbh{census}"),
        ("tag,census,x,dbh_cm\n1,1,3,12", {}, "--column y="),
        ("tag,census,dbh_cm\n1,1,12\n1,2,", {}, "--blank"),
        ("tag,census,dbh_cm,status\n1,1,12,1", {}, "--status"),
        ("tag,census,dbh_cm\n1,1,12", {"status": {"x": "dead"}}, "--column status="),
        ("tag,census,dbh_cm\n1,1,12", {"column": {"dbh": "size"}}, "fits no one column"),
        ("tag,census,dbh_cm\n1,1,12", {"column": {"diameter": "dbh_cm"}}, "unknown field"),
        ("tag,census,dbh_cm\n1,1,-9", {}, "row 2, column dbh_cm: '-9'"),
        ("tag,census,dbh_cm\n1.23E+11,1,9", {}, "spreadsheet has rounded"),
        ("tag,census,dbh_cm,status\n1,1,12,A\n2,1,12,P", {}, "--status P="),
        ("tag,census,dbh_cm,quadrat,qx,qy\n1,1,12,A,1,1", {}, "load quadrats"),
        ("tag,dbh2001,dbh2006,fate\n1,3,4,dead", {"column": {"status": "fate"}}, "{census}"),
    ],
)
def test_what_is_unclear_is_asked_and_nothing_is_written(db, text, options, remedy):
    with pytest.raises((DataError, UsageError)) as error:
        load(db, text, **options)
    assert remedy in str(error.value)
    assert rows(db, "SELECT COUNT(*) FROM change") == [(0,)]


@pytest.mark.parametrize("blank", ["dead", "missing"])
def test_wide_file(db, blank):
    result = load(db, WIDE, blank=blank, **WIDE_FLAGS)
    assert [row for row in stems(db) if row[0] != "1"] == [
        ("2", "", "89", "alive", 10),
        ("2", "", "04", "alive", 12),
        ("2", "", "18", blank, None),
        ("3", "", "04", "alive", 5),
        ("3", "", "18", "alive", 6),
    ]
    assert rows(db, "SELECT start_date, end_date FROM census WHERE label = '89'") == [
        ("1989-01-01", "1989-12-31")
    ]
    assert accounts(result) == [[3, 1, 0]]
    assert warned(result, "tag 4 in row 5")


def test_columns_headed_by_years_need_no_flags(db):
    load(
        db,
        "tag,dbh 2001 (mm),status 2001,dbh 2006 (mm),status 2006,date2006\n1,50,A,,D,2006-05-01\n2,,,20,A,",
    )
    assert stems(db, "tag, census, status, dbh_cm, date") == [
        ("1", "2001", "alive", 5, None),
        ("1", "2006", "dead", None, "2006-05-01"),
        ("2", "2006", "alive", 2, None),
    ]


def test_a_labs_own_codes(db):
    text = "tag,census,dbh_cm,remark\n1,1,5,\n2,1,,cut\n3,1,5,M\n4,1,,Dead\n5,1,,half dead\n6,1,,lost"
    result = load(db, text, column=["status=remark"], status=["cut=dead", "LOST=missing", "*=alive"])
    assert [status for (status,) in stems(db, "status")] == [
        "alive",
        "dead",
        "alive",
        "dead",
        "alive",
        "missing",
    ]
    assert warned(result, "`half dead` as alive")
    assert ('{"status_code": "cut"}',) in rows(db, "SELECT extra FROM measurement")


def test_with_no_status_column_doubts_are_pointed_out(db):
    text = "tag,year,dbh_cm,health\n1,2001,,\n1,2006,5,\n2,2001,5,\n2,2006,,\n2,2011,6,standing dead"
    result = load(db, text, blank="dead")
    assert warned(result, "--column 'status=health'")
    assert warned(result, "first record: 1, such as tag 1 in row 2")
    assert warned(result, "measured again later: 1, such as tag 2 in row 5")


def test_several_plots_may_use_the_same_tags(db):
    load(db, "Plot,Tag,Year,DBH (cm),UTM X,UTM Y\nA,1,2001,5,425740.429,4417849.283\nB,1,2002,6,-3,-4")
    assert stems(db, "plot, tag, census, x, y") == [
        ("A", "1", "2001", 425740.429, 4417849.283),
        ("B", "1", "2002", -3, -4),
    ]


def test_a_tag_of_several_columns_and_a_genus_column(db):
    text = "quadrat,no,Genus,Species,dbh_cm\nA1,1,Quercus,alba,5\nA2,1,Morus,alba,6"
    load(db, text, census="1", column={"tag": "quadrat+no"})
    assert stems(db, "tag, quadrat, species") == [
        ("A1-1", "A1", "Quercus alba"),
        ("A2-1", "A2", "Morus alba"),
    ]


def test_positions_in_feet_and_as_corner_plus_offset(db):
    text = "tag,x0,y0,dx,dy,dbh_cm\n1,100,0,10,5,9"
    load(db, text, census="1", column={"x": "x0+dx", "y": "y0+dy"}, xy_unit="ft")
    assert stems(db, "x, y") == [(33.528, 1.524)]


def test_positions_local_to_outlined_quadrats(db):
    plotdb.load_quadrats(db, write("quadrat,x,y\n0101,0,0\n0201,20,0", "quadrats.csv"), size=20)
    text = "tag,quadrat,qx,qy,dbh_cm\n1,101,1,2,9\n2,201,1,2,9\n3,909,1,2,9"
    result = load(db, text, census="1", skip_invalid=True)
    assert stems(db, "tag, quadrat, x, y") == [("1", "0101", 1, 2), ("2", "0201", 21, 2)]
    assert result.tables["faults"]["value"].tolist() == ["909"]


def test_half_a_position_is_kept_but_is_no_position(db):
    result = load(db, "tag,x,y,dbh_cm\n1,3,,9", census="1")
    assert stems(db, "x, y, dbh_cm") == [(None, None, 9)]
    assert rows(db, "SELECT extra FROM measurement") == [('{"lone_x": "3"}',)]
    assert warned(result, "row 2")


@pytest.mark.parametrize(
    ("place", "doubt"),
    [
        (lambda at: f"{at % 4 * 10},0", "only 4 points"),
        (lambda at: f"{at / 1e4},{at / 1e4}", "degrees"),
        (lambda at: f"{at / 4},{at * 7 % 20}", "local to each quadrat"),
    ],
)
def test_doubtful_positions_are_pointed_out(db, place, doubt):
    text = "tag,quadrat,x,y,dbh_cm\n" + "\n".join(f"{at},q{at % 3},{place(at)},9" for at in range(80))
    assert warned(load(db, text, census="2001"), doubt)


def test_a_table_of_stems_joined_to_their_measurements(db):
    files = [
        write(
            "Tree,Stem,Species,X,Y,Note\n1,a,acru,1,2,hollow\n1,b,acru,1,3,\n2,c,fagr,bad,1,\n3,d,fagr,5,5,",
            "stems.csv",
        ),
        write("stem,year,dbh_cm,note\nb,2001,4,\na,2001,9,moss\nc,2001,7,\nz,2001,1,", "sizes.csv"),
    ]
    with pytest.raises(DataError, match=r"stems\.csv, row 4, column X: 'bad'"):
        plotdb.load_trees(db, files)
    result = plotdb.load_trees(db, files, skip_invalid=True)
    assert stems(db, "tag, stem, species, y, dbh_cm") == [("1", "a", "acru", 2, 9), ("1", "b", "acru", 3, 4)]
    assert accounts(result) == [[2, 1, 1], [2, 0, 2]]
    [(extra,)] = rows(db, "SELECT extra FROM measurement WHERE dbh_cm = 9")
    assert json.loads(extra) == {"note": "moss", "Note of stem": "hollow"}
    load(db, "stem,date,dbh_cm\nb,2006,5")
    assert stems(db, "tag, stem, census, dbh_cm")[-1] == ("1", "b", "2006", 5)


def test_dates_come_from_the_measurements_and_not_from_the_table_of_stems(db):
    files = [write("tag,date\n1,1990-03-01", "stems.csv"), write("tag,census,year,dbh_cm\n1.0,a,2001,4")]
    plotdb.load_trees(db, files)
    assert stems(db, "tag, census, date") == [("1", "a", "2001-07-01")]


def test_a_stem_listed_twice_is_not_joined_to_either(db):
    files = [
        write("tag,species\n1,acru\n1,fagr", "stems.csv"),
        write("tag,year,dbh_cm\n1,2001,4", "sizes.csv"),
    ]
    with pytest.raises(DataError, match="listed twice"):
        plotdb.load_trees(db, files)


def test_a_dry_run_saves_a_map_to_edit(cli):
    write(LAB)
    columns = ["--column", "tag=No", "--column", "dbh=Size", "--column", "status=State"]
    cli("load", "trees", "census.csv", *columns, "--dry-run", "--save-map", "lab.toml", code=1)
    text = Path("lab.toml").read_text()
    assert 'census = "Yr"' in text
    for old, new in [
        ('# dbh_unit = "mm, cm or in?"', 'dbh_unit = "in"'),
        ("# ok", 'ok = "alive" #'),
        ("# X", 'X = "dead" #'),
    ]:
        assert old in text
        text = text.replace(old, new)
    write(text, "lab.toml")
    shown = cli.json("load", "trees", "census.csv", "--map", "lab.toml", "--dry-run")["tables"]
    assert [(row["census"], row["alive"], row["dead"]) for row in shown["censuses"]] == [
        ("2001", 2, 0),
        ("2006", 1, 1),
    ]
    assert {(row["column"], row["field"], row["unit"]) for row in shown["columns"]} >= {("Size", "dbh", "in")}
    assert not Path("plotdb.sqlite").exists()
    cli("load", "trees", "census.csv", "--map", "lab.toml", "--dbh-unit", "mm")
    assert stems(plotdb.connect(), "dbh_cm")[0] == (10,)
    assert fates(plotdb.connect()) == {"1": "survived", "2": "died"}


def test_a_saved_map_repeats_a_wide_load(db):
    load(db, WIDE, blank="dead", save_map="wide.toml", **WIDE_FLAGS)
    other = plotdb.connect("other.sqlite", create=True)
    load(other, WIDE, map="wide.toml")
    assert everything(other) == everything(db)
    with pytest.raises(UsageError, match="overwrite"):
        load(db, WIDE, map="wide.toml", save_map="census.csv")
