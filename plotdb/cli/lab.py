"""The commands that keep a database safe and share it."""

from pathlib import Path
from typing import Annotated

import typer

import plotdb
from plotdb.cli.output import Printing, show
from plotdb.store.database import Database

_FirstBackup = Annotated[
    Path | None,
    typer.Option(
        "--backup", metavar="FILE", help="Where to back up first. [default: a dated file beside the database]"
    ),
]


def backup(
    file: Annotated[Path, typer.Argument(help="The archive to write: a ZIP file of CSV tables.")],
    printing: Printing,
    db: Database,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite an archive of that name.")] = False,
) -> None:
    """Write the whole database, with its history, to one archive. Others may work meanwhile.

    \b
    Example:
      plotdb backup forest-2026.zip
    """
    show(plotdb.backup(db, file, replace=replace), printing)


def restore(
    file: Annotated[Path, typer.Argument(help="An archive that `plotdb backup` wrote.")],
    printing: Printing,
    db: Database,
    replace: Annotated[
        bool, typer.Option("--replace", help="Overwrite a database that holds records, after backing it up.")
    ] = False,
    backup: _FirstBackup = None,
) -> None:
    """Fill a new or empty database, on either engine, from an archive.

    \b
    Example:
      plotdb restore forest-2026.zip --db postgresql://owner@localhost/forest
    """
    show(plotdb.restore(db, file, replace=replace, backup=backup), printing)


def upgrade(db: Database, backup: _FirstBackup = None) -> None:
    """Back up an older database and bring it up to date.

    \b
    Example:
      plotdb upgrade --db forest.sqlite
    """
    show(plotdb.upgrade(db, backup=backup), Printing())


def grant(
    printing: Printing,
    db: Database,
    name: Annotated[str | None, typer.Argument(help="A PostgreSQL user, created if need be.")] = None,
    role: Annotated[str | None, typer.Argument(help="reader, editor or admin.")] = None,
    revoke: Annotated[bool, typer.Option("--revoke", help="Take away all of the user's access.")] = False,
    password: Annotated[bool, typer.Option("--password", help="Ask for a password, and set it.")] = False,
) -> None:
    """Give or revoke access on a PostgreSQL server. With no name, list who has access.

    A reader runs every analysis; an editor also loads, corrects and undoes; an admin also upgrades,
    restores and grants.

    \b
    Example:
      plotdb grant student reader --password --db postgresql://owner@localhost/forest
    """
    typed = None
    if password:
        typed = typer.prompt("New password", hide_input=True, confirmation_prompt=True, err=True)
    show(plotdb.grant(db, name, role, revoke=revoke, password=typed), printing)
