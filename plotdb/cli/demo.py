"""The `demo` command."""

from pathlib import Path
from typing import Annotated

import typer

from plotdb.demo import run_demo


def demo(
    out: Annotated[Path, typer.Option(help="A new or empty folder.")] = Path("plotdb-demo"),
    seed: Annotated[int, typer.Option(min=0, help="Seed of the simulation.")] = 1,
) -> None:
    """Simulate plots with known rates, write their field files, load them, and report every analysis.

    \b
    Example:
      plotdb demo
    """
    report = run_demo(out, seed, lambda line: typer.echo(line, err=True))
    typer.echo(f"Open {report} in a browser. To go on: cd {out}, then plotdb summary --plot forest")
