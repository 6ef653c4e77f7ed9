"""The errors that plotdb raises on purpose. Each message names the place, the cause and the remedy."""

import difflib
from collections.abc import Iterable


class PlotdbError(Exception):
    """The root of every error below; the command line prints it without a traceback."""

    exit_code = 1


class DataError(PlotdbError):
    """A file or the stored records cannot be used as they are."""


class StoreError(PlotdbError):
    """The database is absent, busy, read-only, unreachable, full or of another version."""


class UsageError(PlotdbError):
    """An option is unknown, malformed, or names something that does not exist."""

    exit_code = 2


class NotEstimableError(PlotdbError):
    """The input is valid, but the quantity is undefined for it. Analyses report null and warn."""


def some_of(names: Iterable[str], most: int = 8, separator: str = ", ") -> str:
    """A list that stays short enough for a message."""
    names = list(names)
    return separator.join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def choices(wanted: str, known: Iterable[str], most: int = 12) -> str:
    """The remedy for an unknown name: the nearest known ones, or else a short list."""
    names = list(known)
    by_lower = {name.lower(): name for name in names}
    near = [by_lower[name] for name in difflib.get_close_matches(wanted.lower(), by_lower, n=3)]
    if near and len(names) > most:
        return f"Did you mean {' or '.join(near)}?"
    return f"Choose from: {some_of(names, most)}." if names else "There are none yet."
