"""What every analysis and load returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class Presentation:
    """How a Result is shown. For the report layer; not part of the public interface."""

    title: str = ""
    methods: str = ""
    citation: str = ""
    captions: dict[str, str] = field(default_factory=dict)
    detail_tables: set[str] = field(default_factory=set)
    warning_tables: dict[str, str] = field(default_factory=dict)
    figure_data: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, repr=False)
class Result:
    """Named tables, with the options that made them and the warnings that belong to them."""

    analysis: str
    options: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)
    presentation: Presentation = field(default_factory=Presentation)

    def __repr__(self) -> str:
        tables = ", ".join(f"{name} ({len(table)} rows)" for name, table in self.tables.items())
        return "\n".join([f"Result of {self.analysis}: {tables}", *(f"Warning: {w}" for w in self.warnings)])


class Draft:
    """A Result in the making."""

    def __init__(
        self, analysis: str, options: Mapping[str, Any], presentation: Presentation | None = None
    ) -> None:
        self._analysis = analysis
        self._options = dict(options)
        self._tables: dict[str, pd.DataFrame] = {}
        self._warnings: list[str] = []
        self._notes: list[str] = []
        self._presentation = presentation or Presentation(title=analysis)
        self.figure_data = self._presentation.figure_data  # what figures need beyond the tables

    def table(self, name: str, frame: pd.DataFrame, caption: str = "", *, detail: bool = False) -> None:
        """Add a table; the first is the main one. The terminal only names a `detail` table."""
        self._tables[name] = frame.reset_index(drop=True)
        self._presentation.captions[name] = caption
        if detail:
            self._presentation.detail_tables.add(name)

    def warn(self, message: str, table: str | None = None) -> None:
        """Add a warning, which the report prints beside the table that it affects."""
        if message not in self._warnings:
            self._warnings.append(message)
            if table:
                self._presentation.warning_tables[message] = table

    def note(self, message: str) -> None:
        """Add a plain statement, such as a conclusion or what was stored."""
        self._notes.append(message)

    def result(self, provenance: Mapping[str, Any] | None = None) -> Result:
        return Result(
            self._analysis,
            self._options,
            self._tables,
            tuple(self._warnings),
            tuple(self._notes),
            dict(provenance or {}),
            self._presentation,
        )
