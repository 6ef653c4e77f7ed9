"""`load seedlings`, and the pairing of counts in the view and in the query."""

import pytest

import plotdb
from plotdb.errors import DataError, UsageError
from plotdb.queries import plots
from plotdb.queries import seedlings as queries

PAIR = ["quadrat", "from_census", "to_census", "new_start", "old_start", "old_end"]


@pytest.fixture
def load(tmp_path):
    def load_text(db, text, **options):
        (tmp_path / "counts.csv").write_text(text.replace(" ", "\n"))
        return plotdb.load_seedlings(
            db, tmp_path / "counts.csv", **{"plot": "p", "species": "acru"} | options
        )

    return load_text


def rows(db, query):
    return plotdb.sql(db, query).to_numpy().tolist()


def pairs(db, species="acru", unlisted_zero=False):
    """The annual pairs of the query layer, which the view must agree with."""
    with db.reading() as conn:
        censuses = plots.censuses(conn, plots.find_plot(conn, "p"), with_stems=False)
        species_id = plots.find_species(conn, [species])[species]
        found = queries.paired_counts(conn, censuses, species_id, unlisted_zero=unlisted_zero)
    annual = sorted(found.loc[found["annual"], PAIR].to_numpy().tolist())
    if not unlisted_zero:
        view = f"SELECT {', '.join(PAIR)} FROM seedling_transition WHERE species = '{species}'"
        assert sorted(rows(db, view)) == annual
    return annual


def test_unvisited_quadrats_and_skipped_years_pair_with_nothing(any_db, load):
    result = load(
        any_db,
        "quadrat,year,new,old a,2001,5,1 a,2002,0,0 a,2003,2,3 a,2005,1,1 a,2006,0,9 "
        "b,2001,4,4 b,2003,1,2 c,2001,7,0 c,2002,, c,2003,1,1",
    )
    assert pairs(any_db) == [
        ["a", "2001", "2002", 5, 1, 0],
        ["a", "2002", "2003", 0, 0, 3],
        ["a", "2005", "2006", 1, 1, 9],
    ]
    assert result.tables["files"].loc[0, ["rows_stored", "rows_padding"]].tolist() == [9, 1]
    assert "not visited" in result.warnings[0]


def test_dates_outrank_labels(any_db, load):
    load(
        any_db,
        "quadrat,census,date,new,old a,1,2001-07-10,1,0 a,2,2002-09-01,2,1 a,3,2003-01-15,3,2 "
        "a,4,2005-01-15,4,3 a,x,2005-12-20,5,4",
    )
    assert [pair[1:3] for pair in pairs(any_db)] == [["1", "2"], ["4", "x"]]


def test_undated_censuses_pair_only_if_numbered_in_a_row(any_db, load):
    load(any_db, "quadrat,census,new,old a,1,1,0 a,2,2,1 a,4,3,2 a,last,4,3")
    assert [pair[1:3] for pair in pairs(any_db)] == [["1", "2"]]


def test_a_census_of_something_else_does_not_break_a_pair(db, load):
    load(db, "quadrat,year,new,old a,2001,5,1 a,2002,0,2")
    load(db, "quadrat,census,date,new,old z,winter,2002-01-10,0,0", species="quru")
    assert pairs(db) == [["a", "2001", "2002", 5, 1, 2]]


def test_transects_may_reuse_quadrat_names(db, load):
    load(db, "transect,quadrat,year,new,old 1,01,2001,5,1 2,01,2002,1,4 2,01,2001,6,2 1,01,2002,0,3")
    assert pairs(db) == [["01", "2001", "2002", 5, 1, 3], ["01", "2001", "2002", 6, 2, 4]]


def test_a_column_left_wholly_empty_is_ignored(db, load):
    load(db, "transect,species,quadrat,year,new,old ,,a,2001,5,1 ,,a,2002,1,4")
    assert pairs(db) == [["a", "2001", "2002", 5, 1, 4]]


def test_an_unlisted_species_is_zero_only_on_request(any_db, load):
    load(
        any_db,
        "quadrat,year,sp,new,old a,2001,acru,5,1 a,2001,quru,1,1 a,2002,quru,0,2 b,2001,acru,3,3",
        species=None,
    )
    assert pairs(any_db) == []
    assert pairs(any_db, unlisted_zero=True) == [["a", "2001", "2002", 5, 1, 0]]


def test_other_columns_are_kept_as_conditions(db, load):
    result = load(
        db,
        "quadrat,date,sp,new,old,Gap,note a,2001-07-01,acru,5,1,1,browsed a,2001-07-01,quru,1,1,1,fine",
        species=None,
    )
    stored = "SELECT c.label, n.name, n.value FROM quadrat_condition n JOIN census c ON c.id = n.census_id"
    assert sorted(rows(db, stored)) == [
        ["2001", "gap", "1"],
        ["2001", "note (acru)", "browsed"],
        ["2001", "note (quru)", "fine"],
    ]
    assert "note differs between species" in result.warnings[0]


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("a,2002,-1,0", "below 0"),
        ("a,2002,1.5,0", "not a whole number"),
        ("a,2002,many,0", "not a number"),
        ("a,2002,3,", "one count without the other"),
        (",2002,3,1", "no quadrat"),
        ("a,,3,1", "no census"),
        ("b,2001,9,9", "disagree"),
    ],
)
def test_a_faulty_row_stops_the_load_or_is_set_aside(db, load, row, complaint):
    text = f"quadrat,year,new,old a,2001,5,1 b,2001,2,2 {row}"
    with pytest.raises(DataError, match=f"(?i){complaint}"):
        load(db, text)
    assert rows(db, "SELECT COUNT(*) FROM seedling_count") == [[0]]
    refused = load(db, text, skip_invalid=True).tables["files"].at[0, "rows_refused"]
    assert refused == (2 if complaint == "disagree" else 1)
    assert rows(db, "SELECT COUNT(*) FROM seedling_count") == [[3 - refused]]


def test_the_species_and_census_are_never_guessed_or_overridden(db, load):
    with pytest.raises(UsageError, match="Give --species"):
        load(db, "quadrat,year,new,old a,2001,5,1", species=None)
    with pytest.raises(UsageError, match="Give --census"):
        load(db, "quadrat,new,old a,5,1")
    with pytest.raises(UsageError, match=r"Row 2 .* species quru"):
        load(db, "quadrat,year,species,new,old a,2001,quru,5,1")


def test_a_changed_count_needs_replace_and_can_be_undone(db, load):
    load(db, "quadrat,year,new,old a,2001,5,1 a,2002,0,2")
    mended = "quadrat,year,new,old a,2001,5,1 a,2002,0,4"
    with pytest.raises(DataError, match="--replace"):
        load(db, mended)
    load(db, mended, replace=True)
    assert pairs(db)[0][-1] == 4
    plotdb.undo(db, 2, reason="the first sheet was right")
    assert pairs(db)[0][-1] == 2


def test_a_count_that_is_mended_to_unvisited_goes(db, load):
    load(db, "quadrat,year,new,old a,2001,5,1 a,2002,0,0 b,2001,1,1 b,2002,1,1")
    load(db, "quadrat,year,new,old a,2001,5,1 a,2002,, b,2001,1,1 b,2002,1,1", replace=True)
    assert [pair[0] for pair in pairs(db)] == ["b"]
