import tomllib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import plotdb
from plotdb.catalogue import bundled
from plotdb.methods.classes import class_labels

BEECH = tomllib.loads((bundled("analyses") / "beech-published.toml").read_text())
LABELS = class_labels(BEECH["classes"])
CLOSED, OPEN = (
    pd.DataFrame(BEECH["published"][name]["matrix"], LABELS, LABELS) for name in ("closed", "open")
)


@pytest.fixture
def write(tmp_path):
    def write(text, name="herb.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return name

    return write


def test_two_files_give_the_published_beech_figures_with_no_database(cli, tmp_path):
    CLOSED.to_csv("closed.csv")
    OPEN.iloc[::-1, ::-1].to_csv("open.csv")
    arguments = (
        "matrix closed.csv --other open.csv --years 6,8 --cycle 2,1,1,1,1,1,1,1 --probabilities .875,.125"
    )
    found = cli.json(*arguments.split(), "--out", "out")
    closed, opened = found["tables"]["summary"]
    columns = ["lambda", "lambda_annual", "elasticity_stasis", "elasticity_growth", "elasticity_fecundity"]
    assert_allclose([closed[c] for c in columns], [0.9834, 0.9972, 0.8328, 0.1439, 0.0232], atol=6e-5)
    assert_allclose([opened[c] for c in columns], [1.0073, 1.0009, 0.7067, 0.2492, 0.0441], atol=6e-5)
    assert (round(closed["halving_years"]), closed["doubling_years"]) == (248, None)
    periodic, random = found["tables"]["sequences"]
    assert (periodic["years"], round(periodic["lambda_annual"], 5)) == (50, 0.99758)
    assert random["lambda_annual_lower"] < random["lambda_annual"] < random["lambda_annual_upper"]
    assert random["lambda_annual"] == pytest.approx(0.99758, abs=1e-4)
    assert sum(row["contribution"] for row in found["tables"]["ltre"]) == pytest.approx(
        1.0073 - 0.9834, rel=0.1
    )
    assert "spans 8 years" in found["warnings"][0]
    assert {path.stem for path in (tmp_path / "out").glob("*.png")} == {
        "structure",
        "elasticities",
        "projection",
        "ltre",
    }
    assert not (tmp_path / "plotdb.sqlite").exists()


@pytest.mark.parametrize("form", [pd.DataFrame, np.array, lambda a: a.to_numpy().tolist()])
def test_python_takes_frames_arrays_and_lists(form):
    tables = plotdb.matrix(form(CLOSED), other=form(OPEN), start=[100] + [0] * 8, steps=1).tables
    assert_allclose(tables["summary"]["lambda"], [0.9834, 1.0073], atol=5e-5)
    assert_allclose(tables["projection"].query("step == 1")["individuals"][:3], [69.55, 15.75, 0])


@pytest.mark.parametrize(
    "text",
    [
        "stage,young,old\nyoung,0.5,2\nold,0.25,0.5\n",
        "young,old\n0.5,2\n0.25,0.5\n",
        ",1,2\n1,0.5,2\n2,0.25,0.5\n",
        ",1,2\n2,0.25,0.5\n1,0.5,2\n",
        '"","V1","V2"\n"1",0.5,2\n"2",0.25,0.5\n',
        '"","stage","young","old"\n"1","old",0.25,0.5\n"2","young",0.5,2\n',
        "stage,1,2\n1,0.5,2\n2,0.25,0.5\n",
        "Herb matrix\n\nto;Young;Old;remark\nold;0,25;0,5;checked\nyoung;0,5;2;\n",
        '"","X2.4","X4."\n"2-4",0.5,2\n"4+",0.25,0.5\n',
        "empty,young,old,stage\n,0.5,2,young\n,0.25,0.5,old\n",
    ],
)
def test_ways_of_saving_one_matrix(write, text):
    found = plotdb.matrix(write(text))
    assert found.tables["entries"]["value"].tolist() == [0.5, 2, 0.25, 0.5]
    assert not any("slipped" in note for note in found.notes)


@pytest.mark.parametrize("classes", [[0, 1], [1, 2], ["1", "2"], ["young", "old"]])
def test_a_frame_whose_rows_are_reversed_is_put_in_order(classes):
    rows = pd.RangeIndex(1, 3) if classes[1] in (2, "2") else pd.RangeIndex(2) if classes[1] == 1 else classes
    frame = pd.DataFrame([[0.5, 2], [0.25, 0.4]], rows, classes)
    assert plotdb.matrix(frame.iloc[::-1]).tables["entries"]["value"].tolist() == [0.5, 2, 0.25, 0.4]


def test_a_fecundity_matrix_says_what_is_reproduction():
    leslie = np.array([[1.5, 2], [0.5, 0]])
    assert "survival is over 1 in class 1" in plotdb.matrix(leslie).warnings[0]
    found = plotdb.matrix(leslie, fecundity=[[1.5, 2], [0, 0]])
    assert not found.warnings
    assert found.tables["summary"].loc[0, "net_reproductive_rate"] == pytest.approx(2.5)


@pytest.mark.parametrize(
    ("rows", "warning", "null"),
    [
        ("a,0.5,1\nb,0.2,1", "no individual ever dies in class b", "life_expectancy_years"),
        ("a,0.9,1\nb,0.2,0.5", "survival is over 1 in class a (1.1)", "net_reproductive_rate"),
        ("a,0.5,0\nb,0.2,0", "class b is empty", "generation_years"),
        ("a,0.5,\nb,0.2,", "read as 0 (2 from class b)", "generation_years"),
        ("a,0.9,0\nb,0,0.9", "repeated eigenvalue", "elasticity_stasis"),
        ("a,0,0\nb,0,0", "dies out", "halving_years"),
    ],
)
def test_what_is_odd_is_named_and_what_is_undefined_is_null(cli, write, rows, warning, null):
    found = cli.json("matrix", write(f"class,a,b\n{rows}\n"))
    (summary,) = found["tables"]["summary"]
    assert any(warning in text for text in found["warnings"])
    assert summary[null] is None
    assert summary["lambda"] is not None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("class,a,b\na,0.5,1\nb,-0.2,0.5\n", "negative entry: -0.2 from class a to class b"),
        ("class,a,b\na,0.5,1\nb,lots,0.5\n", "row 3, column a: 'lots'"),
        ("class,a,b,c\na,0.5,1,0\nb,0.2,0.5,0\n", "2 rows and 3 columns"),
        ("class,a,b\na,0.5,1\nc,0.2,0.5\n", "not named as its columns"),
        ("0.5,1,2\n0.2,0.5,0\n0,0.1,0.9\n", "Name the classes across the first row"),
    ],
)
def test_a_bad_file_is_refused_by_name(cli, write, text, message):
    assert message in cli("matrix", write(text), code=1).stderr


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"years": [6, 8]}, plotdb.UsageError, "one for each matrix"),
        ({"start": [1, 2]}, plotdb.UsageError, "each of the 9 classes"),
        ({"other": OPEN, "probabilities": [0.5, 0.6]}, plotdb.UsageError, "sum to 1"),
        ({"cycle": [1, 2]}, plotdb.UsageError, "--other"),
        ({"other": np.eye(2)}, plotdb.DataError, "same classes"),
        ({"fecundity": 2 * CLOSED}, plotdb.DataError, "more fecundity"),
        ({"other": OPEN.replace(0.4929, np.nan)}, plotdb.DataError, r"unknown entry: nan from class 64\+"),
    ],
)
def test_options_must_suit_the_matrices(options, error, message):
    with pytest.raises(error, match=message):
        plotdb.matrix(CLOSED, **options)
