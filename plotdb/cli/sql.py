"""The `sql` command."""

import re
from typing import Annotated

import typer
from pydantic import Field

from plotdb.cli.output import Output, show
from plotdb.options import BaseOptions, Pairs
from plotdb.queries import sql as queries
from plotdb.result import Draft
from plotdb.store.database import Database

# Not 000922, which is a tag; nor more digits than a database's integers hold.
_NUMBER = re.compile(r"[-+]?((0|[1-9]\d{0,17})(?P<fraction>\.\d*)?|(?P<bare>\.\d+))(?P<power>[eE][-+]?\d+)?")


class Parameters(BaseOptions):
    param: Pairs[str] = Field(
        {}, description="The value of :NAME; in single quotes, always text. Repeatable."
    )


def sql(
    query: Annotated[str, typer.Argument(help="One SELECT, or a .sql file that holds it.")],
    parameters: Parameters,
    output: Output,
    db: Database,
) -> None:
    """Run a read-only query.

    \b
    Example:
      plotdb sql "SELECT tag, dbh_cm FROM tree_census WHERE dbh_cm >= :least" --param least=100
    """
    values = {name: _typed(text) for name, text in parameters.param.items()}
    draft = Draft("sql", {"query": query, "param": values})
    draft.table("rows", queries.sql(db, query, **values))
    show(draft.result(), output)


def _typed(text: str) -> str | int | float:
    """SQLite ranks all text above all numbers, so a size passed as text would silently match nothing."""
    if number := _NUMBER.fullmatch(text):
        return float(text) if any(number.groupdict().values()) else int(text)
    return text[1:-1] if re.fullmatch("'.*'", text) else text
