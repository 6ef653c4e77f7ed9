"""An undo restores every table exactly, or is refused with what depends on it."""

import re
from contextlib import suppress
from random import Random

import pytest
from checks.planting import plant
from lab.records import contents, fill
from stands import load, rows

import plotdb
from plotdb.store.engines import Access
from plotdb.store.schema import history, metadata, plots, spatial, trees

HISTORY = [table.name for table in history.TABLES]


def records(db):
    return contents(db, without=HISTORY)


def undo(db, change):
    return int(plotdb.undo(db, change, reason="test").tables["changes"]["change"].max())


def correct(db, tag, census=None, **values):
    return plotdb.correct(db, tag=tag, census=census, set=values, merge=True, reason="test")


def obstacles(db, change):
    before = contents(db)
    with pytest.raises(plotdb.DataError) as refusal:
        undo(db, change)
    assert contents(db) == before
    return [int(number) for number in re.findall(r"  Change (\d+)", str(refusal.value))]


def test_every_table_of_records_says_which_change_made_each_row():
    unmarked = {table for table in metadata.sorted_tables if "change_id" not in table.c}
    assert unmarked <= {*history.TABLES, *spatial.DERIVED}


def test_a_load_of_every_table_is_undone_and_brought_back_exactly(any_db):
    empty = records(any_db)
    corrected = records(fill(any_db))
    kept = contents(any_db)["change_value"]
    assert obstacles(any_db, 1) == [2]
    first, second = undo(any_db, 2), undo(any_db, 1)
    assert records(any_db) == empty
    assert obstacles(any_db, first) == [second]
    undo(any_db, second)
    undo(any_db, first)
    assert records(any_db) == corrected
    assert all(line in contents(any_db)["change_value"] for line in kept[:3])
    undo(any_db, 2)
    undo(any_db, 1)
    assert records(any_db) == empty


def test_only_the_changes_that_depend_on_a_load_are_named(db, write_csv):
    plant(db, rows("a", "5"), rows("b", "6"))
    plotdb.load_trees(db, write_csv(rows("a", "- 7")))
    plant(db, rows("z", "5", species="elm"), plot="other")
    plotdb.correct(db, plot="test", tag="b", census=1, set={"dbh_cm": 6.5}, reason="test")
    assert obstacles(db, 1) == [2, 4]
    undo(db, 2)
    assert plotdb.sql(db, "SELECT dbh_cm FROM measurement ORDER BY 1")["dbh_cm"].tolist() == [5, 5, 6.5]


def test_corrections_of_one_value_are_undone_last_first_but_others_in_any_order(db):
    plant(db, rows("a", "5 6"))
    for values in ({"dbh_cm": 7}, {"codes": "L"}, {"dbh_cm": 8}):
        correct(db, "a", 2, **values)
    assert obstacles(db, 2) == [4]
    undo(db, 4)
    undo(db, 2)
    now = plotdb.sql(db, "SELECT dbh_cm, codes FROM stem_census WHERE census = '2'")
    assert now.to_numpy().tolist() == [[6, "L"]]


def test_an_undone_file_loads_again_and_then_stands_in_the_way_of_its_first_load(db):
    load(db, rows("a", "5"), boundary=None)
    taken_back = undo(db, 1)
    load(db, rows("a", "5"), boundary=None)
    assert len(plotdb.sql(db, "SELECT * FROM measurement")) == 1
    assert obstacles(db, taken_back) == [3]


def test_ids_are_not_reused_so_a_load_can_come_back_after_another(db):
    plant(db, rows("a", "5"))
    taken_back = undo(db, 1)
    plant(db, rows("z", "9", species="elm"), plot="other")
    undo(db, taken_back)
    found = plotdb.sql(db, "SELECT plot, tag, species, dbh_cm FROM stem_census ORDER BY tag")
    assert found.to_numpy().tolist() == [["test", "a", "oak", 5], ["other", "z", "elm", 9]]


