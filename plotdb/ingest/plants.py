"""`load plants`: censuses of tagged herbs, shrubs or seedlings, which need no dbh."""

from collections.abc import Sequence
from pathlib import Path

from plotdb.ingest.layouts.options import CensusOptions
from plotdb.ingest.stems import load_censuses
from plotdb.result import Result
from plotdb.store.database import Database

EXAMPLE = "plotdb load plants shrubs.csv --plot north --column tag=plant --column seedling=new"

Options = CensusOptions


def load(db: Database, paths: Sequence[Path], options: Options) -> Result:
    """Store censuses of plants. A plant is stored as a tree, and each of its ramets as a stem."""
    return load_censuses("plants", db, paths, options)
