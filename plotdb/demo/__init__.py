"""Simulated plots, taken from field files through the real loaders to one report."""

from collections import Counter
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import numpy as np

from plotdb.errors import UsageError
from plotdb.report.folder import write_parts, writing_to
from plotdb.report.html import page
from plotdb.store.database import Database

# Each module has section(db, field, rng) -> list[Result]. The first loads the plot that the next three use.
_PARTS = {
    "forest": "a mapped forest: summary, rates and subpopulations",
    "checks": "checks of its records",
    "survival": "survival against neighbourhood",
    "size_matrices": "size-class matrices and disturbance",
    "seedlings": "seedling counts",
    "shrubs": "gaps, a two-sex shrub and patch dynamics",
    "ages": "age structure",
}

_INTRODUCTION = (
    "Every record behind this report is simulated, with known rates. The field files are in field/, the "
    "database is plotdb.sqlite, and each analysis's tables and figures are under results/."
)


def run_demo(folder: Path, seed: int, say: Callable[[str], None]) -> Path:
    """Fill a new folder with field files, a database and report.html, and return the report's path."""
    with writing_to(folder):
        if folder.exists() and any(folder.iterdir()):
            raise UsageError(
                f"{folder} is not empty, and the demo overwrites nothing. Delete it, or give --out."
            )
        field = folder / "field"
        field.mkdir(parents=True)
        db = Database(folder / "plotdb.sqlite")
        sections = []
        seen: Counter[str] = Counter()
        for number, (part, description) in enumerate(_PARTS.items()):
            say(f"[{number + 1}/{len(_PARTS)}] Simulated: {description}")
            rng = np.random.default_rng([seed, number])
            for result in import_module(f"plotdb.demo.{part}").section(db, field, rng):
                seen[result.analysis] += 1
                name = f"{result.analysis}-{seen[result.analysis]}".removesuffix("-1")
                sections.append(write_parts(result, folder / "results" / name))
        report = folder / "report.html"
        report.write_text(page("plotdb demo: simulated plots", sections, _INTRODUCTION), "utf-8")
    return report
