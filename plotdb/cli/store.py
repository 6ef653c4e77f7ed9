"""The `init` command."""

import typer

from plotdb.store.database import Database


def init(db: Database) -> None:
    """Create an empty database. One that exists already is left as it is.

    \b
    Example:
      plotdb init --db postgresql://owner@localhost/forest
    """
    created = db.create()
    typer.echo(f"{'Created' if created else 'There is already'} a plotdb database at {db.name}.")
