"""Numbers, dates and headers: one format per column, and a question where the file cannot tell."""

from datetime import date

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plotdb.errors import DataError, UsageError
from plotdb.ingest.cells import parse_flags, parse_labels, parse_numbers, parse_whole_numbers
from plotdb.ingest.dates import parse_dates
from plotdb.ingest.faults import Faults
from plotdb.ingest.headers import Column, match_headers, split_unit
from plotdb.ingest.readers import ReadOptions, TextTable


def table_of(columns, **options):
    frame = pd.DataFrame(columns, dtype="str")
    return TextTable("a.csv", "0", frame.set_axis(frame.index + 2), options=ReadOptions(**options))


def parse(parser, cells, beside=None, settings=None, **options):
    faults = Faults()
    parsed = parser(table_of({"v": cells, "other": beside}, **options), "v", faults, **settings or {})
    if parser is parse_dates:
        parsed = parsed.dt.strftime("%Y-%m-%d")
    return parsed.to_numpy(object, na_value=None).tolist(), faults


@pytest.mark.parametrize(
    ("cells", "numbers"),
    [
        (["12.5", "-3", None, "1e2", "+.5"], [12.5, -3, None, 100, 0.5]),
        (["12,5", "3", "-"], [12.5, 3, None]),
        (["1,234.5", "1,234"], [1234.5, 1234]),
        (["1.234,5", "1.234"], [1234.5, 1234]),
        (["1\xa0234,5", "−2"], [1234.5, -2]),
        (["１２．５"], [12.5]),
        (["1.234"], [1.234]),
        ([None], [None]),
    ],
)
def test_numbers(cells, numbers):
    parsed, faults = parse(parse_numbers, cells)
    assert (parsed, len(faults)) == (numbers, 0)


@pytest.mark.parametrize("odd", ["12,5", "12 cm", "inf", "1e999", "1_000", "0x10", "(3)", "1.2.3", "-nan"])
def test_a_cell_unlike_its_column_is_a_fault(odd):
    parsed, faults = parse(parse_numbers, ["1.5", odd, "2.5"])
    assert parsed == [1.5, None, 2.5]
    assert faults.frame()[["row", "column", "value"]].to_numpy().tolist() == [[3, "v", odd]]


def test_three_digits_after_a_mark_are_settled_by_the_file_or_a_flag():
    assert parse(parse_numbers, ["1,234"], beside="2,5")[0] == [1.234]
    assert parse(parse_numbers, ["1,234"], beside="2.5")[0] == [1234]
    assert parse(parse_numbers, ["1,234"], decimal=",")[0] == [1.234]
    for cell, beside in (("1,234", None), ("1.234", "2,5")):
        faults = parse(parse_numbers, [cell], beside)[1]
        assert faults.fatal
        assert "--decimal" in faults.summary()


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_are_read_to_the_last_digit(numbers):
    assert parse(parse_numbers, list(map(repr, numbers)))[0] == numbers


def test_whole_numbers_flags_and_labels():
    parsed, faults = parse(parse_whole_numbers, ["12.0", "1.5", "-1", "1e30"], settings={"minimum": 0})
    assert (parsed, faults.frame()["row"].tolist()) == ([12, None, None, None], [3, 4, 5])
    parsed, faults = parse(parse_flags, ["Yes", "FALSE", None, "maybe"])
    assert (parsed, len(faults)) == ([True, False, None, None], 1)
    assert parse_labels(table_of({"v": ["1.0", "2.0"]}), "v").tolist() == ["1", "2"]
    assert parse_labels(table_of({"v": ["1,999", "2,004"]}), "v").tolist() == ["1999", "2004"]
    assert parse_labels(table_of({"v": ["1.0", "1.1"]}), "v").tolist() == ["1.0", "1.1"]


@pytest.mark.parametrize(
    "cells",
    [
        ["2008-10-21", "2009-01-02"],
        ["2008-10-21T23:30:00+09:00", "2009-01-02 00:00"],
        ["2008/10/21", "2009/1/2"],
        ["20081021", "20090102"],
        ["21/10/2008", "02/01/2009"],
        ["10/21/2008 1:00 PM", "1/2/2009"],
        ["10/21/08", "1/2/09"],
        ["21.10.2008", "2.1.2009"],
        ["21 Oct 2008", "2 January 2009"],
        ["21-Oct-08", "2-Jan-09"],
        ["Oct 21, 2008", "Jan 2, 2009"],
        ["2008年10月21日", "2009年1月2日"],
        ["39742", "39815.5"],
        ["2008.803", "2009.003"],
    ],
)
def test_dates(cells):
    parsed, faults = parse(parse_dates, [*cells, None])
    assert (parsed, len(faults)) == (["2008-10-21", "2009-01-02", None], 0)


