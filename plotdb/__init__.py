"""A database for permanent forest plots that computes demography from the census records.

    db = plotdb.connect("plotdb.sqlite")
    plotdb.rates(db, species="litu", min_dbh=10).tables["rates"]

The names in `__all__` are the public interface. Each is imported on first use, for a quick start.
"""

from importlib import import_module
from typing import Any

from plotdb.catalogue import ANALYSES, LOADERS
from plotdb.errors import DataError as DataError
from plotdb.errors import NotEstimableError as NotEstimableError
from plotdb.errors import PlotdbError as PlotdbError
from plotdb.errors import StoreError as StoreError
from plotdb.errors import UsageError as UsageError
from plotdb.version import __version__ as __version__

_HOMES = {
    "connect": "store.database",
    "Database": "store.database",
    "Result": "result",
    "run": "api",
    "save": "report.folder",
    "sql": "queries.sql",
    "plot": "studies.plot_settings",
    "neighbours": "studies.neighbour_pairs",
    "check": "checks.commands",
    "correct": "corrections.commands",
    "history": "corrections.commands",
    "undo": "corrections.commands",
    "export": "report.export",
    "backup": "store.backups",
    "restore": "store.backups",
    "upgrade": "store.upgrades",
    "grant": "store.roles",
}
_ANALYSES = {name.replace("-", "_"): name for name in ANALYSES}
_LOADERS = {f"load_{kind}": kind for kind in LOADERS}

__all__ = ["DataError", "NotEstimableError", "PlotdbError", "StoreError", "UsageError"]
__all__ += [*_HOMES, *_ANALYSES, *_LOADERS]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        found = getattr(import_module(f"plotdb.{_HOMES[name]}"), name)
    elif name in _ANALYSES:
        found = import_module("plotdb.api").analysis_function(_ANALYSES[name])
    elif name in _LOADERS:
        found = import_module("plotdb.api").loader_function(_LOADERS[name])
    else:
        raise AttributeError(f"module 'plotdb' has no attribute {name!r}")
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return __all__
