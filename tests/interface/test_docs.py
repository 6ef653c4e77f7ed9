"""The demo, and the manual's examples, which run in a copy of the demo's folder."""

import glob
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from reference import PAGE, commands, reference

import plotdb
from plotdb.catalogue import ANALYSES
from plotdb.demo import run_demo
from plotdb.store.schema import VIEWS, metadata

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\s*)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def blocks(page):
    return BLOCK.findall(page.read_text("utf-8"))


def run_commands(cli, text):
    for line in text.replace("\\\n", " ").splitlines():
        if words := shlex.split(line, comments=True):
            assert words[0] == "plotdb"
            cli(*(match for word in words[1:] for match in sorted(glob.glob(word)) or [word]))  # noqa: PTH207


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return run_demo(tmp_path_factory.mktemp("demo"), 1, print).parent


def test_the_demo_shows_every_analysis_with_a_figure(demo):
    assert all(any((demo / "results" / name).glob("*.png")) for name in ANALYSES)
    assert "simulated" in (demo / "report.html").read_text("utf-8")
    oak = pd.read_csv(demo / "results/rates/rates.csv").query("species == 'oak'")
    assert ((oak["mortality_lower"] < 0.015) & (oak["mortality_upper"] > 0.015)).all()


def test_the_demo_overwrites_nothing(demo, cli):
    assert "not empty" in cli("demo", "--out", demo, code=2).stderr


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(kind in ("sh", "python") for _, kind, _ in blocks(page))],
    ids=lambda p: p.name,
)
def test_the_examples_run(page, demo, tmp_path, cli):
    shutil.copytree(demo, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("results", "*.html"))
    shutil.copytree(ROOT / "analyses", tmp_path / "analyses")
    names = {}
    for file, kind, text in blocks(page):
        if file:
            Path(file).write_text(text, "utf-8")
        elif kind == "python":
            exec(text, names)
        elif kind == "sh":
            run_commands(cli, text)


def test_examples_that_cannot_run_here_use_real_commands_and_flags():
    known = commands()
    texts = [text for page in PAGES for _, kind, text in blocks(page) if kind == "console"]
    lines = re.findall(
        r"^(?:\$ )?plotdb (load \w+|[a-z-]+)(.*)", "\n".join(texts).replace("\\\n", " "), re.MULTILINE
    )
    assert len(lines) > len(known)
    for name, rest in lines:
        flags = {flag for p in known[name].params for flag in p.opts + p.secondary_opts} | {"--help"}
        assert set(re.findall(r"(?<= )--[a-z-]+", rest)) <= flags, f"plotdb {name}{rest}"


def test_the_command_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run python tests/reference.py"


def test_every_command_has_an_example_and_a_place_in_the_manual():
    manual = "\n".join(page.read_text("utf-8") for page in PAGES if page != PAGE)
    for name, command in commands().items():
        assert f"plotdb {name}" in command.help.partition("Example")[2]
        assert f"plotdb {name}" in manual
        assert all(p.help for p in command.params), name


def test_every_public_name_table_and_view_column_is_documented(db):
    api, schema = ((ROOT / "docs" / name).read_text("utf-8") for name in ("python-api.md", "schema.md"))
    assert [name for name in plotdb.__all__ if f"`{name}" not in api] == []
    columns = {column for view in VIEWS for column in plotdb.sql(db, f"SELECT * FROM {view}")}
    assert [name for name in (*metadata.tables, *VIEWS, *columns) if f"`{name}`" not in schema] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))
    ):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
    assert page.name == "README.md" or f"(docs/{page.name})" in PAGES[0].read_text("utf-8")


def test_the_tutorial_runs_on_the_public_plot(shared, tmp_path, cli):
    for file in (shared / "data/scbi").iterdir():
        shutil.copyfile(file, tmp_path / file.name)
    tutorial = ROOT / "docs/tutorial.md"
    for _, _, text in blocks(tutorial):
        run_commands(cli, text)
    for row in pd.read_csv("results/hickory/subpopulations.csv").itertuples():
        figures = f"| {row.n_start} | {row.survivors} | {row.recruits} | {row.lambda_annual:.4f} |"
        assert f"| {row.subpopulation} {figures}" in tutorial.read_text("utf-8")
