"""The record of a run: a study file with every option spelt out, and what is needed to check a repeat."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection

from plotdb.errors import UsageError
from plotdb.result import Result
from plotdb.store import journal, runs
from plotdb.studies.study import Study, StudyOptions
from plotdb.version import __version__

RECORD_FILE = "run.toml"
_HEADING = "# Written by plotdb. Repeat this analysis with: plotdb run run.toml\n"

_LIBRARIES = ("numpy", "scipy", "pandas", "nutpie")
_MOST_CHANGES_NAMED = 20


class Record(BaseModel):
    """The `[record]` table of run.toml."""

    version: str
    libraries: str = ""
    database: str | None = None
    last_change: int | None = None
    history_checksum: str | None = None
    options_checksum: str = ""
    unset: list[str] = []  # options with no value, which TOML cannot write
    file_checksums: dict[str, str] = {}
    table_checksums: dict[str, str] = {}

    @classmethod
    def parse(cls, values: Any, file: Path) -> "Record":
        try:
            return cls.model_validate(values)
        except ValidationError:
            raise UsageError(
                f"The [record] in {file} is not as plotdb wrote it. Delete that part to run the file afresh."
            ) from None


def record_text(result: Result) -> str:
    record = Record(
        **result.provenance,
        libraries=", ".join(f"{name} {version(name)}" for name in _LIBRARIES),
        options_checksum=_options_checksum(result.options, result.options),
        unset=[name for name, value in result.options.items() if value is None],
        table_checksums={name: _table_checksum(frame) for name, frame in result.tables.items()},
    )
    whole = {
        "analysis": result.analysis,
        **result.options,
        "record": record.model_dump(exclude_defaults=True),
    }
    return _HEADING + tomli_w.dumps(_without_nulls(whole))


def file_checksums(options: StudyOptions) -> dict[str, str]:
    return {
        str(file): _checksum(file.read_bytes()) for file in _files(options.model_dump()) if file.is_file()
    }


def differences(record: Record, study: Study, files: Mapping[str, str]) -> list[str]:
    """What has changed, since the recorded run, in all that the analysis reads."""
    found = [
        f"The file {name} has changed since the recorded run."
        for name, checksum in record.file_checksums.items()
        if files.get(name, checksum) != checksum
    ]
    if record.last_change is not None:
        found += _data_differences(record, record.last_change, study.conn)
    if record.version != __version__:
        found.append(f"The recorded run was made by plotdb {record.version}, and this is {__version__}.")
    return found


def judge_repeat(record: Record, study: Study, options: StudyOptions, explained: bool) -> None:
    """Say whether the figures are those recorded. `explained`: a cause of any difference was given."""
    result = study.result()
    if record.options_checksum != _options_checksum(result.options, options.model_fields_set):
        study.note("The options differ from those recorded, so the figures were not compared.")
        return
    differing = ", ".join(
        name
        for name, checksum in record.table_checksums.items()
        if name not in result.tables or _table_checksum(result.tables[name]) != checksum
    )
    if not differing:
        study.note(f"The {'' if explained else 'data and the '}figures are the same as in the recorded run.")
    elif explained:
        study.warn(f"The figures differ from those recorded, in: {differing}.")
    else:
        study.warn(
            f"The figures differ from those recorded, in: {differing}; yet the history shows no change. "
            "Either records were edited outside plotdb, or the recorded run had another kind of computer "
            f"or other libraries ({record.libraries})."
        )


def _data_differences(record: Record, last_change: int, conn: Connection) -> list[str]:
    if runs.history_checksum(conn, last_change) != record.history_checksum:
        return [
            "The data may have changed: this database lacks the history of the one that the recorded run "
            f"read ({record.database}, at change {last_change}). It is another database, or was restored "
            "from an earlier backup."
        ]
    standing = set(journal.standing_since(conn, last_change))
    later = [change for change in runs.changes(conn) if change.id in standing]
    lines = [
        f"  change {change.id}, {change.kind}, by {change.made_by} on {change.made_at[:10]}: {change.reason}"
        for change in later[:_MOST_CHANGES_NAMED]
    ]
    if len(later) > len(lines):
        lines.append(f"  and {len(later) - len(lines)} more, which `plotdb history` lists")
    return ["\n".join(["The data have changed since the recorded run, by:", *lines])] if lines else []


def _options_checksum(options: Mapping[str, Any], names: Iterable[str]) -> str:
    """Of the named options alone, so that one added in a later version does not count."""
    bearing = _without_nulls({name: options[name] for name in names if name != "jobs"})
    return _checksum(json.dumps(bearing, sort_keys=True, default=str).encode())


def _table_checksum(frame: pd.DataFrame) -> str:
    """To about seven figures, since engines and computers differ in the last few."""
    parts = []
    for name, values in frame.items():
        if values.dtype.kind == "O":
            values = values.infer_objects()
        parts.append(str(name).encode())
        if values.dtype.kind in "fiub":
            numbers = values.to_numpy(float, na_value=np.nan).clip(-1e38, 1e38)
            numbers = np.where(np.abs(numbers) < 1e-10, 0, np.where(np.isnan(numbers), np.inf, numbers))
            parts.append(numbers.astype("<f4").tobytes())
        else:
            parts.append("\0".join(values.astype("str").fillna("")).encode(errors="replace"))
    return _checksum(b"\0".join(parts))


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _files(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _files(item)


def _without_nulls(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value
