"""Printing a Result: the result on standard output, everything else on standard error."""

import sys
from pathlib import Path
from typing import Literal

import typer
from pydantic import Field

from plotdb.errors import UsageError, choices
from plotdb.options import BaseOptions
from plotdb.report import files, terminal
from plotdb.result import Result


class Printing(BaseOptions):
    format: Literal["table", "json", "csv"] = Field("table", description="What to print; csv is one table.")
    table: str | None = Field(None, description="Print only this table, in full.")


class Output(Printing):
    out: Path | None = Field(None, description="A folder for CSV tables, figures and report.html.")


def show(result: Result, printing: Printing) -> None:
    if printing.table is not None and printing.table not in result.tables:
        raise UsageError(
            f"The result has no table {printing.table!r}. {choices(printing.table, result.tables)}"
        )
    names = [printing.table] if printing.table else list(result.tables)
    if printing.format == "json":
        typer.echo(files.json_text(result, names))
    elif printing.format == "csv" and names:
        files.write_csv(result.tables[names[0]], sys.stdout)
    elif names:
        typer.echo(terminal.tables_text(result, names))
    for note in result.notes:
        typer.echo(terminal.paragraph(note), err=printing.format != "table")
    for warning in result.warnings:
        typer.echo(terminal.paragraph(f"Warning: {warning}"), err=True)
    if isinstance(printing, Output) and printing.out is not None:
        from plotdb.report.folder import save

        typer.echo(f"Wrote {save(result, printing.out)}", err=True)
