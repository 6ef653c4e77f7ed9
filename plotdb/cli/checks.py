"""The `check`, `correct`, `history` and `undo` commands."""

from typing import Literal

import typer
from pydantic import Field

from plotdb.checks import commands as checks
from plotdb.cli.output import Output, Printing, show
from plotdb.corrections import commands as corrections
from plotdb.corrections.requests import CorrectOptions
from plotdb.store.database import Database


class CheckOutput(Output):
    fail_on: Literal["warning", "error", "never"] = Field(
        "warning", description="Exit with status 1 if an open finding is at least this severe."
    )


def check(options: checks.CheckOptions, output: CheckOutput, db: Database) -> None:
    """Flag doubtful records, altering none. With --out, also write field sheets by quadrat.

    \b
    Examples:
      plotdb check --plot north --max-growth 3 --out findings
      plotdb check --accept f3b1c09a77e --reason "Measured twice"
    """
    result = checks.check(db, **options.model_dump())
    show(result, output)
    findings = result.tables["findings"]
    if output.out:
        from plotdb.report.field_sheets import save_field_sheets

        typer.echo(f"Wrote {save_field_sheets(findings, output.out)}", err=True)
    if output.fail_on != "never" and findings["severity"].isin(["error", output.fail_on]).any():
        raise typer.Exit(1)


def correct(options: CorrectOptions, printing: Printing, db: Database) -> None:
    """Fix a value, re-tag, re-identify a tree or merge a synonym; singly or from a file, with a reason.

    \b
    Examples:
      plotdb correct --tag 104 --census 2 --set dbh_cm=31.2 --reason "Misread tape"
      plotdb correct --tag 104 --set tag=5104 --reason "Tag replaced"
      plotdb correct --tag 104 --set species=quru --reason "Acorns seen"
      plotdb correct --species quprin --set code=qumo --merge --reason "A synonym"
      plotdb correct --file corrections.csv
    """
    show(corrections.correct(db, **options.model_dump()), printing)


def history(options: corrections.HistoryOptions, printing: Printing, db: Database) -> None:
    """Show who changed what, when and why; the files loaded, the rows refused and the analyses run.

    \b
    Example:
      plotdb history --plot north --tag 104
    """
    show(corrections.history(db, **options.model_dump()), printing)


def undo(options: corrections.UndoOptions, printing: Printing, db: Database) -> None:
    """Undo a load or a correction exactly, unless later changes depend on it. An undo can itself be undone.

    \b
    Example:
      plotdb undo 7 --reason "Loaded into the wrong plot"
    """
    show(corrections.undo(db, **options.model_dump()), printing)
