"""Files that appear under their name whole, or not at all."""

import errno
import glob
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def drafting(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """A hidden file that takes the name `path` at the end, unless it is empty or there was an error."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    draft.touch()
    try:
        yield draft
        if draft.stat().st_size:
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            _publish(draft, path, replace)
    finally:
        for name in (draft.name, f"{draft.name}-journal"):
            draft.with_name(name).unlink(missing_ok=True)


def leftovers(path: Path) -> list[Path]:
    """The drafts of a file, which only a killed or a running command has."""
    return list(path.parent.glob(f".{glob.escape(path.name)}.????????.part*"))


def _publish(draft: Path, path: Path, replace: bool) -> None:
    if not replace:
        try:
            path.hardlink_to(draft)  # unlike a rename, never replaces a file
            return
        except OSError:  # some file systems have no hard links
            if path.exists():
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path)) from None
    draft.replace(path)
