"""One archive of the whole database, and the way back from it to either engine."""

from plotdb.store.backups.restoring import restore
from plotdb.store.backups.saving import backup

__all__ = ["backup", "restore"]
