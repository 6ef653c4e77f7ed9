"""The commands that run analyses."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from pydantic import Field

from plotdb.catalogue import ANALYSES, module_for
from plotdb.cli.output import Output, show
from plotdb.options import Pairs
from plotdb.store.database import Database
from plotdb.studies.runner import run_analysis, run_study_file
from plotdb.studies.study import PlotOptions, StudyOptions


def analysis_command(name: str) -> Callable[..., None]:
    module = module_for("studies", name)

    def command(options: StudyOptions, output: Output, db: Database) -> None:
        show(run_analysis(name, db, options), output)

    command.__annotations__["options"] = module.Options
    command.__doc__ = f"{ANALYSES[name]}\n\n\b\nExample:\n  {module.ABOUT.example}"
    return command


class Overrides(PlotOptions):
    min_dbh: float | None = Field(None, description="Minimum dbh in cm.")
    set: Pairs[str] = Field({}, description="Any other option of the analysis.")


def run(
    file: Annotated[Path, typer.Argument(help="A study file, or the run.toml that --out left.")],
    overrides: Overrides,
    output: Output,
    db: Database,
) -> None:
    """Run an analysis from a study file, or repeat one. Flags override the file.

    \b
    Example:
      plotdb run analyses/subpopulations.toml --species litu --set radius=10
    """
    given = overrides.model_dump(exclude_unset=True, exclude={"set"}) | overrides.set
    show(run_study_file(db, file, given), output)