def test_a_replacing_load_is_undone_with_the_rows_that_it_removed(db, write_csv):
    plotdb.load_trees(db, write_csv(rows("a", "5 6") + rows("b", "7 8")), plot="test")
    before = records(db)
    plotdb.load_trees(db, write_csv(rows("a", "5 6.5") + rows("c", "7 8")), plot="test", replace=True)
    assert records(db) != before
    undo(db, 2)
    assert records(db) == before


def test_a_retag_that_a_later_load_may_have_used_is_not_undone(db, write_csv):
    plant(db, rows("a", "5"))
    plotdb.correct(db, tag="a", set={"tag": "b"}, reason="test")
    plotdb.load_trees(db, write_csv(rows("b", "- 6")))
    assert obstacles(db, 2) == [3]


def test_steps_that_only_work_in_order_are_taken_back_in_order(any_db):
    before = records(plant(any_db, rows("a", "5")))
    with any_db.changing("test", "test") as change:
        change.update(trees.tree, [{"id": 1, "tag": "old"}])
        (species,) = change.insert(plots.species, [{"code": "elm"}])
        (tree,) = change.insert(trees.tree, [{"plot_id": 1, "tag": "a", "species_id": species}])
        change.update(trees.stem, [{"id": 1, "tree_id": tree}])
        change.delete(trees.tree, [{"id": 1}])
        change.insert(plots.species_synonym, [{"synonym": "x", "species_id": 1}])
        change.update(plots.species_synonym, [{"synonym": "x", "species_id": species}])
        change.insert(plots.species_synonym, [{"synonym": "y", "species_id": 1}])
    after = records(any_db)
    taken_back = undo(any_db, 2)
    assert records(any_db) == before
    undo(any_db, taken_back)
    assert records(any_db) == after


def test_a_value_altered_by_hand_is_not_overwritten(db):
    correct(plant(db, rows("a", "5")), "a", 1, dbh_cm=6)
    with db.transaction(Access.WRITE) as conn:
        conn.execute(trees.measurement.update().values(dbh_cm=7))
    with pytest.raises(plotdb.DataError, match="outside plotdb"):
        undo(db, 2)


def test_the_command_explains_itself(db, cli):
    before = contents(plant(db, rows("a", "5")))
    assert "--reason is needed" in cli("undo", 1, code=2).stderr
    assert "no change 9" in cli("undo", 9, "--reason", "x", code=2).stderr
    assert "1 measurement" in cli("undo", 1, "--reason", "x", "--dry-run").stdout
    assert contents(db) == before
    cli("undo", 1, "--reason", "x")
    assert "undo change 2" in cli("undo", 1, "--reason", "x", code=1).stderr


@pytest.mark.parametrize("seed", range(2))
def test_any_run_of_corrections_and_undos_can_be_wound_back_through_every_state(db, seed):
    random = Random(seed)
    plant(
        db, rows("a", "5 - -"), rows("b", "- 6 -", species="elm"), rows("c", "- - 7"), rows("c", "- - 2", "2")
    )
    states = {1: records(db)}
    while len(states) < 12:
        tag, other = random.choices("abcd", k=2)
        wishes = [
            {"tag": tag, "set": {"tag": other}},
            {"tag": tag, "stem": "1", "set": {"tag": other, "stem": random.choice("12")}},
            {"tag": tag, "stem": "1", "census": random.choice("123"), "set": {"status": "dead"}},
            {"tag": tag, "stem": "2", "remove": True},
            {"species": random.choice(["oak", "elm"]), "set": {"code": random.choice(["oak", "ash"])}},
        ]
        with suppress(plotdb.UsageError, plotdb.DataError):
            if random.random() < 0.3:
                undo(db, random.randint(2, max(states) + 1))
            else:
                plotdb.correct(db, **random.choice(wishes), merge=True, reason="test")
        last = int(plotdb.sql(db, "SELECT MAX(id) AS id FROM change")["id"][0])
        assert states.setdefault(last, records(db)) == records(db)
    for change in sorted(states, reverse=True)[:-1]:
        undo(db, change)
        assert records(db) == states[change - 1]
