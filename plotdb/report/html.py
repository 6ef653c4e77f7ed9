"""Results as one self-contained web page."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from jinja2 import Environment, PackageLoader

from plotdb.report.figures.style import Picture
from plotdb.report.terminal import rounded
from plotdb.result import Result
from plotdb.version import __version__

_MOST_ROWS = 100


@dataclass(frozen=True)
class Section:
    result: Result
    pictures: Sequence[Picture]

    def warnings(self, table: str | None = None) -> list[str]:
        """The warnings about one table, or else about the whole result."""
        about = self.result.presentation.warning_tables
        beside = {text: name for text, name in about.items() if name in self.result.tables}
        return [text for text in self.result.warnings if beside.get(text) == table]


@dataclass(frozen=True)
class Column:
    name: str
    numeric: bool
    cells: list[str]
    limits: list[str]  # one for each cell; empty where there are none


def columns(frame: pd.DataFrame) -> list[Column]:
    """A table's first rows, rounded, with NAME_lower and NAME_upper folded into NAME to keep it narrow."""
    text = {name: [rounded(value) for value in values] for name, values in frame.head(_MOST_ROWS).items()}
    limited = [name for name in text if {f"{name}_lower", f"{name}_upper"} <= text.keys()]
    limits = {
        name: [
            "" if lower == upper == rounded(None) else f"{lower} to {upper}"
            for lower, upper in zip(text.pop(f"{name}_lower"), text.pop(f"{name}_upper"), strict=True)
        ]
        for name in limited
    }
    return [
        Column(str(name), frame[name].dtype.kind in "iuf", cells, limits.get(name, [""] * len(cells)))
        for name, cells in text.items()
    ]


def page(title: str, sections: Sequence[Section], introduction: str = "") -> str:
    environment = Environment(loader=PackageLoader("plotdb.report", "."), autoescape=True, trim_blocks=True)
    environment.filters |= {"columns": columns, "base64": lambda data: b64encode(data).decode()}
    return environment.get_template("report.html.jinja").render(
        title=title, introduction=introduction, sections=sections, version=__version__, most_rows=_MOST_ROWS
    )
