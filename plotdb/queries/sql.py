"""A user's own query. The database, not a reading of the text, is what keeps it from writing."""

import os
import re
import sqlite3
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from plotdb.catalogue import bundled
from plotdb.errors import UsageError
from plotdb.store.database import Database
from plotdb.store.failures import error_code
from plotdb.store.schema import VIEWS

_COMMENT = r"--[^\n]*|/\*.*?\*/"
_PARAMETER = re.compile(rf"""'[^']*'|"[^"]*"|{_COMMENT}|::|:(?P<name>[^\W\d]\w*)""", re.DOTALL)

_SQLITE_READS = {
    sqlite3.SQLITE_SELECT,
    sqlite3.SQLITE_READ,
    sqlite3.SQLITE_FUNCTION,
    sqlite3.SQLITE_RECURSIVE,
}
_DESCRIBING_PRAGMAS = {"table_info", "table_list", "index_list", "foreign_key_list", "integrity_check"}

# The starts of the error codes that blame the query, not the database.
_MISTAKES = (
    "SQLITE_ERROR",
    "SQLITE_AUTH",
    "SQLITE_READONLY",
    "SQLITE_MISMATCH",
    "0A",
    "21",
    "22",
    "25",
    "42",
)
_WRITING = re.compile(r"not authorized|read-?only|one statement|multiple commands|data-modifying|INTO is not")
_TYPES_DIFFER = ("42883", "42804")


def sql(db: Database, query: str | os.PathLike[str], /, **parameters: Any) -> pd.DataFrame:
    """The rows of one SELECT, given as text or as a .sql file. It cannot change anything.

    Write parameters as `:name`; a list serves `IN :name`.

        plotdb.sql(db, "SELECT tag, dbh_cm FROM tree_census WHERE species = :code", code="litu")
    """
    statement = _statement(query)
    with db.reading() as conn:
        fetch = _fetch_sqlite if conn.dialect.name == "sqlite" else _fetch_postgresql
        try:
            names, rows = fetch(conn, statement, parameters)
        except DBAPIError as error:
            cause = error.orig or error
            if error_code(cause).startswith(_MISTAKES) or isinstance(cause, sqlite3.ProgrammingError):
                raise _mistake(statement, cause) from None
            raise
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    return pd.DataFrame(dict(zip(_distinct(names), map(_column, columns), strict=True)))


def _statement(query: str | os.PathLike[str]) -> str:
    given = os.fspath(query)
    is_text = isinstance(query, str) and not re.fullmatch(r"(?!select\s).*\.sql", given, re.IGNORECASE)
    statement = given if is_text else _read(Path(given))
    if not re.sub(_COMMENT, "", statement, flags=re.DOTALL).strip("; \t\r\n"):
        raise UsageError('The query is empty. Give one such as "SELECT * FROM plot", or a .sql file.')
    return statement


def _read(file: Path) -> str:
    if not file.exists() and (example := bundled("analyses") / file.name).is_file():
        file = example
    try:
        return file.read_text("utf-8-sig")
    except OSError as error:
        raise UsageError(f"{file} cannot be read: {error.strerror}. Check the path.") from None
    except UnicodeDecodeError:
        raise UsageError(f"{file} is not UTF-8 text. Save it again as UTF-8.") from None


