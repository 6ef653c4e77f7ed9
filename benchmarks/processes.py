"""Timing whole processes, as a user waits for them."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import plotdb

Command = Sequence[str | Path]


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_mb: float
    output: str


def plotdb_command(*arguments: str | Path) -> Command:
    return [sys.executable, "-m", "plotdb", *arguments]


def compile_plotdb() -> None:
    """An installed package has its bytecode; a checkout may not."""
    compileall.compile_dir(Path(plotdb.__file__).parent, quiet=1)


def timed(command: Command, allowed: Sequence[int] = (0,)) -> Timing:
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        errors.seek(0)
        if process.returncode not in allowed:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{errors.read()}")
        return Timing(
            seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output.read()
        )


def medians(
    commands: Sequence[Command], repeats: int, before: Callable[[], None] = lambda: None
) -> list[Timing]:
    """Each command's median run. They take turns, so that a slow spell of the machine falls on all alike."""
    runs: list[list[Timing]] = [[] for _ in commands]
    for _ in range(repeats):
        for own, command in zip(runs, commands, strict=True):
            before()
            own.append(timed(command))
    return [sorted(own, key=lambda run: run.seconds)[repeats // 2] for own in runs]
