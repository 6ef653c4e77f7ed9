"""The `export` command."""

from pathlib import Path
from typing import Annotated

import typer

from plotdb.cli.output import Printing, show
from plotdb.report import export as exporting
from plotdb.store.database import Database


def export(
    out: Annotated[Path, typer.Argument(help="A .csv, .xlsx or .parquet file; or a folder, for several.")],
    options: exporting.Options,
    db: Database,
) -> None:
    """Write records to files, with corrections applied. They load back as the same data.

    \b
    Example:
      plotdb export trees.xlsx --plot north
      plotdb export stem-tables --format forestgeo
    """
    show(exporting.export(db, out, **options.model_dump()), Printing())
