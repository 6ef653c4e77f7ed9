"""Each rule flags the fault planted for it, and leaves its innocent look-alike alone."""

import pandas as pd
import pytest
from checks.planting import plant
from stands import load, rows

import plotdb

STEADY = [rows(f"s{i}", f"{i} {i + 0.5} {i + 1}", x=40.0 + i, y=40.0 + i) for i in range(1, 13)]


def changed(stem, census, **values):
    return [row | values if row["census"] == census else row for row in stem]


def found(db, *rules, **options):
    findings = plotdb.check(db, rule=rules, **options).tables["findings"]
    return sorted(findings[["rule", "tag", "census"]].fillna("").itertuples(index=False, name=None))


def test_planted_faults_and_nothing_else_are_found(any_db):
    load(
        any_db,
        *STEADY,
        rows("revived", "10 D 11"),
        rows("fast", "10 41 42"),
        rows("just-believable", "10 40 41"),
        rows("shrunk", "30 30.2 27"),
        rows("within-error", "30 29 29.2"),
        rows("pom-raised", "60 48 49", hom_m=[1.3, 3.5, 3.5]),
        rows("pom-raised-grew", "60 95 96", hom_m=[1.3, 3.5, 3.5]),
        rows("pom-lowered", "48 90 91", hom_m=[3.5, 1.3, 1.3]),
        rows("in-mm", "3.1 33 3.5"),
        rows("giant", "950 D D"),
        changed(rows("renamed", "5 6 7"), 2, species="elm"),
        changed(rows("recased", "5 6 7"), 3, species="Oak"),
        changed(rows("moved", "5 6 7"), 2, x=58.0),
        changed(rows("remapped", "5 6 7"), 3, x=51.5),
        rows("mixed", "5 6 7") + rows("mixed", "3 4 5", stem="2", species="elm"),
        rows("scattered", "5 6 7") + rows("scattered", "3 4 5", stem="2", x=80.0),
        rows("outside", "5 6 7", x=103.0),
        rows("on-the-line", "5 6 7", x=100.0),
        rows("big-recruit", "- 25 26"),
        rows("recruit", "- 4 5"),
        rows("skipped", "8 - 9"),
        rows("lost", "8 M M"),
        rows("found-again", "8 M 9"),
        rows("dead-and-dropped", "8 D -"),
        changed(rows("misdated", "5 6 7"), 2, date="2005-07-01"),
        rows("007", "5 6 7") + rows("7", "8 9 10"),
    )
    assert found(any_db) == [
        ("changed-position", "moved", "2"),
        ("changed-species", "renamed", "2"),
        ("date-outside-census", "misdated", "2"),
        ("dead-then-alive", "revived", "3"),
        ("growth", "fast", "2"),
        ("growth", "pom-raised-grew", "2"),
        ("large-recruit", "big-recruit", "2"),
        ("not-revisited", "lost", "2"),
        ("not-revisited", "skipped", "2"),
        ("outside-plot", "outside", ""),
        ("repeated-tag", "007", ""),
        ("scattered-stems", "scattered", ""),
        ("shrinkage", "shrunk", "3"),
        ("two-species", "mixed", "1"),
        ("unit-slip", "giant", "1"),
        ("unit-slip", "in-mm", "2"),
    ]


def test_a_stem_is_compared_with_its_last_record_across_a_gap(db):
    plant(db, rows("a", "10 D M 11"), rows("b", "10 A 60 61"), rows("c", "10 A 75 76"))
    assert found(db) == [("dead-then-alive", "a", "4"), ("growth", "c", "3")]


def test_growth_is_judged_per_year_against_a_settable_limit(db):
    plant(db, changed(rows("slow", "30 37"), 2, date="2010-07-01"))
    assert found(db) == []
    assert found(db, "growth", max_growth=0.6) == [("growth", "slow", "2")]


def test_slow_shrinkage_over_a_long_time_is_believed(db):
    plant(db, changed(rows("a", "30 28.5"), 2, date="2020-07-01"))
    assert found(db) == []
    assert found(db, "shrinkage", max_shrinkage=0) == [("shrinkage", "a", "2")]


@pytest.mark.parametrize("factor", [10, 2.54, 1 / 2.54])
def test_a_whole_census_in_another_unit_is_one_finding(db, factor):
    plant(db, *(rows(f"t{dbh}", f"{dbh} {(dbh + 1) * factor}") for dbh in range(20, 50)))
    assert found(db) == [("unit-slip", "", "2")]


def test_undated_censuses_are_said_to_be_unchecked_for_growth(db):
    stems = rows("fast", "10 70") + rows("shrunk", "30 20")
    plant(db, [{name: value for name, value in row.items() if name != "date"} for row in stems])
    assert found(db) == [("shrinkage", "shrunk", "2")]
    assert "has no dates" in plotdb.check(db, rule="outside-plot").warnings[0]


