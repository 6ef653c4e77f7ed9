"""Busy, read-only and unreachable databases, and several people at once."""

import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from threading import Barrier

import pytest
from lab.records import census_rows, contents, correct, fill
from sqlalchemy import make_url

import plotdb
from plotdb.store import engines
from plotdb.store.engines import Access
from plotdb.store.schema import trees
from plotdb.studies import summary


def at_once(*jobs):
    start = Barrier(len(jobs))
    with ThreadPoolExecutor(len(jobs)) as pool:
        return [
            run.result() for run in [pool.submit(lambda job=job: (start.wait(), job())[1]) for job in jobs]
        ]


def test_simultaneous_first_loads_of_one_plot_queue(url, write_csv, tmp_path):
    db = plotdb.Database(url)
    files = [
        write_csv(census_rows(50, census), f"{name}.csv") for name, census in zip("abcd", "1123", strict=True)
    ]
    at_once(*(lambda file=file: plotdb.load_trees(db, file, plot="p") for file in files))
    stored = contents(db)
    assert [len(stored[name]) for name in ("plot", "change", "tree", "measurement")] == [1, 3, 50, 150]
    assert not list(tmp_path.glob(".*"))


def test_a_first_load_that_fails_does_not_stop_those_behind_it(tmp_path):
    db = plotdb.Database()

    def fail():
        with pytest.raises(ZeroDivisionError), db.changing("load", "Fails", create=True):
            1 / 0  # noqa: B018

    fail()
    assert not list(tmp_path.iterdir())
    at_once(fail, fail, lambda: fill(db), fail)
    assert len(contents(db)["change"]) == 2


def test_the_log_of_a_deleted_database_does_not_enter_a_new_one(tmp_path):
    db, log = fill(plotdb.Database()), tmp_path / "plotdb.sqlite-wal"
    with db.reading():
        correct(db, 9.0)
        left = log.read_bytes()
    db.path.unlink()
    log.write_bytes(left)
    assert not any(contents(plotdb.connect(create=True), without=["alembic_version"]).values())


def test_an_analysis_reads_one_snapshot_while_a_change_is_stored(any_db, monkeypatch):
    before, analyse = plotdb.summary(fill(any_db)), summary.run

    def interrupted(study, options):
        study.conn.exec_driver_sql("SELECT 1")
        correct(any_db, 50.0)
        analyse(study, options)

    with monkeypatch.context() as patch:
        patch.setattr(summary, "run", interrupted)
        during = plotdb.summary(any_db)
    assert during.tables["censuses"].equals(before.tables["censuses"])
    assert during.provenance == before.provenance
    assert not plotdb.summary(any_db).tables["censuses"].equals(before.tables["censuses"])


def test_during_a_change_others_read_and_writers_are_told_it_is_busy(any_db, cli, monkeypatch):
    fill(any_db)
    before = cli.json("summary")
    with any_db.changing("correct", "Slow") as change:
        change.update(trees.measurement, [{"stem_id": 1, "census_id": 2, "dbh_cm": 50.0}])
        assert cli.json("summary") == before
        cli("backup", "during.zip")
        monkeypatch.setattr(engines, "WAIT_SECONDS", 0.05)
        with pytest.raises(plotdb.StoreError, match="is busy"):
            correct(any_db, 9.0)
    assert [row["reason"] for row in contents(any_db)["change"]][2:] == ["Slow"]


def test_a_restore_on_a_server_and_its_readers_wait_for_each_other(new_postgres, monkeypatch):
    plotdb.backup(db := fill(plotdb.Database(new_postgres())), "a.zip")
    monkeypatch.setattr(engines, "WAIT_SECONDS", 0.05)
    with db.reading(), pytest.raises(plotdb.StoreError, match="is busy"):
        plotdb.restore(db, "a.zip", replace=True)
    with db.transaction(Access.REBUILD), pytest.raises(plotdb.StoreError, match="is busy"):
        plotdb.summary(db)


def test_a_read_only_server_is_analysed_but_not_changed(new_postgres):
    fill(plotdb.Database(url := new_postgres()))
    standby = make_url(url).update_query_dict({"options": "-c default_transaction_read_only=on"})
    db = plotdb.connect(standby.render_as_string(hide_password=False))
    assert len(plotdb.summary(db).tables["censuses"]) == 2
    with pytest.raises(plotdb.StoreError, match="is read-only"):
        correct(db, 9.0)


def test_a_file_made_by_touch_also_lets_readers_past_writers(tmp_path):
    (tmp_path / "plotdb.sqlite").touch()
    with closing(sqlite3.connect(plotdb.connect(create=True).path)) as conn:
        assert conn.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_a_damaged_file_is_named_as_such(db, cli):
    whole = fill(db).path.read_bytes()
    db.path.write_bytes(whole[: len(whole) // 2])
    assert "is damaged" in cli("summary", code=1).stderr


@pytest.mark.parametrize(
    ("location", "code", "said"),
    [
        ("postgresql://me:hush@127.0.0.1:{port}/forest", 1, "cannot be reached"),
        ("postgresql://me@127.0.0.1:{port}/forest?password=hush", 1, "cannot be reached"),
        ("postgresql://me:a@hush@127.0.0.1:{port}/forest", 2, "%40"),
        ("postgresql://me:a@b/hush@127.0.0.1:{port}/forest", 2, "%40"),
        ("postgresql://me:hush/forest", 2, "cannot be read"),
        ("postgresql:/me:hush@127.0.0.1:{port}/forest", 2, "cannot be read"),
        ("me:hush@127.0.0.1:{port}/forest", 2, "cannot be read"),
        ("host=127.0.0.1 port={port} password=hush", 2, "cannot be read"),
        ("mysql://me:hush@127.0.0.1:{port}/forest", 2, "SQLite file or in PostgreSQL"),
    ],
)
def test_a_bad_address_gets_a_plain_message_without_the_password(location, code, said, cli, tmp_path):
    with socket.socket() as held:  # bound but not listening, so nothing else can answer there
        held.bind(("127.0.0.1", 0))
        done = cli("init", "--db", location.format(port=held.getsockname()[1]), code=code)
    assert said in done.stderr
    assert "hush" not in done.output
    assert not list(tmp_path.iterdir())
