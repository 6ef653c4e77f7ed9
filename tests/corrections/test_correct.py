"""Correcting values, tags and species, singly and from files."""

import pytest
from checks.planting import plant
from lab.records import contents
from stands import load, rows

import plotdb


def stems(db, columns="tag, stem, census, dbh_cm"):
    query = f"SELECT {columns} FROM stem_census WHERE recorded_status IS NOT NULL ORDER BY tag, stem, census"
    return [tuple(row) for row in plotdb.sql(db, query).to_numpy().tolist()]


def correct(db, **options):
    return plotdb.correct(db, reason="test", **options)


def test_values_of_every_kind_are_set_and_emptied(any_db, cli):
    plant(any_db, rows("007", "10 110", codes=["A", "B"]))
    values = ["dbh_cm=11,5", "date=2004-08-09", "codes=none", "seedling=no", "x=1", "sex=Male", "quadrat=Q"]
    cli(
        "correct", "--tag", "007", "--census", 2, *(f"--set={v}" for v in values), "--create", "--reason", "r"
    )
    columns = "dbh_cm, CAST(date AS TEXT), COALESCE(codes, '-'), x, y, quadrat"
    assert stems(any_db, columns) == [
        (10, "2000-07-01", "A", 1, 50, "Q"),
        (11.5, "2004-08-09", "-", 1, 50, "Q"),
    ]
    assert "already" in cli("correct", "--tag", "007", "--set", "x=1", "--reason", "r").stdout


def test_a_forgotten_measurement_is_added_and_a_false_one_removed(db, write_csv):
    plant(db, rows("a", "10 - 12"), rows("b", "5 6 7"), rows("c", "- 3 -"))
    correct(db, tag="a", census=2, set={"status": "alive", "dbh_cm": 11})
    correct(db, tag="b", remove=True)
    correct(db, file=write_csv([{"tag": "c", "census": 2, "field": "remove", "value": "measurement"}]))
    assert stems(db) == [("a", "1", "1", 10), ("a", "1", "2", 11), ("a", "1", "3", 12)]
    assert plotdb.sql(db, "SELECT tag FROM tree")["tag"].tolist() == ["a"]


def test_old_tags_and_names_resolve_in_later_loads(db, write_csv):
    plant(db, rows("a", "10"), rows("b", "20", species="ulmus"), rows("c", "30", species="elm"))
    correct(db, tag="a", set={"tag": "a2", "stem": "main"})
    correct(db, tag="a", set={"tag": "a3"})
    correct(db, species="ulmus", set={"code": "elm"}, merge=True)
    later = rows("a", "- 11") + rows("b", "- 21", species="ulmus") + rows("d", "- 1", species="ulmus")
    plotdb.load_trees(db, write_csv(later + rows("a2", "- - 12", stem="main")))
    assert stems(db, "tag, stem, species, dbh_cm") == [
        *(("a3", "main", "oak", dbh) for dbh in (10, 11, 12)),
        *(("b", "1", "elm", dbh) for dbh in (20, 21)),
        ("c", "1", "elm", 30),
        ("d", "1", "elm", 1),
    ]


def test_a_later_load_does_not_take_back_a_correction(db, write_csv):
    load(db, rows("a", "10"), rows("b", "20", species="elm"))
    correct(db, tag="a", census=1, set={"species": "elm", "x": 5, "dbh_cm": 9})
    plotdb.load_trees(db, "stand.csv", plot="test")
    plotdb.load_trees(db, write_csv(rows("a", "- 11")))
    assert stems(db, "tag, species, x, dbh_cm")[:2] == [("a", "elm", 5, 9), ("a", "elm", 5, 11)]


def test_one_tree_under_two_tags_is_merged_on_purpose(any_db, write_csv):
    db = plant(any_db, rows("old", "10 - -"), rows("new", "- 11 -", stem="A"))
    with pytest.raises(plotdb.UsageError, match="add --merge"):
        correct(db, tag="old", set={"tag": "new"})
    correct(db, tag="old", set={"tag": "new"}, merge=True)
    plotdb.load_trees(db, write_csv(rows("old", "- - 12")))
    assert stems(db) == [("new", "A", "1", 10), ("new", "A", "2", 11), ("new", "A", "3", 12)]


def test_a_stem_is_split_off_as_a_tree_of_its_own(db, write_csv):
    plant(db, rows("a", "10"), rows("a", "5", stem="2", species="elm"))
    correct(db, tag="a", stem="2", set={"tag": "b", "species": "elm"})
    correct(db, tag="a", set={"species": "oak"})
    plotdb.load_trees(db, write_csv(rows("a", "- 11") + rows("a", "- 6", stem="2", species="elm")))
    assert stems(db, "tag, species, dbh_cm") == [
        ("a", "oak", 10),
        ("a", "oak", 11),
        ("b", "elm", 5),
        ("b", "elm", 6),
    ]