def _bound(statement: str, parameters: Mapping[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The statement and its values, leaving alone colons in quotes, comments and casts.

    Each use of a parameter is bound apart, so that PostgreSQL works out its type in each place.
    """
    wanted = {found["name"] for found in _PARAMETER.finditer(statement)} - {None}
    if missing := sorted(wanted - set(parameters)):
        flags = " ".join(f"--param {name}=VALUE" for name in missing)
        raise UsageError(f"The query needs a value for :{', :'.join(missing)}. Give {flags}.")
    if unused := sorted(set(parameters) - wanted):
        raise UsageError(f"The query has no parameter :{unused[0]}. Check the spelling, or leave it out.")
    values: dict[str, Any] = {}

    def bind(value: Any) -> str:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if isinstance(value, list | tuple):
            if not value:
                raise UsageError("A parameter is an empty list. Give it at least one value.")
            return f"({', '.join(map(bind, value))})"
        values[name := f"p{len(values)}"] = value
        return f" :{name} "

    def rewrite(found: re.Match[str]) -> str:
        return bind(parameters[found["name"]]) if found["name"] else found[0].replace(":", r"\:")

    return text(_PARAMETER.sub(rewrite, statement)), values


def _fetch_sqlite(conn: Connection, statement: str, parameters: Mapping[str, Any]) -> tuple[Any, Any]:
    driver: Any = conn.connection.driver_connection
    # Opening json_each or a pragma table looks like a write to the catalogue; query_only stops real ones.
    driver.set_authorizer(
        lambda action, subject, *_: (
            sqlite3.SQLITE_OK
            if action in _SQLITE_READS
            or (action == sqlite3.SQLITE_PRAGMA and subject.lower() in _DESCRIBING_PRAGMAS)
            or (action, subject) == (sqlite3.SQLITE_UPDATE, "sqlite_master")
            else sqlite3.SQLITE_DENY
        )
    )
    driver.set_progress_handler(lambda: None, 1_000_000)  # lets Ctrl-C stop a long query
    try:
        result = conn.execute(*_bound(statement, parameters))
        return (result.keys(), result.all()) if result.returns_rows else ([], [])
    finally:
        driver.set_authorizer(None)


def _fetch_postgresql(conn: Connection, statement: str, parameters: Mapping[str, Any]) -> tuple[Any, Any]:
    """Through a cursor, for which the server accepts one query and nothing else."""
    conn.exec_driver_sql("SET LOCAL cursor_tuple_fraction = 1")

    def fetch(values: Mapping[str, Any]) -> tuple[Any, Any]:
        with conn.begin_nested():
            result = conn.execute(*_bound(statement, values), execution_options={"stream_results": True})
            return result.keys(), result.all()

    try:
        return fetch(parameters)
    except DBAPIError as error:
        if error_code(error.orig or error) not in _TYPES_DIFFER:
            raise
    # Census 1 and tag 17 are text. Sent untyped, a whole number takes its column's type, as in SQLite.
    return fetch({name: _untyped(value) for name, value in parameters.items()})


def _untyped(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return list(map(_untyped, value))
    return str(value) if type(value) is int else value


def _mistake(statement: str, error: BaseException) -> UsageError:
    said = str(error).splitlines()[0].rstrip(".")
    first_word = re.sub(_COMMENT, " ", statement, flags=re.DOTALL).split()[0]
    if _WRITING.search(said) or not re.match(r"select|with|values|\(", first_word, re.IGNORECASE):
        return UsageError(
            f"The database refused the query: {said}. plotdb sql is read-only, and runs one SELECT; "
            "change records with `plotdb correct` or `plotdb load`."
        )
    return UsageError(
        f"The query failed: {said}. Check its names and types; the views are {', '.join(VIEWS)}."
    )


def _distinct(names: Sequence[str]) -> list[str]:
    """A join may repeat a column's name, which would lose one of the two in JSON."""
    used: list[str] = []
    for name in names:
        number, free = 1, name
        while free in used or (free != name and free in names):
            number += 1
            free = f"{name}_{number}"
        used.append(free)
    return used


def _column(values: Sequence[Any]) -> pd.Series:
    """Whole numbers stay whole beside nulls, and PostgreSQL's decimals become ordinary numbers."""
    kinds = set(map(type, values)) - {type(None)}
    if Decimal in kinds:
        return _column(
            [v if v is None else int(v) if v.as_tuple().exponent == 0 else float(v) for v in values]
        )
    return pd.Series(values, dtype="Int64" if kinds == {int} and None in values else None)
