"""Every database and archive that any version made still opens whole; no other is touched."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from lab.records import at_revision, contents, fill

import plotdb
from plotdb.store.engines import Access
from plotdb.store.schema import REVISIONS, metadata

KEPT = Path(__file__).parent / "versions"
CHECKOUT = Path(__file__).parents[2]


def from_dump(revision, path):
    with closing(sqlite3.connect(path)) as conn:
        conn.executescript((KEPT / f"{revision}.sql").read_bytes().decode())
    return plotdb.Database(path)


def nearly(value):
    """The dump's numbers are text, which SQLite does not always read to the last bit."""
    return pytest.approx(value, rel=1e-15, abs=1e-300) if isinstance(value, float) else value


def assert_whole(db, then):
    """Every value of then is there now, and the views count it as they did."""
    now = contents(db)
    assert now.pop("alembic_version") == [{"version_num": REVISIONS[-1]}]
    for name in then.keys() - {"alembic_version"}:
        assert then[name], f"the kept database has no rows in {name}: add some to lab/records.py"
        kept = sorted(({column: row[column] for column in then[name][0]} for row in now[name]), key=repr)
        assert kept == [{k: nearly(v) for k, v in row.items()} for row in then[name]], name
    fates = plotdb.sql(db, "SELECT tag, fate FROM tree_fate WHERE from_census = '1' AND to_census = '2'")
    assert dict(fates.to_numpy()) == {"000922": "survived", "17": "died", "-05599": "survived"}


@pytest.mark.parametrize("revision", REVISIONS)
def test_each_versions_dump_upgrades_whole(revision, tmp_path):
    db = from_dump(revision, tmp_path / "old.sqlite")
    then = contents(db)
    plotdb.upgrade(db)
    assert_whole(db, then)


@pytest.mark.parametrize("revision", REVISIONS)
def test_each_versions_archive_restores_whole(revision, url, tmp_path):
    plotdb.restore(db := plotdb.Database(url), KEPT / f"{revision}.zip")
    assert_whole(db, contents(from_dump(revision, tmp_path / "old.sqlite")))


def test_the_latest_kept_version_has_todays_columns(tmp_path):
    kept = contents(from_dump(REVISIONS[-1], tmp_path / "kept.sqlite"), without=["alembic_version"])
    assert {name: set(rows[0]) for name, rows in kept.items()} == {
        name: set(table.c.keys()) for name, table in metadata.tables.items()
    }


def test_an_older_database_is_told_to_upgrade_and_backed_up_first(url, cli, tmp_path, write_csv):
    source = fill(plotdb.Database(tmp_path / "source.sqlite"))
    db = at_revision(plotdb.Database(url), REVISIONS[0], source)
    before = contents(db)
    species = write_csv([{"code": "litu", "family": "Magnoliaceae"}])
    for command in (["summary"], ["sql", "SELECT 1"], ["init"], ["load", "species", species]):
        assert "run plotdb upgrade" in cli(*command, "--db", url, code=1).stderr
    assert "cannot be written" in cli("upgrade", "--backup", "absent/a.zip", "--db", url, code=1).stderr
    assert contents(db) == before

    said = cli("upgrade", "--db", url).stdout
    (archive,) = tmp_path.glob("*-before-upgrade-*.zip")
    assert archive.name in said
    plotdb.restore(copy := plotdb.Database(tmp_path / "copy.sqlite"), archive)
    assert contents(db) == contents(copy) == contents(source)

    assert "up to date" in cli("upgrade", "--db", url).stdout
    assert list(tmp_path.glob("*.zip")) == [archive]


@pytest.mark.parametrize(
    ("statements", "said"),
    [
        (None, "install a newer plotdb"),
        (["CREATE TABLE invoice (n int)"], "not a plotdb database"),
        (
            [
                "CREATE TABLE invoice (n int)",
                "CREATE TABLE alembic_version (version_num text)",
                "INSERT INTO alembic_version VALUES ('0001')",
            ],
            "not a plotdb database",
        ),
    ],
)
def test_a_newer_or_foreign_database_is_refused_untouched(statements, said, url, cli, write_csv):
    db = plotdb.Database(url) if statements else plotdb.connect(url, create=True)
    with db.transaction(Access.WRITE, create=True) as conn:
        for statement in statements or ["UPDATE alembic_version SET version_num = '9999'"]:
            conn.exec_driver_sql(statement)
    before = db.path.read_bytes() if db.path else contents(db)
    for command in (
        ["summary"],
        ["init"],
        ["upgrade"],
        ["backup", "a.zip"],
        ["restore", KEPT / "0001.zip", "--replace"],
        ["load", "species", write_csv([{"code": "litu", "family": "Magnoliaceae"}])],
    ):
        assert said in cli(*command, "--db", url, code=1).stderr
    assert (db.path.read_bytes() if db.path else contents(db)) == before


def test_a_file_that_is_no_database_is_refused_untouched(cli, tmp_path):
    (file := tmp_path / "plotdb.sqlite").write_text("tag,dbh\n" * 200)
    for command in (["init"], ["upgrade"], ["restore", KEPT / "0001.zip", "--replace"]):
        assert "is not a database" in cli(*command, code=1).stderr
    assert file.read_text() == "tag,dbh\n" * 200


@pytest.mark.parametrize("command", [["summary"], ["upgrade"], ["backup", "a.zip"], ["sql", "SELECT 1"]])
def test_only_a_load_init_or_restore_creates_a_database(command, cli, tmp_path):
    assert "There is no plotdb database" in cli(*command, code=1).stderr
    assert not list(tmp_path.iterdir())


def test_plain_alembic_builds_a_database_from_a_checkout(url, monkeypatch):
    monkeypatch.setenv("PLOTDB_URL", url)
    subprocess.run([sys.executable, "-m", "alembic", "upgrade", "head"], cwd=CHECKOUT, check=True)
    assert set(metadata.tables) < set(contents(fill(plotdb.connect(url))))
