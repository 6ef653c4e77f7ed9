import json

import pytest
from loading.census_files import accounts, fates, load, rows, stems, warned, write

import plotdb

STEM_TABLE = (
    "treeID,stemID,tag,StemTag,sp,quadrat,gx,gy,CensusID,dbh,hom,ExactDate,DFstatus,codes,date,status\n"
)
TREE_TABLE = "treeID,stemID,tag,StemTag,sp,gx,gy,dbh,pom,DFstatus,nostems,date,status\n"


def test_plain_file(any_db):
    load(
        any_db,
        """
        tag,stem,species,census,date,x,y,dbh_cm,status,note
        000922,1,acru,1,2005-06-01,-1.5,2,10.5,alive,"a ""leaner"" \\ é"
        000922,2,acru,1,2005-06-03,,,0,alive,
        -05599,,fagr,1,2005-06-02,3,4,,dead,
        """,
        plot="north",
    )
    assert set(stems(any_db, "plot, tag, stem, species, x, y, status, dbh_cm")) == {
        ("north", "-05599", "", "fagr", 3, 4, "dead", None),
        ("north", "000922", "1", "acru", -1.5, 2, "alive", 10.5),
        ("north", "000922", "2", "acru", -1.5, 2, "alive", None),
    }
    [(extra, row)] = rows(any_db, "SELECT extra, source_row FROM measurement WHERE extra IS NOT NULL")
    assert (json.loads(extra), row) == ({"note": 'a "leaner" \\ é'}, 2)
    [dates] = rows(any_db, "SELECT start_date, end_date FROM census")
    assert list(map(str, dates)) == ["2005-06-01", "2005-06-03"]


def test_forestgeo_statuses_of_trees(any_db):
    codes = {"1": "PP", "2": "DG", "3": "MM", "4": "AG"}
    lines = [
        f"{tag},{tag}{at},{tag},{at},acru,0101,1,2,1,{76 * (code != 'P')},1.30,NA,alive,NA,17826,{code}"
        for tag, pair in codes.items()
        for at, code in enumerate(pair, 1)
    ]
    result = load(any_db, STEM_TABLE + "\n".join(lines))
    assert accounts(result) == [[6, 2, 0]]
    assert rows(any_db, "SELECT tag, status, dbh_cm FROM tree_census ORDER BY tag") == [
        ("2", "dead", None),
        ("3", "missing", None),
        ("4", "alive", 7.6),
    ]
    assert {str(day) for (day,) in stems(any_db, "date")} == {"2008-10-21"}


def test_forestgeo_spellings_of_missing_and_of_large_tags(db):
    lines = "1,1,1e+05,1,acru,0101,0,0,NA,NULL,0,2008-10-21,dead,NULL,0,A\n"
    lines += "2,2,7,1,acru,0101,0,5,NA,0,1.3,NA,stem dead,,NA,G"
    load(db, STEM_TABLE + lines, "site.stem4.csv")
    assert stems(db, "census, tag, x, y, status, dbh_cm, hom_m, date") == [
        ("4", "100000", None, None, "alive", None, None, "2008-10-21"),
        ("4", "7", 0, 5, "dead", None, 1.3, None),
    ]
    extras = [json.loads(extra) for (extra,) in rows(db, "SELECT extra FROM measurement ORDER BY stem_id")]
    assert [extra["DFstatus"] for extra in extras] == ["dead", "stem dead"]
    assert extras[1]["status_code"] == "G"


def test_a_count_of_days_with_a_thousands_mark_is_not_misread(db):
    with pytest.raises(plotdb.DataError, match=r"column date: '21\.423'"):
        load(db, STEM_TABLE + "1,1,1,1,acru,0101,1,2,1,76,1.30,NA,alive,NA,21.423,A")


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
def test_a_tree_table_follows_the_main_stem_and_still_sees_the_death(db, order):
    lines = ["1,10,5,NA,acru,1,2,300,1.3,alive,1,17000,A", "1,11,5,NA,acru,1,2,40,1.3,alive,1,19000,A"]
    lines.append("1,NA,5,NA,acru,1,2,NA,NA,dead,NA,21000,D")
    for at in order:
        load(db, TREE_TABLE + lines[at], f"site.tree{at + 1}.csv")
    seen = rows(db, "SELECT status, dbh_cm, stem_id FROM tree_census ORDER BY census_order")
    assert [row[:2] for row in seen] == [("alive", 30), ("alive", 4), ("dead", None)]
    assert seen[0][2] != seen[1][2]


