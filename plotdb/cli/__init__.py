"""The `plotdb` command: parses, calls, prints. A command's module is imported only when it runs."""

import atexit
import gc
import os
import re
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any, ClassVar

import typer
from typer.core import TyperGroup

from plotdb.catalogue import ANALYSES, LOADERS
from plotdb.errors import PlotdbError, choices
from plotdb.version import __version__

# name: (module in this package, summary)
COMMANDS = {
    "demo": ("demo", "Simulate a forest, load it and report every analysis."),
    "init": ("store", "Create an empty database."),
    "load": ("", "Load field files into the database."),
    "plot": ("plots", "List plots; set a boundary, census dates or events."),
    "check": ("checks", "Flag doubtful records, altering none."),
    "correct": ("checks", "Correct records, with a reason."),
    "history": ("checks", "Show who changed what, when and why."),
    "undo": ("checks", "Undo a load or a correction."),
    "neighbours": ("plots", "Store the pairs of neighbouring stems, for SQL."),
    "sql": ("sql", "Run a read-only query."),
    "export": ("export", "Write a plot's records to files."),
    "backup": ("lab", "Write the whole database to one archive."),
    "restore": ("lab", "Fill a database from an archive."),
    "upgrade": ("lab", "Back up an older database and bring it up to date."),
    "grant": ("lab", "Give or revoke access on a PostgreSQL server."),
    "run": ("analyses", "Run an analysis from a study file, or repeat one."),
}


class _LazyGroup(TyperGroup):
    sections: ClassVar[dict[str, dict[str, str]]]

    def build(self, name: str) -> Any:
        raise NotImplementedError

    def list_commands(self, ctx: Any) -> list[str]:
        return [name for section in self.sections.values() for name in section]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        known = self.list_commands(ctx)
        if cmd_name not in known:
            ctx.fail(f"There is no command {cmd_name!r}. {choices(cmd_name, known)}")
        return self.build(cmd_name)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, summaries in self.sections.items():
            with formatter.section(heading):
                formatter.write_dl(list(summaries.items()))


class _Load(_LazyGroup):
    sections: ClassVar = {"Kinds of file": LOADERS}

    def build(self, name: str) -> Any:
        from plotdb.cli.load import load_command

        return _command(name, load_command(name))


class _Main(_LazyGroup):
    sections: ClassVar = {
        "Data": {name: summary for name, (_, summary) in COMMANDS.items()},
        "Analyses": ANALYSES,
    }

    def build(self, name: str) -> Any:
        if name == "load":
            text = f"{COMMANDS[name][1]}\n\nExample: plotdb load trees census.csv --plot north"
            return _Load(name=name, help=text, no_args_is_help=True, rich_markup_mode=None)
        if name in ANALYSES:
            from plotdb.cli.analyses import analysis_command

            return _command(name, analysis_command(name))
        return _command(name, getattr(import_module(f"plotdb.cli.{COMMANDS[name][0]}"), name))

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except PlotdbError as error:
            from plotdb.report.terminal import printable

            typer.echo(f"Error: {printable(_without_passwords(str(error)), keep_lines=True)}", err=True)
            raise typer.Exit(error.exit_code) from None
        except typer.TyperException as error:
            error.message = _without_passwords(error.message)
            raise


def _without_passwords(message: str) -> str:
    """A URL typed in the wrong place is echoed in the complaint about it."""
    return re.sub(r"(:/+[^\s:/@]*:|password=)(?:\S*(?=@)|[^\s&']*)", r"\1***", message)


def _command(name: str, function: Callable[..., None]) -> Any:
    from plotdb.cli.flags import with_flags

    single = typer.Typer(add_completion=False, rich_markup_mode=None)
    single.command(name)(with_flags(function))
    return typer.main.get_command(single)


app = typer.Typer(
    cls=_Main,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    no_args_is_help=True,
)


@app.callback(invoke_without_command=True)
def _root(
    ctx: typer.Context,
    db: Annotated[
        str | None, typer.Option(metavar="PATH_OR_URL", help="The database, for any command.")
    ] = None,
    version: Annotated[bool, typer.Option("--version", help="Show the version and exit.")] = False,
) -> None:
    """Keep permanent-plot records in one database, and compute demography from it.

    Start with `plotdb demo`. Every command has its own --help, with an example.
    """
    if version:
        typer.echo(f"plotdb {__version__}")
        raise typer.Exit
    ctx.obj = db


def main() -> None:
    # Imports and bulk rows make many objects and no cycles; frequent collections only rescan them.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    # The matrices here are tiny: extra BLAS threads only cost start-up time. --jobs sets the cores used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # Redirected output on Windows would otherwise fail on a species name outside the code page.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    app(prog_name="plotdb")
