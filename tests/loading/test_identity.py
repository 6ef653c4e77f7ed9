import re

import pytest
from loading.census_files import accounts, everything, fates, load, rows, stems, warned, write

import plotdb
from plotdb import DataError

IDS = "treeID,stemID,tag,stem,species,census,x,y,dbh_cm,status\n"
PLAIN = "tag,species,census,x,y,dbh_cm,status\n"


def with_ids(census, *lines):
    """Rows of tree ID, stem ID, tag and stem tag. Each stem's dbh is its ID."""
    return "".join(
        f"{line},acru,{census},{line.split(',')[0]},0,{line.split(',')[1]},alive\n" for line in lines
    )


def test_rows_that_disagree_about_a_tag_are_all_refused(db):
    text = PLAIN + "1,acru,1,0,0,5,alive\n2,acru,1,0,0,6,alive\n1,fagr,1,9,9,7,alive"
    with pytest.raises(DataError, match="1 in rows 2, 4"):
        load(db, text)
    assert accounts(load(db, text, skip_invalid=True)) == [[1, 0, 2]]
    assert stems(db, "tag") == [("2",)]
    assert rows(db, "SELECT source_row FROM refused_row ORDER BY 1") == [(2,), (4,)]


def test_an_exact_repeat_counts_once_and_is_reported(db):
    result = load(db, PLAIN + "1,acru,1,0,0,5,alive\n" * 2)
    assert accounts(result) == [[1, 1, 0]]
    assert warned(result, "tag 1 in row 3")


RETAGGINGS = {
    "a new tag, which a stem that has gone follows": (
        ["1,1,A,1", "1,2,A,2"],
        ["1,1,B,1"],
        {1: "B/1", 2: "B/2"},
    ),
    "stems that swap tags": (["1,1,A,1", "1,2,A,2"], ["1,1,A,2", "1,2,A,1"], {1: "A/2", 2: "A/1"}),
    "trees that swap tags": (["1,1,A,1", "2,2,B,1"], ["1,1,B,1", "2,2,A,1"], {1: "B/1", 2: "A/1"}),
    "a stem that proves to be a tree": (["1,1,A,1", "1,2,A,2"], ["1,1,A,1", "2,2,B,1"], {1: "A/1", 2: "B/1"}),
    "a tree that proves to be a stem": (["1,1,A,1", "2,2,B,1"], ["1,1,A,1", "1,2,A,2"], {1: "A/1", 2: "A/2"}),
    "an old tag used again": (["1,1,A,1"], ["1,1,B,1", "2,2,A,1"], {1: "B/1", 2: "A/1"}),
    "a tag taken from a tree that has gone": (["1,1,A,1", "2,2,B,1"], ["1,1,B,1"], {1: "B#1/1", 2: "B/1"}),
    "one tag on two trees": (["1,1,A,1", "2,2,A,1"], ["1,1,A,1", "2,2,A,1"], {1: "A/1", 2: "A#2/1"}),
    "one of which has gone": (["1,1,A,1", "2,2,A,1"], ["2,2,A,1"], {1: "A/1", 2: "A#2/1"}),
    "one tag on two stems": (["1,1,A,1", "1,2,A,1"], ["1,1,A,1", "1,2,A,1"], {1: "A/1", 2: "A/1#2"}),
}


@pytest.mark.parametrize("loads", [["12"], ["1", "2"], ["2", "1"]], ids="+".join)
def test_a_stem_keeps_its_records_whatever_happens_to_its_tag(db, loads):
    for labels in loads:
        lines = [
            f'"{case}",{with_ids(label, line)}'
            for case, censuses in RETAGGINGS.items()
            for label in labels
            for line in censuses[int(label) - 1]
        ]
        load(db, "plot," + IDS + "".join(lines), f"{labels}.csv")
    measured = [row for row in stems(db, "plot, dbh_cm, tag || '/' || stem") if row[1]]
    for case, (first, second, names) in RETAGGINGS.items():
        seen = [(dbh, name) for plot, dbh, name in measured if plot == case]
        assert len(seen) == len(first) + len(second), case
        assert len(set(seen)) == len({name for _, name in seen}) == len(names), case
        # Which of two namesakes bears the mark depends on which was stored first.
        mark = r"#\d" if loads[0] == "2" else "$^"
        assert {dbh: re.sub(mark, "", name) for dbh, name in seen} == {
            dbh: re.sub(mark, "", name) for dbh, name in names.items()
        }, case


@pytest.mark.parametrize("together", [True, False])
def test_former_tags_resolve_in_later_loads(db, together):
    first, second = with_ids(1, "1,1,A,1", "1,2,A,2"), with_ids(2, "1,1,B,1", "1,2,B,7")
    if not together:
        load(db, IDS + first, "first.csv")
    result = load(db, IDS + first * together + second)
    assert result.tables["retagged"][["former_tag", "tag"]].to_numpy().tolist() == [["A", "B"]] * 2
    load(db, "tag,stem,census,dbh_cm\nA,1,3,1\nA,2,3,2", "third.csv")
    assert stems(db, "tag, stem, dbh_cm") == [("B", "1", 1)] * 3 + [("B", "7", 2)] * 3


