"""Progress bars on standard error, drawn only for a person at a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def progress(description: str, total: int, at_least: int = 1_000) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the bar. Work of fewer than `at_least` steps gets none."""
    if total < at_least or not sys.stderr.isatty():
        yield lambda steps: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total)
        yield lambda steps: bar.advance(task, steps)
