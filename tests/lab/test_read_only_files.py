import os
import tempfile
from functools import partial
from pathlib import Path

import pytest
from lab import faults
from lab.records import contents, correct, fill

import plotdb
from plotdb.store import sqlite_files

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


@pytest.mark.parametrize("in_use", [False, True])
@pytest.mark.parametrize(("file_mode", "folder_mode"), [(0o444, 0o555), (0o444, 0o777), (0o666, 0o555)])
def test_a_read_only_file_or_folder_is_read_and_left_as_it_was(file_mode, folder_mode, in_use, db):
    fill(db)
    with tempfile.TemporaryDirectory() as folder:  # not pytest's, which is closed to other users
        shared = fill(plotdb.Database(Path(folder, "shared.sqlite")))
        with shared.reading() if in_use else db.reading():
            correct(shared, 9.0)  # while the file is in use, this is only in its log
            before, files = contents(shared), sorted(Path(folder).iterdir())
            for file in files:
                file.chmod(file_mode)
            Path(folder).chmod(folder_mode)
            rehearsal = partial(faults.read_and_correct, db, 8.2, 9.0)
            command = partial(
                faults.refused_with, "read-only for you", partial(faults.read_and_correct, shared, 9.0, 9.5)
            )
            assert faults.in_child(faults.as_nobody, rehearsal, command) == 3
            assert sorted(Path(folder).iterdir()) == files
            assert contents(shared) == before


def test_a_read_without_locks_notices_a_change(db):
    with pytest.raises(plotdb.StoreError, match="changed while you read"), sqlite_files.unchanged(db.path):
        fill(db)
