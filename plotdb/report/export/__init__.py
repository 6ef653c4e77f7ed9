"""`export`: the stored records as files that other programs read, and that load back the same."""

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

import pandas as pd
from pydantic import Field
from sqlalchemy import Connection

from plotdb.errors import DataError, UsageError, choices
from plotdb.options import BaseOptions, CommaList
from plotdb.queries import plots
from plotdb.queries.records import has_settings
from plotdb.report import files
from plotdb.report.export.forestgeo import stem_tables
from plotdb.report.export.plain import KINDS, Piece, Selection, plain_pieces
from plotdb.report.folder import writing_to
from plotdb.result import Draft, Result
from plotdb.store.database import Database
from plotdb.store.drafts import drafting

_SUFFIXES = ("csv", "xlsx", "parquet")
_LONGEST_XLSX_CELL = 32_767


class Options(BaseOptions):
    format: Literal["csv", "xlsx", "parquet", "forestgeo"] | None = Field(
        None,
        description="forestgeo is a CSV stem table for each census. [default: by the file's name, else csv]",
    )
    records: CommaList[Literal["species", "quadrats", "trees", "seedlings", "gaps", "ages"]] = Field(
        [], description="Which records; plants count as trees. [default: trees in a file, all in a folder]"
    )
    plot: str | None = Field(None, description="Only this plot.")
    census: CommaList[str] = Field([], description="Only these censuses.")
    species: CommaList[str] = Field([], description="Only these species.")
    replace: bool = Field(False, description="Overwrite files of the same names.")


def export(db: Database, out: str | os.PathLike[str], **options: Any) -> Result:
    """Write records to a .csv, .xlsx or .parquet file, or to a folder of such files.

    Keywords: format, records, plot, census, species, replace. The table `files` says how to load each back.
    """
    chosen, out = Options.parse(options), Path(out)
    suffix, is_file = _destination(out, chosen)
    draft = Draft("export", {"out": str(out), **chosen.model_dump(mode="json")})
    with db.reading() as conn:
        selection = _selection(conn, chosen)
        pieces = _pieces(conn, selection, chosen, is_file)
        if has_settings(conn, selection.plot_ids):
            draft.warn(
                "Boundaries, surveyed areas, minimum diameters and events are not exported. Set them again "
                "with `plotdb plot`, or move the whole database with `plotdb backup`."
            )
    if is_file and len(pieces) > 1:
        raise UsageError(f"That makes {len(pieces)} files, so name a folder in place of {out}.")
    paths = [out] if is_file else [out / f"{piece.name}.{suffix}" for piece in pieces]
    _write_all(dict(zip(paths, pieces, strict=True)), suffix, chosen.replace)
    listed = [
        {"file": str(path), "rows": len(piece.frame), "load_with": f"plotdb load {piece.load_with}"}
        for path, piece in zip(paths, pieces, strict=True)
    ]
    draft.table("files", pd.DataFrame(listed), "The files written, in the order to load them.")
    return draft.result()


def _destination(out: Path, options: Options) -> tuple[str, bool]:
    """The files' suffix, and whether `out` is itself the file."""
    named = "" if out.is_dir() else out.suffix[1:].lower()
    wanted = "csv" if options.format == "forestgeo" else options.format
    if named.isalpha() and named not in _SUFFIXES:
        raise UsageError(
            f"plotdb does not write .{named} files. Name a .csv, .xlsx or .parquet file, or a folder."
        )
    if named in _SUFFIXES and wanted not in (None, named):
        raise UsageError(f"{out} does not fit --format {options.format}. Rename it, or name a folder.")
    return (named, True) if named in _SUFFIXES else (wanted or "csv", False)


def _selection(conn: Connection, options: Options) -> Selection:
    chosen = [plots.find_plot(conn, options.plot)] if options.plot else plots.all_plots(conn)
    labels = [census.label for plot in chosen for census in plots.censuses(conn, plot, with_stems=False)]
    for label in set(options.census) - set(labels):
        raise UsageError(f"There is no census {label!r}. {choices(label, dict.fromkeys(labels))}")
    species = list(plots.find_species(conn, options.species))
    return Selection([plot.id for plot in chosen], options.census, species)


def _pieces(conn: Connection, selection: Selection, options: Options, is_file: bool) -> list[Piece]:
    wanted = options.records or (["trees"] if is_file or options.format == "forestgeo" else KINDS)
    pieces: list[Piece] = []
    for kind in (kind for kind in KINDS if kind in wanted):
        as_forestgeo = kind == "trees" and options.format == "forestgeo"
        pieces += stem_tables(conn, selection) if as_forestgeo else plain_pieces(conn, selection, kind)
    if not pieces:
        raise DataError(
            f"There are no {' or '.join(wanted)} to export. Choose other --records, or name a folder for "
            "all kinds; and check --plot, --census and --species."
        )
    return pieces


def _write_all(pieces: dict[Path, Piece], suffix: str, replace: bool) -> None:
    """No file takes its name until all have been written."""
    for path, piece in pieces.items():
        if path.exists() and not replace:
            raise UsageError(f"{path} exists already. Choose another name, or overwrite it with --replace.")
        if suffix == "xlsx":
            _check_fits_a_sheet(path, piece.frame)
    with writing_to(next(iter(pieces))), ExitStack() as drafts:
        for path, piece in pieces.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = drafts.enter_context(drafting(path, replace=replace))
            if suffix == "csv":
                files.write_csv(piece.frame, draft)
            elif suffix == "xlsx":
                files.write_xlsx({piece.name: piece.frame}, draft)
            else:
                dates = dict.fromkeys(piece.frame.select_dtypes("datetime"), "date32[pyarrow]")
                piece.frame.astype(dates).to_parquet(draft, index=False)


def _check_fits_a_sheet(path: Path, frame: pd.DataFrame) -> None:
    too_long = any((frame[name].str.len() > _LONGEST_XLSX_CELL).any() for name in frame.select_dtypes("str"))
    too_early = any((frame[name] < "1900-03-01").any() for name in frame.select_dtypes("datetime"))
    if len(frame) > files.XLSX_ROWS or too_long or too_early:
        raise UsageError(
            f"{path} cannot hold these records: a sheet takes {files.XLSX_ROWS:,} rows, cells of "
            f"{_LONGEST_XLSX_CELL:,} characters and dates from March 1900. Export them as CSV or Parquet."
        )
