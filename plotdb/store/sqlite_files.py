"""An SQLite database as a file: bringing it into being, and reading it where nothing can be written."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from plotdb.errors import StoreError
from plotdb.store.drafts import drafting, leftovers


def is_writable(path: Path) -> bool:
    """The folder counts too, because SQLite keeps its log beside the file."""
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def is_frozen(path: Path) -> bool:
    """Whether the file is read-only and whole, with no log.

    Such a file is read without locks: the lock files either could not be made or would shut out its owner.
    """
    return not (is_writable(path) or any(log.exists() for log in _logs(path)))


@contextmanager
def unchanged(path: Path) -> Iterator[None]:
    """Stand in for the locks that the reader of a frozen file lacks."""
    before = path.stat()
    try:
        yield
    finally:
        after = path.stat()
        if (before.st_mtime_ns, before.st_size) != (after.st_mtime_ns, after.st_size):
            raise StoreError(
                f"The database {path}, which is read-only for you, was changed while you read it. "
                "Run this again."
            )


@contextmanager
def creating(path: Path, wait_seconds: float) -> Iterator[Path]:
    """The file to write to. A new one is built under another name, so a failure leaves no database behind."""
    if not path.exists():
        try:
            with _creators_turn(path, wait_seconds):
                if not path.exists():
                    with _new_file(path) as draft:
                        yield draft
                    return
        except FileExistsError:
            raise StoreError(
                f"Another command created {path} at the same moment. Nothing was changed; run this one again."
            ) from None
        except OSError as error:
            raise StoreError(
                f"The database {path} cannot be created: {error.strerror}. "
                "Check that its folder exists, is writable and has room."
            ) from None
    was_empty = not path.stat().st_size
    yield path
    if was_empty:
        with suppress(sqlite3.OperationalError):  # the change is stored, whoever holds the file now
            _log_ahead(path)


@contextmanager
def _new_file(path: Path) -> Iterator[Path]:
    # A killed first load leaves a draft, and a deleted database may leave a log that would corrupt this one.
    for stale in (*leftovers(path), *_logs(path)):
        stale.unlink(missing_ok=True)
    with drafting(path) as draft:
        yield draft
        _log_ahead(draft)


@contextmanager
def _creators_turn(path: Path, wait_seconds: float) -> Iterator[None]:
    """Queue on an empty SQLite file, whose lock works on every system and dies with its process."""
    lock = path.with_name(f".{path.name}.lock")
    lock.touch()
    with closing(sqlite3.connect(lock, timeout=wait_seconds, isolation_level=None)) as conn:
        identity = _identity(lock)
        conn.execute("PRAGMA journal_mode = OFF")
        conn.execute("BEGIN IMMEDIATE")
        if identity is not None and _identity(lock) == identity:
            try:
                yield
            finally:
                if os.name == "nt":
                    conn.close()  # Windows removes no open file
                with suppress(OSError):
                    lock.unlink()
            return
    with _creators_turn(path, wait_seconds):  # the command before removed the lock that this one waited on
        yield


def _identity(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None


def _log_ahead(path: Path) -> None:
    """Write-ahead logging lets analyses read while a load writes."""
    if path.stat().st_size:
        with closing(sqlite3.connect(path)) as conn:
            conn.execute("PRAGMA journal_mode = WAL")


def _logs(path: Path) -> list[Path]:
    return [path.with_name(f"{path.name}-{suffix}") for suffix in ("wal", "journal")]