@pytest.mark.parametrize(
    ("cell", "date_format", "day"),
    [
        ("02/01/2009", "day-first", "2009-01-02"),
        ("02/01/2009", "month-first", "2009-02-01"),
        ("09-01-02", "year-first", "2009-01-02"),
        ("09-01-02", "day-first", "2002-01-09"),
        ("17826", "days-1960", "2008-10-21"),
        ("14173", "days-1970", "2008-10-21"),
    ],
)
def test_ambiguous_dates_wait_for_the_flag(cell, date_format, day):
    faults = parse(parse_dates, [cell])[1]
    assert faults.fatal
    assert f"--date-format {date_format}" in faults.summary()
    parsed, faults = parse(parse_dates, [cell], date_format=date_format)
    assert (parsed, len(faults)) == ([day], 0)


def test_a_year_is_its_middle_and_a_layout_may_count_its_own_days():
    assert parse(parse_dates, ["1993"])[0] == ["1993-07-01"]
    assert parse(parse_dates, ["17826", "0"], settings={"serial": "days-1960"})[0] == ["2008-10-21", None]


@pytest.mark.parametrize("odd", ["10/22/2008", "2008-10-22", "31/02/2008", "21/10/0208", "soon"])
def test_a_date_unlike_its_column_is_a_fault(odd):
    parsed, faults = parse(parse_dates, ["21/10/2008", odd, "23/10/2008"])
    assert (parsed, faults.frame()["row"].tolist()) == (["2008-10-21", None, "2008-10-23"], [3])


@given(
    st.lists(st.dates(date(1900, 1, 1), date(2100, 1, 1)), min_size=1),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y"]),
)
def test_dates_are_right_or_asked_about_but_never_wrong(days, spelling):
    parsed, faults = parse(parse_dates, [day.strftime(spelling) for day in days])
    assert faults.fatal or parsed == list(map(str, days))


@pytest.mark.parametrize(
    "header", ["DBH (cm)", "dbh_cm", "DBH..cm.", "DBHcm", "dbh [centimetres]", "DBH in cm"]
)
def test_units_in_headers(header):
    assert match_headers(table_of({header: ["1"]}), {"dbh": []}) == {"dbh": Column(header, "cm")}


def test_words_that_end_like_units_have_none():
    assert [split_unit(header)[1] for header in ("stem", "HOM", "Latin", "shrub")] == [None] * 4


def test_headers_match_by_preference_and_by_override():
    table = table_of({"TreeID": ["1"], "Tag No.": ["2"], "East": ["3"]})
    fields = {"tag": ["tag no", "tree id"], "x": []}
    assert match_headers(table, fields) == {"tag": Column("Tag No.", None)}
    assert match_headers(table, fields, {"x": "east", "tag": ""}) == {"x": Column("East", None)}
    with pytest.raises(DataError, match="--column x=HEADER"):
        match_headers(table, fields, required=["x"])
    for overrides in ({"x": "west"}, {"z": "East"}):
        with pytest.raises(UsageError, match="Choose from"):
            match_headers(table, fields, overrides)


def test_two_columns_for_one_field_are_never_chosen_between():
    with pytest.raises(DataError, match="several columns that could be dbh"):
        match_headers(table_of({"dbh": ["1"], "dbh #2": ["2"]}), {"dbh": []})


def test_faults_are_grouped_in_the_message_and_whole_in_the_file(tmp_path):
    faults = parse(parse_numbers, ["=x"] * 10 + ["-1"], settings={"minimum": 0})[1]
    with pytest.raises(DataError) as raised:
        faults.raise_if_any(tmp_path / "faults.csv")
    for part in (
        "11 faults",
        "Not a number (10)",
        "a.csv, row 2, column v: '=x'",
        "and 7 more",
        "below 0 (1)",
    ):
        assert part in str(raised.value)
    assert pd.read_csv(tmp_path / "faults.csv")["value"].tolist() == ["'=x"] * 10 + ["-1"]
