"""Everything wrong with a load's files, gathered in one pass."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from plotdb.errors import DataError
from plotdb.ingest.readers import TextTable
from plotdb.ingest.readers.formulas import guard

COLUMNS = ["file", "row", "column", "value", "kind", "remedy"]
_EXAMPLES = 3
_LONGEST_VALUE = 60


class Faults:
    """A collector of faults. A fault in a row refuses that row; one in a whole column stops the load."""

    def __init__(self) -> None:
        self._found: list[tuple[str, pd.DataFrame]] = []

    def __len__(self) -> int:
        return sum(len(found) for _, found in self._found)

    def add(
        self, table: TextTable, where: Any, column: str | None, kind: str, remedy: str, values: Any = None
    ) -> None:
        """Record a fault in each of some rows.

        `where` is a boolean Series indexed by row number (any subset of the table, repeats allowed), a
        boolean array as long as the table, or row numbers. `kind` is a short phrase shared by all like
        faults, and `remedy` a sentence. The values shown are the column's cells, unless `values` gives one
        text for all, or one for each faulty row.
        """
        rows = _row_numbers(table, where)
        if not len(rows):
            return
        if values is None and column in table.frame.columns:
            values = table.frame[column].reindex(rows)
        self._append(
            table, rows, column, np.asarray(values, object) if np.ndim(values) else values, kind, remedy
        )

    def add_fatal(
        self, table: TextTable, column: str | None, kind: str, remedy: str, value: str | None = None
    ) -> None:
        """Record a fault of a whole column or file, which no skipping of rows can mend."""
        self._append(table, [None], column, value, kind, remedy)

    def add_broken_rows(self, table: TextTable) -> None:
        """Record the rows that the reader could not divide into the header's columns."""
        if table.broken:
            rows, texts, kinds, remedies = zip(*table.broken, strict=True)
            self._append(table, rows, None, texts, kinds, remedies)

    @property
    def fatal(self) -> bool:
        """Whether any fault is of a whole column or file."""
        return any(found["row"].hasnans for _, found in self._found)

    def rows(self, table: TextTable) -> pd.Index:
        """The numbers of a table's faulty rows."""
        parts = [found["row"].dropna() for sha256, found in self._found if sha256 == table.sha256]
        return pd.Index(np.unique(np.concatenate(parts)) if parts else [], "int64")

    def frame(self, table: TextTable | None = None) -> pd.DataFrame:
        """Every fault, or those of one table, in the order of files and rows."""
        parts = [found for sha256, found in self._found if table is None or sha256 == table.sha256]
        if not parts:
            return pd.DataFrame(columns=COLUMNS)
        faults = pd.concat(parts).drop_duplicates(["file", "row", "column", "kind"])
        return faults.sort_values(["file", "row"], na_position="first", kind="stable", ignore_index=True)

    def summary(self) -> str:
        """The faults grouped by kind, each with a few examples and its remedy."""
        lines = []
        for (kind, remedy), group in self.frame().groupby(["kind", "remedy"], sort=False):
            lines.append(f"{kind[0].upper()}{kind[1:]} ({len(group):,}). {remedy}")
            lines += [f"  {_place(fault)}" for fault in group.head(_EXAMPLES).to_dict("records")]
            if len(group) > _EXAMPLES:
                lines.append(f"  and {len(group) - _EXAMPLES:,} more")
        return "\n".join(lines)

    def write(self, path: Path | None = None) -> str:
        """Save the full list as CSV, by default among temporary files, and say where it is."""
        faults = self.frame()
        faults = faults.assign(
            **{name: guard(faults[name].astype("str")) for name in ("file", "column", "value")}
        )
        try:
            if path is None:
                with tempfile.NamedTemporaryFile(
                    prefix="plotdb-faults-", suffix=".csv", delete=False
                ) as file:
                    path = Path(file.name)
            elif path.is_file() and path.stat().st_size and not _lists_faults(path):
                return f"{path} is a file of your own, so the full list was not saved there."
            faults.to_csv(path, index=False, encoding="utf-8-sig")
        except OSError as error:
            return f"The full list could not be saved ({error}); name another place with --faults."
        return f"The full list is in {path}"

    def raise_if_any(self, path: Path | None = None, advice: str = "") -> None:
        """Stop with every fault, having saved the full list."""
        if count := len(self.frame()):
            heading = f"{count:,} {'fault' if count == 1 else 'faults'}; nothing was written. {advice}"
            raise DataError(f"{heading.strip()}\n{self.summary()}\n{self.write(path)}")

    def _append(
        self, table: TextTable, rows: Any, column: str | None, values: Any, kind: Any, remedy: Any
    ) -> None:
        found = pd.DataFrame(
            dict(
                zip(COLUMNS, (table.name, pd.array(rows, "Int64"), column, values, kind, remedy), strict=True)
            )
        )
        self._found.append((table.sha256, found.astype({"column": "str", "value": "str"})))


def _lists_faults(path: Path) -> bool:
    with path.open("rb") as file:
        return ",".join(COLUMNS).encode() in file.readline(100)


def _row_numbers(table: TextTable, where: Any) -> np.ndarray:
    if isinstance(where, pd.Series) and pd.api.types.is_bool_dtype(where):
        return where.index[where.to_numpy(bool, na_value=False)].to_numpy()
    where = np.asarray(where)
    return table.frame.index[where].to_numpy() if where.dtype == bool else where


def _place(fault: dict[Any, Any]) -> str:
    parts = [fault["file"]]
    parts += [f"{name} {fault[name]}" for name in ("row", "column") if pd.notna(fault[name])]
    if pd.isna(value := fault["value"]):
        return ", ".join(parts)
    return f"{', '.join(parts)}: {value[:_LONGEST_VALUE]!r}{'...' if len(value) > _LONGEST_VALUE else ''}"