def test_another_tag_at_the_same_census_needs_replace(db):
    load(db, IDS + with_ids(1, "1,1,A,1"))
    with pytest.raises(DataError, match="stored as A/1, but is B/1"):
        load(db, IDS + with_ids(1, "1,1,B,1"))
    load(db, IDS + with_ids(1, "1,1,B,1"), replace=True)
    assert stems(db, "tag") == [("B",)]


def test_ids_numbered_afresh_are_not_believed(db):
    load(db, IDS + "".join(f"{at},{at},T{at},1,sp{at},1,0,0,5,alive\n" for at in range(6)), "1.csv")
    second = IDS + "".join(f"{at - 1},{at - 1},T{at},1,sp{at},2,0,0,5,alive\n" for at in range(1, 6))
    with pytest.raises(DataError, match="numbered afresh"):
        load(db, second)
    load(db, second, column={"stem_id": "", "tree_id": ""})
    assert list(fates(db).values()).count("survived") == 5


def test_a_new_id_for_the_same_tag_is_the_same_stem(db):
    load(db, IDS + with_ids(1, "1,1,A,1"), "1.csv")
    load(db, IDS + with_ids(2, "8,8,A,1"), "2.csv")
    load(db, IDS + with_ids(3, "8,8,B,1"), "3.csv")
    assert stems(db, "tag, dbh_cm") == [("B", 1), ("B", 8), ("B", 8)]


def test_one_tree_id_on_two_tags_is_two_trees(db):
    load(db, IDS + with_ids(1, "3,1,A,1", "3,2,B,1"))
    assert rows(db, "SELECT tag, source_id FROM tree ORDER BY tag") == [("A", "3"), ("B", "3")]


def test_stripped_zeros_do_not_split_a_tree(db):
    load(db, "tag,stem,quadrat,census,dbh_cm\n000922,,0104,1,5\n007,1,0104,1,5\n7,1,0104,1,5", "1.csv")
    result = load(db, "tag,stem,quadrat,census,dbh_cm\n922,1,104,2,6\n007,1,104,2,6\n7,1,104,2,6")
    assert fates(db) == {"000922": "survived", "007": "survived", "7": "survived"}
    assert len(stems(db)) == 6
    assert rows(db, "SELECT name FROM quadrat") == [("0104",)]
    assert warned(result, "'922' was taken for '000922'")


def test_a_census_that_shares_no_stem_is_pointed_out(db):
    load(db, PLAIN + "1,acru,2001,0,0,5,alive", "1.csv")
    assert warned(load(db, PLAIN + "T1,acru,2006,0,0,5,alive"), "shares no stem")


def test_later_loads_respect_corrections(db):
    first = PLAIN + "1,acru,1,0,0,50,alive\n2,acer,1,1,1,5,alive\n"
    load(db, first)
    why = {"reason": "Checked in the field"}
    plotdb.correct(db, tag="1", census="1", set={"dbh_cm": 5}, **why)
    plotdb.correct(db, tag="1", set={"species": "acer", "x": 7, "tag": "one"}, **why)
    plotdb.load_species(db, write("code,synonyms\nacer,maple", "species.csv"))
    corrected = everything(db)
    load(db, first)
    assert everything(db) == corrected
    result = load(db, first + "1,acru,2,0,3,6,alive\n2,maple,2,2,2,6,alive", replace=True)
    assert stems(db, "tag, species, x, y, dbh_cm") == [
        ("2", "acer", 2, 2, 5),
        ("2", "acer", 2, 2, 6),
        ("one", "acer", 7, 0, 5),
        ("one", "acer", 7, 0, 6),
    ]
    assert warned(result, "keep a corrected species")
    assert warned(result, "Corrected values that stand")


def test_a_corrected_file_shows_its_changes_and_needs_replace(any_db):
    header = "tag,species,census,date,x,y,dbh_cm\n"
    load(any_db, header + "1,acru,1,2001-05-01,0,0,50\n22,acru,1,2010-05-01,1,1,5")
    before = everything(any_db)
    mended = header + "1,fagr,1,2001-05-01,,,5\n2,acru,1,2001-05-02,1,1,5"
    with pytest.raises(DataError, match="dbh_cm 50 -> 5"):
        load(any_db, mended)
    assert "removed" in load(any_db, mended, dry_run=True).tables["changes"]["new"].tolist()
    assert everything(any_db) == before
    load(any_db, mended, replace=True)
    fresh = plotdb.connect("fresh.sqlite", create=True)
    load(fresh, mended)
    assert str(stems(any_db, "tag, species, x, dbh_cm")) == str(stems(fresh, "tag, species, x, dbh_cm"))
    assert rows(any_db, "SELECT tag FROM tree ORDER BY tag") == [("1",), ("2",)]
    assert str(rows(any_db, "SELECT end_date FROM census")[0][0]) == "2001-05-02"


def test_loading_a_file_again_changes_nothing(db):
    text = PLAIN + "1,acru,1,0,0,5,alive\n2,acru,1,1,1,5,alive\n"
    load(db, text)
    for again, options in [(text, {}), (text, {"replace": True}), (text + "\n", {})]:
        assert "nothing was changed" in load(db, again, **options).notes[-1]
    assert rows(db, "SELECT COUNT(*) FROM change") == [(1,)]