def test_view_full_table(db):
    header = (
        "DBHID,PlotName,PlotID,Family,Genus,SpeciesName,Mnemonic,Subspecies,SpeciesID,SubspeciesID,QuadratName,"
        "QuadratID,PX,PY,QX,QY,TreeID,Tag,StemID,StemNumber,StemTag,PrimaryStem,CensusID,PlotCensusNumber,DBH,HOM,"
        "ExactDate,Date,ListOfTSM,HighHOM,LargeStem,Status\n"
    )
    visits = [
        (1, 1, 120, 1.3, "alive"),
        (2, 1, 30, 1.3, "alive"),
        (1, 2, 140, 1.3, "alive"),
        (1, 2, 125, 2.5, "alive"),
        (2, 2, "NULL", "NULL", "broken below"),
    ]
    lines = [
        f"{at},isle,1,Fagaceae,Quercus,alba,QUEALB,NULL,9,NULL,0101,1,21.5,33,1.5,13,7,000007,{stem},0,NULL,NULL,"
        f"{census + 170},{census},{dbh},{hom},NULL,{16000 + 1826 * census},B,1,1,{status}"
        for at, (stem, census, dbh, hom, status) in enumerate(visits)
    ]
    result = load(db, (header + "\n".join(lines)).replace(",", "\t"))
    assert set(stems(db, "plot, tag, species, quadrat, x, y, codes")) == {
        ("isle", "000007", "QUEALB", "0101", 21.5, 33, "B")
    }
    assert stems(db, "stem, census, status, dbh_cm, hom_m") == [
        ("", "1", "alive", 12, 1.3),
        ("", "2", "alive", 12.5, 2.5),
        ("#2", "1", "alive", 3, 1.3),
        ("#2", "2", "dead", None, None),
    ]
    assert accounts(result) == [[4, 1, 0]]
    assert rows(db, "SELECT COUNT(*) FROM measurement WHERE extra LIKE '%14.0 cm at 1.3 m%'") == [(1,)]


@pytest.mark.parametrize("gap", [" ", "."])
def test_forestplots_export(db, gap):
    header = "Plot Code,TreeID,Tag No,Stem Group ID,X,Y,Standardised X,Standardised Y,"
    header += "Species,Census No,Census Date,D1,D4,POM,F1"
    body = """
AAA-01,501,1,,1,1,11,21,Inga alba,1,2000.5,999,200,1300,a
AAA-01,501,1,,1,1,11,21,Inga alba,2,2005.5,0,0,0,0
AAA-01,502,1,,1,1,50,50,Inga edulis,2,2005.5,999,105,1300,n
AAA-01,503,7,90,1,1,5,5,Inga alba,1,2000.5,999,150,1300,ah
AAA-01,504,8,90,1,1,5,5,Inga alba,1,2000.5,999,120,1300,h
AAA-01,503,7,90,1,1,5,5,Inga alba,2,2005.5,0,0,0,0
AAA-01,504,8,90,1,1,5,5,Inga alba,2,2005.5,999,130,2000,d
"""
    result = load(db, header.replace(" ", gap) + body)
    assert fates(db) == {"1": "died", "1#502": "recruited", "7": "survived"}
    assert stems(db, "plot, tag, stem, species, x, y, dbh_cm, hom_m, date")[0] == (
        ("AAA-01", "1", "", "Inga alba", 11, 21, 20, 1.3, "2000-07-02")
    )
    assert warned(result, "1#502")


def test_plants_need_no_dbh(any_db):
    file = write(
        """
        plant,ramet,year,stage,sex,fruits,seedling,basal_diameter_mm,height_cm
        1,a,1990,adult,F,12,no,15,180
        1,b,1990,adult,,,no,5,60
        2,a,1990,seedling,?,0,yes,,
        2,a,1991,,,,,,
        """
    )
    plotdb.load_plants(any_db, file, species="libe", blank="dead")
    query = """SELECT t.tag, t.sex, m.status, m.stage, m.fruits, m.seedling, m.basal_diameter_cm, m.height_m
               FROM measurement m JOIN stem s ON s.id = m.stem_id JOIN tree t ON t.id = s.tree_id
               ORDER BY s.id, census_id"""
    assert rows(any_db, query) == [
        ("1", "female", "alive", "adult", 12, False, 1.5, 1.8),
        ("1", "female", "alive", "adult", None, False, 0.5, 0.6),
        ("2", None, "alive", "seedling", 0, True, None, None),
        ("2", None, "dead", None, None, None, None, None),
    ]
    assert set(stems(any_db, "species")) == {("libe",)}
