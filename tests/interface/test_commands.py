import inspect
import io
import subprocess
import sys

import pandas as pd
import pytest
from stands import load, rows

import plotdb
from plotdb.report import terminal


@pytest.fixture
def stand(db):
    return load(db, rows("a", "10 11 12"), rows("b", "20 21 D"), rows("c", "30 D -", species="elm"))


def test_help_imports_nothing_heavy():
    code = "import sys, plotdb.cli; plotdb.cli.app(['--help'], standalone_mode=False); print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "subpopulations" in done.stdout
    assert not {"pandas", "sqlalchemy", "numpy", "scipy", "matplotlib"} & set(done.stdout.split())


def test_flags_study_files_and_python_agree(stand, cli, tmp_path):
    (tmp_path / "study.toml").write_text(
        'analysis = "rates"\nfrom = 1\nto = 3\nmin-dbh = 5\nby = ["species"]\ntrim = false'
    )
    by_flags = cli.json("rates", "--from", "1", "--to", "3", "--min-dbh", "5", "--by", "species", "--no-trim")
    assert list(by_flags) == ["analysis", "options", "warnings", "tables"]
    assert cli.json("run", "study.toml") == by_flags
    in_python = plotdb.rates(stand, from_census=1, to_census=3, min_dbh=5, by="species", trim=False)
    assert in_python.options == by_flags["options"]
    assert cli.json("run", "study.toml", "--to", "2", "--set", "unit=stem")["options"] == by_flags[
        "options"
    ] | {
        "to_census": "2",
        "unit": "stem",
    }


def test_standard_output_holds_only_the_result(stand, cli):
    done = cli("rates", "--by", "species", "--format", "csv", "--table", "fates", "--out", "results")
    assert pd.read_csv(io.StringIO(done.stdout))["trees"].sum() == 5
    assert "Warning" in done.stderr


def test_the_database_is_the_flag_else_the_variable_else_the_default(stand, cli, monkeypatch):
    load(plotdb.connect("other.sqlite", create=True), rows("z", "5"), plot="other")

    def plot(*arguments):
        return cli.json(*arguments)["tables"]["plots"][0]["plot"]

    assert plot("plot") == "test"
    monkeypatch.setenv("PLOTDB_URL", "sqlite:///other.sqlite")
    assert plot("plot") == "other"
    assert plot("plot", "--db", "plotdb.sqlite") == plot("--db", "plotdb.sqlite", "plot") == "test"


def test_no_command_but_init_or_a_load_creates_a_database(cli, tmp_path):
    for command in "summary", "plot", "neighbours", "check":
        assert "no plotdb database" in cli(command, code=1).stderr
    assert not list(tmp_path.iterdir())
    assert "Created" in cli("init").stdout
    assert "already" in cli("init").stdout
    assert "no plots yet" in cli("summary", code=1).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("rtes", "Did you mean rates?"),
        ("rates --species ok", "Choose from: elm, oak"),
        ("rates --plot north", "no plot 'north'"),
        ("rates --from 9", "Choose from: 1, 2, 3"),
        ("rates --from 3 --to 1", "Swap --from and --to"),
        ("rates --min-dbh nan", "--min-dbh cannot be 'nan'"),
        ("rates --by colour", "'species'"),
        ("rates --format pdf", "--format cannot be 'pdf'"),
        ("rates --table nothing", "Choose from: rates, fates"),
        ("rates --out stand.csv", "cannot be written"),
        ("subpopulations", "--species is needed"),
        ("plot --date 1=July", "write a year"),
        ("run absent.toml", "absent.toml cannot be read"),
        ("run stand.csv", "not valid TOML"),
        ("run rates.toml --set radius=3", "no option 'radius'"),
    ],
)
def test_bad_usage_exits_2_with_a_remedy(stand, cli, arguments, message):
    assert message in cli(*arguments.split(), code=2).stderr


def test_users_text_stays_text(db, cli, tmp_path):
    load(db, rows("a", "10 11", species="<b>$\\x$</b>"), rows("b", "10 11", species="red\x1b[31m", x=1))
    assert "\x1b" not in cli("rates", "--by", "species", "--out", "out").output
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "&lt;b&gt;$" in page
    assert "<b>$" not in page


def test_a_report_is_self_contained_and_warns_beside_the_table(stand, tmp_path):
    report = plotdb.save(plotdb.rates(stand, by="species"), tmp_path / "out")
    page = report.read_text("utf-8")
    assert (
        page.index("<h3>Rates")
        < page.index("none survived")
        < page.index("<h3>Fates")
        < page.index("<h3>Methods")
    )
    assert page.count("src=") == page.count('src="data:image/png') == 1
    assert {"rates.csv", "fates.csv", "rates.png", "tables.xlsx"} <= {
        file.name for file in report.parent.iterdir()
    }


def test_every_public_name_resolves_and_is_described():
    assert all(inspect.getdoc(getattr(plotdb, name)) for name in plotdb.__all__)
    assert "min_dbh" in inspect.signature(plotdb.rates).parameters


@pytest.mark.parametrize("length", [2, 30])
def test_a_wide_table_fits_the_terminal_and_loses_nothing(monkeypatch, length):
    monkeypatch.setattr(terminal, "_width", lambda: 60)
    frame = pd.DataFrame({f"column_{c}": [f"v{c}.{r}" for r in range(length)] for c in range(15)})
    text = terminal.table_text(frame)
    assert max(map(len, text.splitlines())) <= 60
    assert {*frame.columns, *frame.to_numpy().flat} <= set(text.split())


@pytest.mark.parametrize("before", [[], ["summary"], ["rates", "--plot"], ["run"]])
def test_a_url_typed_in_the_wrong_place_does_not_show_its_password(stand, cli, before):
    message = cli(*before, "postgresql://reader:s3cret@localhost/forest", code=2).stderr
    assert "reader:***@localhost" in message
    assert "s3cret" not in message
