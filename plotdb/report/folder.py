"""A Result as a folder: CSV tables, a workbook, figures, one self-contained page and the run's record."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from plotdb.catalogue import ANALYSES
from plotdb.errors import UsageError
from plotdb.report import files
from plotdb.report.figures.style import pictures
from plotdb.report.html import Section, page
from plotdb.result import Result
from plotdb.studies import records


def save(result: Result, folder: str | os.PathLike[str]) -> Path:
    """Write a Result's tables, figures, report.html and run.toml into a folder; return the report's path."""
    folder = Path(folder)
    with writing_to(folder):
        section = write_parts(result, folder)
        files.write_xlsx(result.tables, folder / "tables.xlsx")
        report = folder / "report.html"
        report.write_text(page(result.presentation.title, [section]), "utf-8")
    return report


def write_parts(result: Result, folder: Path) -> Section:
    folder.mkdir(parents=True, exist_ok=True)
    if result.analysis in ANALYSES and result.provenance:
        _write_record(result, folder / records.RECORD_FILE)
    for name, frame in result.tables.items():
        files.write_csv(frame, folder / f"{name}.csv")
    drawn = list(pictures(result)) if result.analysis in ANALYSES else []
    for picture in drawn:
        (folder / f"{picture.name}.png").write_bytes(picture.png)
    return Section(result, drawn)


def _write_record(result: Result, file: Path) -> None:
    if file.is_file() and b"[record]" not in file.read_bytes():
        raise UsageError(
            f"{file} is a file of your own, and would be overwritten. Rename it, or choose another folder."
        )
    file.write_text(records.record_text(result), "utf-8")


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UsageError(
            f"{error.filename or place} cannot be written: {error.strerror or error}. "
            "Close it if it is open elsewhere, or choose another place."
        ) from None
