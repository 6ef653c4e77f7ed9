"""The `load` commands."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from plotdb.catalogue import LOADERS, module_for
from plotdb.cli.output import Printing, show
from plotdb.options import BaseOptions
from plotdb.store.database import Database


def load_command(kind: str) -> Callable[..., None]:
    module = module_for("ingest", kind)

    def command(
        files: Annotated[list[Path], typer.Argument(help="The files, stored together or not at all.")],
        options: BaseOptions,
        printing: Printing,
        db: Database,
    ) -> None:
        show(module.load(db, files, options), printing)

    command.__annotations__["options"] = module.Options
    command.__doc__ = f"{LOADERS[kind]}\n\n\b\nExample:\n  {module.EXAMPLE}"
    return command