def test_merged_species_add_their_seedling_counts(db, write_csv):
    counts = [("acru", 1, 3, 1), ("maple", 1, 2, 4), ("maple", 2, 7, 0)]
    names = ["species", "quadrat", "new", "old"]
    plotdb.load_seedlings(db, write_csv([dict(zip(names, c, strict=True), census=2001) for c in counts]))
    correct(db, species="maple", set={"code": "acru"}, merge=True)
    query = "SELECT code, new_count, old_count FROM seedling_count JOIN species ON id = species_id ORDER BY 2"
    assert plotdb.sql(db, query).to_numpy().tolist() == [["acru", 5, 5], ["acru", 7, 0]]


def test_a_renamed_species_answers_to_its_old_code_and_name(db):
    plant(db, rows("a", "10"))
    correct(db, species="oak", set={"name": "Quercus prinus"})
    correct(db, species="oak", set={"code": "qumo", "name": "Quercus montana"})
    for name in ("oak", "Quercus prinus"):
        assert correct(db, species=name, set={"family": name}).tables["values"]["record"][0] == "species qumo"


def test_each_mistake_is_refused_with_its_remedy(db):
    before = contents(plant(db, rows("007", "10 11"), rows("b", "5 -"), rows("b", "6 7", stem="2")))
    for options, said in [
        ({"tag": "7", "set": {"x": 1}}, "Did you mean 007"),
        ({"tag": "b", "set": {"x": 1}}, "has 2 stems"),
        ({"tag": "007", "set": {"dbh_cm": 1}}, "at which census"),
        ({"tag": "007", "census": 1, "set": {"dbh": 1}}, "unknown field.*dbh_cm"),
        ({"tag": "007", "census": 1, "set": {"dbh_cm": -1}}, "below 0"),
        ({"tag": "007", "census": 1, "set": {"status": "gone"}}, "alive, dead, missing"),
        ({"tag": "007", "census": 1, "set": {"date": "soon"}}, "not a date"),
        ({"tag": "007", "set": {"tag": None}}, "cannot be left empty"),
        ({"tag": "007", "set": {"x": None}}, "both x and y"),
        ({"tag": "007", "set": {"species": "elm"}}, "--create"),
        ({"tag": "007", "set": {"code": "elm"}}, "Name a species"),
        ({"tag": "007", "set": {"tag": "b"}, "merge": True}, "both have a record at census 1, 2"),
        ({"tag": "b", "stem": "1", "census": 2, "set": {"dbh_cm": 5}}, "set its status too"),
        ({"tag": "007"}, "Say what to correct"),
        ({"tag": "007", "set": {"x": 1}, "reason": " "}, "needs a reason"),
    ]:
        with pytest.raises(plotdb.UsageError, match=said):
            plotdb.correct(db, **{"reason": "test"} | options)
    assert correct(db, tag="007", set={"x": 1}, dry_run=True).tables["values"]["new"].tolist() == ["1"]
    assert contents(db) == before


def test_a_file_is_one_change_with_a_reason_for_each_row(any_db, tmp_path):
    db = plant(any_db, rows("a", "10 110"), rows("b", "20 21"))
    (tmp_path / "fixes.csv").write_text(
        "Tag;Census;Field;Old;Value;Reason\n"
        "a;2;dbh_cm;110;11,5;In mm\n"
        "a;;tag;;spare;Swapped\nb;;tag;;a;Swapped\nspare;;tag;;b;Swapped\n"
    )
    values = plotdb.correct(db, file="fixes.csv").tables["values"]
    assert set(values["change"]) == {2}
    assert values["reason"].unique().tolist() == ["In mm", "Swapped"]
    assert stems(db, "tag, dbh_cm") == [("a", 20), ("a", 21), ("b", 10), ("b", 11.5)]


def test_a_file_with_faults_lists_them_all_and_changes_nothing(db, write_csv):
    before = contents(plant(db, rows("a", "10 11")))
    sound = {"tag": "a", "census": 1, "field": "dbh_cm", "old": "", "value": 9, "reason": "why"}
    faulty = [
        {"tag": "z"},
        {"value": "big"},
        {"value": ""},
        {"field": "girth"},
        {"reason": ""},
        {"census": "", "field": "remove", "value": "measurement"},
        {"old": 4, "value": 3},
    ]
    with pytest.raises(plotdb.DataError) as error:
        plotdb.correct(db, file=write_csv([sound, *(sound | fault for fault in faulty)]))
    assert [row for row in range(2, 10) if f"row {row}" in str(error.value)] == [3, 4, 5, 6, 7, 8, 9]
    assert contents(db) == before
