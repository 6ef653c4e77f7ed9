"""The archive: a ZIP file of CSV tables, with a manifest of their types and checksums."""

import hashlib
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from zipfile import ZIP_DEFLATED, BadZipFile, ZipFile

import pandas as pd
from pydantic import BaseModel
from sqlalchemy import Connection, Table

from plotdb.errors import DataError, StoreError, UsageError
from plotdb.progress import progress
from plotdb.store.backups.tables import column_types, csv_frames, csv_pieces
from plotdb.store.changes import current_user, now
from plotdb.store.schema import REVISIONS
from plotdb.store.versions import schema_at
from plotdb.version import __version__

FORMAT = 1
_MANIFEST = "manifest.json"
_BLANK_SEAL = b"sha256 " + b"0" * 64
_NO_COMMENT = b"\0\0"  # how a ZIP file without one ends
_BYTES_AT_ONCE = 1 << 20

_README = """\
This is a backup of a plotdb database of permanent forest plots, with its whole history.
To use it with plotdb: plotdb restore THIS_FILE --db NEW_DATABASE

Without plotdb: tables/ has one CSV file (UTF-8) for each table, and manifest.json lists their columns,
types, numbers of rows and SHA-256 checksums. Text is always in double quotes; an empty field with no
quotes is a missing value. Dates are YYYY-MM-DD. A column's name ends in its unit (dbh_cm, x_m).

A column such as stem_id holds the id of a row in stem.csv. A measurement is of one stem at one census;
a stem belongs to a tree, and a tree to a plot and a species. Columns ending in _wkt are outlines as
well-known text, in metres, and columns named extra hold a field file's other columns as JSON.
The history is in change, change_value, load, refused_row and run.

Tags are text: read them as text, or 000922 becomes 922. Text is exactly as it was stored, so one that
starts with = is no formula.
"""

# Everything that zipfile, zlib, pydantic and Arrow raise at bytes that make no sense.
_DAMAGE = (BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError, OSError)


class Member(BaseModel):
    file: str
    rows: int
    sha256: str
    columns: dict[str, str]


class _Versions(BaseModel):
    archive_format: int
    schema_version: str
    plotdb_version: str


class Manifest(_Versions):
    made_at: str
    made_by: str
    tables: dict[str, Member]

    def counts(self) -> pd.DataFrame:
        rows = [(name, member.rows) for name, member in self.tables.items() if member.rows]
        return pd.DataFrame(rows, columns=["table", "rows"])


def write_archive(conn: Connection, revision: str, path: Path) -> None:
    tables = schema_at(revision).tables
    with ZipFile(path, "w", ZIP_DEFLATED, compresslevel=3) as zipped:
        zipped.writestr("README.txt", _README)
        members = {}
        with progress("Backing up", len(tables), at_least=1) as advance:
            for table in tables:
                members[table.name] = _write_table(conn, table, zipped)
                advance(1)
        manifest = Manifest(
            archive_format=FORMAT,
            schema_version=revision,
            plotdb_version=__version__,
            made_at=now(),
            made_by=current_user(conn),
            tables=members,
        )
        zipped.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
        zipped.comment = _BLANK_SEAL
    with path.open("r+b") as file:
        file.write(_seal(file))


def _write_table(conn: Connection, table: Table, zipped: ZipFile) -> Member:
    name, digest, rows = f"tables/{table.name}.csv", hashlib.sha256(), 0
    with zipped.open(name, "w", force_zip64=True) as file:
        for text, count in csv_pieces(conn, table):
            file.write(text)
            digest.update(text)
            rows += count
    return Member(file=name, rows=rows, sha256=digest.hexdigest(), columns=column_types(table))


def _seal(file: IO[bytes]) -> bytes:
    """The ZIP comment: the checksum of every byte before it. Leaves the file at the comment's start."""
    digest, left = hashlib.sha256(), file.seek(-len(_BLANK_SEAL), 2)
    file.seek(0)
    while left and (block := file.read(min(left, _BYTES_AT_ONCE))):
        digest.update(block)
        left -= len(block)
    return f"sha256 {digest.hexdigest()}".encode()


class Archive:
    """An archive that has been checked from end to end."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path = path
        with self._refusing_damage():
            self._zipped = ZipFile(file)
            # One that was unpacked and zipped again has no seal, and stands on its tables' checksums.
            file.seek(-len(_NO_COMMENT), 2)
            if file.read() != _NO_COMMENT and self._zipped.comment != _seal(file):
                raise ValueError("its checksum does not match")
            self.manifest = self._read_manifest()
            self._check_tables()

    def frames(self, table: Table) -> Iterator[pd.DataFrame]:
        member, rows = self.manifest.tables[table.name], 0
        with self._refusing_damage(), self._zipped.open(member.file) as file:
            for frame in csv_frames(file, member.columns):
                rows += len(frame)
                yield frame
            if rows != member.rows:
                raise ValueError(f"{member.file} has {rows} rows, not {member.rows}")

    def _read_manifest(self) -> Manifest:
        text = self._zipped.read(_MANIFEST)
        made = _Versions.model_validate_json(text)
        if made.archive_format > FORMAT or made.schema_version not in REVISIONS:
            raise StoreError(
                f"{self.path} was made by plotdb {made.plotdb_version}, and is newer than plotdb "
                f"{__version__} can read. Nothing was changed; install a newer plotdb."
            )
        return Manifest.model_validate_json(text)

    def _check_tables(self) -> None:
        wanted = {table.name: column_types(table) for table in schema_at(self.manifest.schema_version).tables}
        listed = {name: member.columns for name, member in self.manifest.tables.items()}
        for name in sorted({*wanted, *listed}):
            if wanted.get(name) != listed.get(name):
                raise ValueError(f"table {name} is not as schema {self.manifest.schema_version} has it")
        for member in self.manifest.tables.values():
            digest = hashlib.sha256()
            with self._zipped.open(member.file) as file:
                while block := file.read(_BYTES_AT_ONCE):
                    digest.update(block)
            if digest.hexdigest() != member.sha256:
                raise ValueError(f"the checksum of {member.file} does not match")

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            said = str(error).partition("\n")[0].strip('".') or "it ends too soon"
            raise DataError(
                f"{self.path} is damaged, or is not a plotdb archive: {said}. "
                "Nothing was changed; use another copy of the backup."
            ) from None


@contextmanager
def opened(path: Path) -> Iterator[Archive]:
    try:
        file = path.open("rb")
    except OSError as error:
        raise UsageError(f"{path} cannot be read: {error.strerror}. Check the path.") from None
    with file:
        yield Archive(path, file)
