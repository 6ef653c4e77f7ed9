"""Results as one self-contained web page."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass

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


def page(title: str, sections: Sequence[Section], introduction: str = "") -> str:
    environment = Environment(loader=PackageLoader("plotdb.report", "."), autoescape=True, trim_blocks=True)
    environment.filters |= {"rounded": rounded, "base64": lambda data: b64encode(data).decode()}
    return environment.get_template("report.html.jinja").render(
        title=title, introduction=introduction, sections=sections, version=__version__, most_rows=_MOST_ROWS
    )
