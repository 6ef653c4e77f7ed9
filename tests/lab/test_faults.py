"""Whenever a command is cut short, the data are wholly as before or wholly as after."""

import os
import random
import signal
import socket
from dataclasses import dataclass
from functools import partial

import psycopg
import pytest
from lab import faults
from lab.records import at_revision, census_rows, contents, correct, fill
from sqlalchemy import Connection

import plotdb
from plotdb.store.engines import Access
from plotdb.store.schema import REVISIONS

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")

COMMANDS = ["first load", "load", "correction", "upgrade", "restore", "restore over records"]
MOMENTS = int(os.environ.get("PLOTDB_FAULT_MOMENTS", "2"))


def state(db):
    if db.path and not db.path.exists():
        return {}
    if db.path:
        with db.transaction(Access.READ) as conn:
            assert conn.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
    return contents(db, without=["made_at"])


@dataclass
class Trial:
    db: plotdb.Database
    command: partial
    before: dict
    steps: int
    after: dict

    def is_done(self):
        found = state(self.db)
        assert found in (self.before, self.after)
        return found == self.after


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    db = fill(plotdb.Database(tmp_path_factory.mktemp("faults") / "source.sqlite"))
    plotdb.backup(db, db.path.with_suffix(".zip"))
    return db


@pytest.fixture(scope="module")
def rehearsed():
    return {}


@pytest.fixture
def trial(source, rehearsed, write_csv, request):
    """Sets a command up twice: once to learn its steps and its outcome, and once to be broken."""

    def prepare(name, engine, twin):
        db = plotdb.Database(request.getfixturevalue("new_postgres")() if engine == "postgresql" else twin)
        if name not in ("first load", "restore"):
            at_revision(db, REVISIONS[0 if name == "upgrade" else -1], source)
        if name == "restore over records":
            correct(db, 9.9)
        if "load" in name:
            return db, partial(faults.load, db, write_csv(census_rows(120)))
        if "restore" in name:
            return db, partial(plotdb.restore, db, source.path.with_suffix(".zip"), replace=True)
        return db, partial(plotdb.upgrade, db) if name == "upgrade" else partial(correct, db, 9.0)

    def make(name, engine):
        if (name, engine) not in rehearsed:
            twin, command = prepare(name, engine, "twin.sqlite")
            steps = []
            with faults.at_each_step(lambda number, _: steps.append(number)):
                command()
            rehearsed[name, engine] = len(steps), state(twin)
        db, command = prepare(name, engine, "plotdb.sqlite")
        made = Trial(db, command, state(db), *rehearsed[name, engine])
        assert made.before != made.after
        return made

    return make


def moments(trial, name):
    """Seeded steps, and then the last before the commit."""
    commit = trial.steps - 2
    return [*sorted(random.Random(name).sample(range(commit), min(MOMENTS, commit))), commit]


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
@pytest.mark.parametrize("name", COMMANDS)
def test_killed(name, engine, trial, tmp_path):
    run = trial(name, engine)
    for step in moments(run, name):
        assert faults.in_child(faults.killed_at, step, run.command) == -signal.SIGKILL
        assert not run.is_done()
    assert faults.in_child(faults.killed_at, run.steps - 1, run.command) == -signal.SIGKILL
    if not run.before and run.db.path:  # a new file has no name until after its commit
        assert not run.db.path.exists()
        run.command()
        assert not list(tmp_path.glob(".plotdb.sqlite.*"))
    assert run.is_done()


@pytest.mark.parametrize("fatal", [False, True], ids=["disk full", "killed in a write"])
@pytest.mark.parametrize("name", COMMANDS)
def test_a_file_that_cannot_grow(name, fatal, trial):
    run, rng = trial(name, "sqlite"), random.Random(name)
    sizes = sorted(round(2 ** rng.uniform(12, 18.5)) for _ in range(MOMENTS))
    outcomes = []
    for size in [2048, *sizes, 2**30]:
        code = faults.in_child(faults.with_room_for, size, fatal, run.command)
        assert code in (0, -signal.SIGXFSZ if fatal else 3)
        outcomes.append(run.is_done())
        assert outcomes[-1] == (code == 0) or code < 0  # what it says is what happened
        if outcomes[-1]:
            break
    assert (outcomes[0], outcomes[-1]) == (False, True)


def test_sqlites_own_full_disk_error(db):
    before = contents(db)
    insert = f"INSERT INTO change VALUES (1, '', '', '', '{'x' * 100_000}', NULL)"
    with pytest.raises(plotdb.StoreError, match="out of disk space"), db.transaction(Access.WRITE) as conn:
        conn.connection.driver_connection.execute("PRAGMA max_page_count = 1").execute(insert)
    assert contents(db) == before


def cut_off(driver):
    with socket.socket(fileno=os.dup(driver.fileno())) as line:
        line.shutdown(socket.SHUT_RDWR)


def shut_down(driver):
    with pytest.raises(psycopg.errors.AdminShutdown):
        driver.execute("SELECT pg_terminate_backend(pg_backend_pid())")


def fill_disk(driver):
    driver.execute("DO $$ BEGIN RAISE disk_full; END $$")


@pytest.mark.parametrize("name", COMMANDS)
def test_a_server_that_fails(name, trial, caplog):
    run = trial(name, "postgresql")
    kinds = [(cut_off, "lost its connection"), (shut_down, "lost its connection"), (fill_disk, "disk space")]
    for turn, chosen in enumerate(reversed(moments(run, f"{name} on a server"))):
        fault, said = kinds[turn % len(kinds)]
        struck = []

        def strike(number, subject, chosen=chosen, fault=fault, struck=struck):
            if number >= chosen and isinstance(subject, Connection) and not struck:
                struck.append(number)
                fault(subject.connection.driver_connection)

        with faults.at_each_step(strike), pytest.raises(plotdb.StoreError, match=said):
            run.command()
        assert not run.is_done()
    assert not caplog.records
    run.command()
    assert run.is_done()


@pytest.mark.parametrize("fatal", [False, True], ids=["disk full", "killed in a write"])
def test_a_backup_cut_short_leaves_the_last_one(fatal, new_postgres, tmp_path):
    plotdb.backup(db := fill(plotdb.Database(new_postgres())), file := tmp_path / "a.zip")
    last = file.read_bytes()
    for size in random.Random(1).sample(range(len(last) - 200), MOMENTS):
        command = partial(plotdb.backup, db, file, replace=True)
        assert faults.in_child(faults.with_room_for, size, fatal, command) == (
            -signal.SIGXFSZ if fatal else 3
        )
        assert file.read_bytes() == last
    assert list(tmp_path.glob("[!.]*")) == [file]
