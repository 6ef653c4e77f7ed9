"""Accepting findings, the exit status, and the field sheets."""

import pandas as pd
import pytest
from checks.planting import plant
from lab.records import contents
from stands import rows

import plotdb

RULES = "dead-then-alive,growth,shrinkage"
STEMS = [
    rows("1", "10 D 11", quadrat=["B"] * 3),
    rows("2", "10 50 51", quadrat=["A"] * 3),
    rows("=<b>", "30 20 21"),
]


def open_rules(db):
    return plotdb.check(db, rule=RULES).tables["findings"]["rule"].tolist()


def test_checking_alters_nothing_and_exits_by_severity(db, cli):
    before = contents(plant(db, *STEMS))
    assert "dead-then-alive" in cli("check", code=1).stdout
    cli("check", "--fail-on", "error", "--rule", "dead-then-alive", code=1)
    cli("check", "--fail-on", "error", "--skip", "dead-then-alive")
    cli("check", "--fail-on", "never", "--rule", "dead-then-alive")
    cli("check", "--rule", "outside-plot")
    assert contents(db) == before


def test_an_accepted_finding_stays_quiet_until_its_values_change(any_db):
    db = plant(any_db, *STEMS)
    finding = plotdb.check(db, rule="growth").tables["findings"]["finding"][0]
    accepted = plotdb.check(db, rule="growth", accept=finding, reason="Measured twice").tables["accepted"]
    assert accepted[["finding", "reason"]].to_numpy().tolist() == [[finding, "Measured twice"]]
    plotdb.correct(db, tag="2", set={"tag": "22", "stem": "a"}, reason="New tags")
    assert open_rules(db) == ["dead-then-alive", "shrinkage"]
    plotdb.correct(db, tag="22", census=2, set={"dbh_cm": 50.5}, reason="Misread")
    assert "growth" in open_rules(db)


def test_a_rules_findings_can_be_accepted_together_and_that_undone(db, cli):
    plant(db, *STEMS)
    assert "change 2" in cli("check", "--accept", RULES, "--reason", "Known").stdout
    assert open_rules(db) == []
    plotdb.undo(db, 2, reason="Too hasty")
    assert len(open_rules(db)) == 3


def test_ids_differ_between_plots_but_not_with_the_order_of_rows(db, tmp_path):
    plant(db, *STEMS)
    plant(db, *STEMS, plot="other")
    ids = plotdb.check(db, rule=RULES).tables["findings"].groupby("plot")["finding"].agg(list)
    again = plant(
        plotdb.connect(tmp_path / "again.sqlite", create=True), *(stem[::-1] for stem in STEMS[::-1])
    )
    assert plotdb.check(again, rule=RULES).tables["findings"]["finding"].tolist() == ids["test"]
    assert len({*ids["test"], *ids["other"]}) == 6


def test_findings_can_be_chosen_by_census_and_quadrat(db):
    plant(db, *STEMS)
    assert plotdb.check(db, rule=RULES, census=3).tables["findings"]["tag"].tolist() == ["1"]
    assert plotdb.check(db, rule=RULES, quadrat="A").tables["findings"]["tag"].tolist() == ["2"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"accept": "growth"}, "--reason"),
        ({"accept": "f0000000000", "reason": "x"}, "no finding or rule f0000000000"),
        ({"rule": "grwth"}, "no rule 'grwth'"),
        ({"census": "9"}, "no census '9'"),
        ({"quadrat": "Z"}, "no quadrat 'Z'"),
    ],
)
def test_a_misspelt_choice_is_not_taken_for_a_clean_result(db, options, said):
    with pytest.raises(plotdb.UsageError, match=said):
        plotdb.check(plant(db, STEMS[0]), **options)


def test_field_sheets_go_out_by_quadrat_and_come_back_as_corrections(db, cli, tmp_path):
    plant(db, *STEMS)
    cli("check", "--out", "out", code=1)
    page = (tmp_path / "out/field-sheets.html").read_text("utf-8")
    assert page.index("quadrat A") < page.index("quadrat B") < page.index("x 40 to 60 m")
    assert "=&lt;b&gt;" in page
    sheet = pd.read_csv("out/field-sheets.csv", dtype=str)
    assert sheet["tag"].tolist() == ["2", "1", "'=<b>"]
    sheet.loc[2, ["field", "value", "reason"]] = "dbh_cm", "21", "Misread"
    sheet.to_csv("returned.csv", index=False)
    values = plotdb.correct(db, file="returned.csv").tables["values"]
    assert values[["tag", "census", "old", "new"]].to_numpy().tolist() == [["=<b>", "2", "20", "21"]]


def test_a_plot_with_no_stems_is_clean(db, cli):
    plotdb.plot(db, "empty", create=True)
    assert "no tagged plants" in cli("check", "--out", "out").stdout