def test_dates_are_held_to_those_declared_for_the_census(db):
    plant(db, rows("a", "5 6"), changed(rows("late", "5 6"), 2, date="2004-09-02"))
    assert found(db) == []
    plotdb.plot(db, date={"2": "2004-06-01/2004-08-31"})
    assert found(db, "date-outside-census") == [("date-outside-census", "late", "2")]
    plotdb.plot(db, date={"2": "2004-07-15"})
    assert found(db, "date-outside-census") == []


def test_ground_surveyed_only_once_gives_no_lost_stems_or_large_recruits(db):
    plant(db, *STEADY, rows("west", "20 - -", x=5.0), rows("added", "- - 30", x=5.0))
    assert found(db) == [("large-recruit", "added", "3"), ("not-revisited", "west", "2")]
    plotdb.plot(db, surveyed={"2": "10,0,100,100"})
    assert found(db) == []


def test_stems_under_a_raised_minimum_were_not_due_a_visit(db):
    plant(db, rows("small", "4 -"), rows("large", "12 -"), rows("seen", "12 13"))
    plotdb.plot(db, min_dbh={"2": 10})
    assert found(db, "not-revisited") == [("not-revisited", "large", "2")]


def test_quadrats_are_judged_by_their_outline_or_else_their_other_stems(db, write_csv):
    stems = [rows(f"t{i}", "5", x=2.0 * i, y=19.0 - 2 * i, quadrat=["A"]) for i in range(10)]
    plant(
        db, *stems, rows("near", "5", x=22.0, y=5.0, quadrat=["A"]), rows("far", "5", x=70.0, quadrat=["A"])
    )
    assert found(db, "outside-quadrat") == [("outside-quadrat", "far", "")]
    plotdb.load_quadrats(db, write_csv([{"quadrat": "A", "wkt": "POLYGON ((0 0, 20 0, 20 20, 0 20, 0 0))"}]))
    assert found(db, "outside-quadrat") == [("outside-quadrat", "far", ""), ("outside-quadrat", "near", "")]


def test_with_no_boundary_only_a_wild_position_is_outside(db):
    plant(db, *STEADY, rows("wild", "5 6 7", x=450.0), boundary=None)
    assert found(db) == [("outside-plot", "wild", "")]
    assert "no boundary" in plotdb.check(db, rule="outside-plot").warnings[0]


def test_rows_refused_for_a_repeated_tag_are_findings_until_the_file_is_mended(db, write_csv):
    sound = rows("1", "5") + rows("2", "6")
    plotdb.load_trees(db, write_csv(sound + rows("2", "40")), plot="test", skip_invalid=True)
    findings = plotdb.check(db).tables["findings"]
    assert findings["rule"].tolist() == ["repeated-tag"] * 2
    assert findings["detail"].str.contains("census.csv, row [34] .*tag=2").all()
    plotdb.load_trees(db, write_csv(sound + rows("3", "40")), plot="test")
    assert found(db) == []


def test_a_tag_that_the_files_own_ids_tell_apart_is_flagged(db, write_csv):
    shared = {"Plot Code": "P", "Tag No": 12, "Census No": 1, "Census Date": 2000.5, "F1": "a", "POM": 1300}
    file = write_csv([shared | {"TreeID": key, "D4": 100 + key, "Species": "oak"} for key in (1, 2)])
    plotdb.load_trees(db, file)
    assert [rule for rule, *_ in found(db)] == ["repeated-tag"]


def test_a_correction_settles_a_changed_species_or_position(db):
    plant(db, changed(rows("a", "5 6"), 2, species="elm", x=60.0))
    assert len(found(db)) == 2
    plotdb.correct(db, tag="a", set={"species": "ash", "x": 55}, create=True, reason="Seen again")
    assert found(db) == []


def test_synonyms_are_one_species(db):
    plant(db, changed(rows("a", "5 6"), 2, species="quercus"))
    assert found(db, "changed-species") == [("changed-species", "a", "2")]
    plotdb.correct(db, species="oak", set={"code": "quercus"}, merge=True, reason="A synonym")
    assert found(db) == []


def test_plants_with_no_dbh_position_or_species_can_be_checked(db, write_csv):
    seen = [(1, 2001, "alive"), (1, 2002, "dead"), (1, 2003, "alive"), (2, 2002, "alive"), (2, 2003, "alive")]
    plotdb.load_plants(db, write_csv([dict(zip(["tag", "census", "status"], r, strict=True)) for r in seen]))
    assert found(db) == [("dead-then-alive", "1", "2003")]


def test_scbi_shows_its_revived_stems_and_two_species_tree_first(scbi):
    tables = plotdb.check(scbi).tables
    findings = tables["findings"]
    # Counted in R from the stem tables: status G, then A at the next census.
    assert findings.loc[findings["rule"] == "dead-then-alive", "census"].value_counts().to_dict() == {
        "2": 87,
        "3": 80,
    }
    assert (
        findings.loc[findings["severity"] == "error", "rule"].tolist()
        == ["two-species"] + ["dead-then-alive"] * 167
    )
    assert findings["detail"][0] == "Tree ID 3998 is fram (tag 30365) and quru (tag 33331)."
    pd.testing.assert_frame_equal(tables["examples"].head(4), findings.head(4))
    assert len(findings) < 0.01 * 72_555
