"""`load trees`: censuses of tagged trees, in any layout."""

from collections.abc import Sequence
from pathlib import Path

from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.stems import load_censuses
from plotdb.result import Result
from plotdb.store.database import Database

EXAMPLE = "plotdb load trees census.csv --plot north --column dbh=Diameter --dbh-unit cm"

Options = CensusOptions


def load(db: Database, paths: Sequence[Path], options: Options) -> Result:
    """Store censuses of trees. Each needs diameters or a status."""
    return load_censuses("trees", db, paths, options)
