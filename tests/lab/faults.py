"""Ways to break a command part-way. They are importable, so that a child process can run them."""

import multiprocessing
import os
import signal
import sys
from contextlib import contextmanager
from importlib import import_module
from itertools import count

from lab.records import correct
from sqlalchemy import Engine, Pool, event

import plotdb
from plotdb.store.schema import REVISIONS
from plotdb.store.versions import schema_at

_PRELOADED = ("plotdb", "sqlalchemy", "alembic", "psycopg", "pandas", "pyarrow", "pytest")
_STEPS = [(Engine, "before_cursor_execute"), (Engine, "commit"), (Pool, "close")]


@contextmanager
def at_each_step(action):
    """Calls `action(number, subject)` before each statement, before the commit and after it."""
    numbers = count()

    def step(subject, *_):
        action(next(numbers), subject)

    for target, name in _STEPS:
        event.listen(target, name, step)
    try:
        yield
    finally:
        for target, name in _STEPS:
            event.remove(target, name, step)


def in_child(function, *arguments):
    """The exit code of a process that runs the function: 0, 3 for a plain error, or minus a signal."""
    for name in ("plotdb.ingest.trees", "plotdb.store.upgrades", "sqlalchemy.dialects.postgresql", "psycopg"):
        import_module(name)
    context = multiprocessing.get_context("forkserver")
    # Imported once, by the server that the children are forked from.
    context.set_forkserver_preload([name for name in sys.modules if name.partition(".")[0] in _PRELOADED])
    child = context.Process(target=function, args=arguments)
    child.start()
    child.join()
    return child.exitcode


def killed_at(chosen, command):
    def kill(number, subject):
        if number == chosen:
            os.kill(os.getpid(), signal.SIGKILL)

    if command.func is plotdb.upgrade:
        schema_at(REVISIONS[0])  # cached in the parent, which counted the steps without it
    with at_each_step(kill):
        command()


def with_room_for(size_bytes, fatal, command):
    """No file can grow past the size. If `fatal`, the write that tries kills the process, half done."""
    import resource

    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (size_bytes, size_bytes))
    signal.signal(signal.SIGXFSZ, signal.SIG_DFL if fatal else signal.SIG_IGN)
    refused_with("room|space", command)


def refused_with(words, command):
    try:
        command()
    except plotdb.StoreError as error:
        if not any(word in str(error) for word in words.split("|")):
            raise
        raise SystemExit(3) from None


def as_nobody(rehearsal, command):
    """File permissions do not bind root. The rehearsal imports what another user may not be able to."""
    rehearsal()
    if os.getuid() == 0:
        os.setgid(65534)
        os.setuid(65534)
    command()


def read_and_correct(db, stored_dbh_cm, new_dbh_cm):
    try:
        assert len(plotdb.summary(db).tables["censuses"]) == 2
        assert stored_dbh_cm in plotdb.sql(db, "SELECT dbh_cm FROM measurement")["dbh_cm"].tolist()
    except plotdb.StoreError as error:
        raise AssertionError("reading must not be refused") from error
    correct(db, new_dbh_cm)


def load(db, file):
    plotdb.load_trees(db, file, plot="p")
