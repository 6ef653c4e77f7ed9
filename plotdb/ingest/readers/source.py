"""A file's bytes: checksummed, unpacked, and held to the limits on size."""

import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from plotdb.errors import DataError, UsageError, choices

MAX_BYTES = 4 * 2**30
MAX_ROWS = 50_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 1_000_000_000
MAX_SHEET_CELLS = 100_000_000
MAX_EXPANSION = 200
"""Census tables pack about tenfold. Past `ALWAYS_UNPACKED` bytes, far more than that is no census."""
ALWAYS_UNPACKED = 256 * 2**20

ZIP = b"PK\x03\x04"
_PACKINGS: dict[tuple[bytes, ...], Callable[[io.BytesIO], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)


@dataclass(frozen=True)
class Source:
    """A file's name, the checksum of its bytes on disk, and its unpacked content."""

    name: str
    sha256: str
    content: bytes
    member: str | None = None
    """Which file of a zip of several this is."""


def open_source(path: Path, member: str | None = None) -> Source:
    """Read a file, unpacking gzip, bzip2, xz and zip whatever its name ends in."""
    content = _read(path)
    sha256 = hashlib.sha256(content).hexdigest()
    limit = min(MAX_BYTES, max(ALWAYS_UNPACKED, MAX_EXPANSION * len(content)))
    chosen = None
    try:
        content = _decompress(path.name, content, limit)
        if content.startswith(ZIP):
            content, chosen = _unzip(path.name, content, limit, member)
    except _DAMAGE as error:
        raise damaged(path.name, "compressed file", error) from None
    if not content or content.isspace():
        raise DataError(f"{path.name} is empty. Save or export it again.")
    return Source(path.name, sha256, content, chosen)


def damaged(name: str, kind: str, cause: object) -> DataError:
    """The error for a file that its own format's reader rejects."""
    return DataError(
        f"{name} is an unreadable {kind}: it is damaged, cut short or locked with a password ({cause}). "
        "Copy or save it again, or save it as CSV."
    )


def check_shape(name: str, rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    """Refuse a table past the limits."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, most_cells, "cells"),
    ):
        if count > limit:
            raise DataError(
                f"{name} has {count:,} {what}; the limit is {limit:,}. "
                "Split it by plot or census, or delete stray cells."
            )


def check_unpacked(name: str, size: int, limit: int = MAX_BYTES) -> None:
    """Refuse content that would unpack past the limit."""
    if size > limit:
        raise _too_large(name, "unpacks to", limit)


def choose_part(name: str, what: str, parts: Sequence[str], wanted: str | None) -> str:
    """The one table to read from a file that may hold several; none is ever passed over in silence."""
    if not parts:
        raise DataError(f"{name} holds no {what} to read. Check that it is the right file.")
    if wanted is None:
        if len(parts) == 1:
            return parts[0]
        raise DataError(f"{name} holds more than one {what}. Name one with --sheet. {choices('', parts)}")
    for part in sorted(parts, key=lambda part: part != wanted):
        if part.strip().casefold() == wanted.strip().casefold():
            return part
    raise UsageError(f"{name} has no {what} named {wanted} with a table in it. {choices(wanted, parts)}")


def _read(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise UsageError(f"{path} is a folder. Name the files in it.")
        if path.stat().st_size > MAX_BYTES:
            raise _too_large(path.name, "is", MAX_BYTES)
        if path.is_char_device():
            raise UsageError(f"{path} is a device. Name a file.")
        return path.read_bytes()
    except FileNotFoundError:
        raise UsageError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise DataError(
            f"{path} cannot be opened: {error.strerror}. Close it elsewhere and check its permissions."
        ) from None


def _decompress(name: str, content: bytes, limit: int) -> bytes:
    opener = next((opener for marks, opener in _PACKINGS.items() if content.startswith(marks)), None)
    if opener is None:
        return content
    unpacked = io.BytesIO()
    with opener(io.BytesIO(content)) as stream:
        while block := stream.read(2**22):
            unpacked.write(block)
            check_unpacked(name, unpacked.tell(), limit)
    return unpacked.getvalue()


def _unzip(name: str, content: bytes, limit: int, member: str | None) -> tuple[bytes, str | None]:
    """The one file in a zip. Workbooks are zips too, and stay whole."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_unpacked(name, sum(entry.file_size for entry in archive.infolist()), limit)
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            return content, None
        files = [
            entry.filename
            for entry in archive.infolist()
            if not entry.is_dir() and not PurePosixPath(entry.filename).name.startswith(".")
        ]
        chosen = choose_part(name, "file", files, member if len(files) > 1 else None)
        inner = _decompress(name, archive.read(chosen), limit)
    if inner.startswith(ZIP):
        raise DataError(f"{name} holds a workbook or another zip, {chosen}. Unzip it first.")
    return inner, chosen if len(files) > 1 else None


def _too_large(name: str, verb: str, limit: int) -> DataError:
    return DataError(
        f"{name} {verb} more than {limit // 2**20:,} MB, the limit for this file. Files may hold "
        f"{MAX_BYTES // 2**30} GB and unpack to {MAX_EXPANSION} times their size. "
        "Unpack it, or split it by plot or census."
    )
