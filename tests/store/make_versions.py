"""Writes an archive and an SQLite dump of simulated records for each schema version that lacks them.

    PYTHONPATH=tests python tests/store/make_versions.py

Run it after adding a migration, and commit the files. Never remake those of a released version.
"""

import os
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from lab.records import at_revision, fill

import plotdb
from plotdb.store.schema import REVISIONS

FOLDER = Path(__file__).parent / "versions"

if __name__ == "__main__":
    os.environ["LOGNAME"] = "simulated"
    with TemporaryDirectory() as scratch:
        source = fill(plotdb.Database(Path(scratch, "source.sqlite")))
        for revision in (r for r in REVISIONS if not (FOLDER / f"{r}.zip").exists()):
            db = at_revision(plotdb.Database(Path(scratch, f"{revision}.sqlite")), revision, source)
            plotdb.backup(db, FOLDER / f"{revision}.zip")
            with closing(sqlite3.connect(db.path)) as conn:
                (FOLDER / f"{revision}.sql").write_bytes("\n".join([*conn.iterdump(), ""]).encode())
