"""The `plot` and `neighbours` commands."""

from plotdb.cli.output import Printing, show
from plotdb.store.database import Database
from plotdb.studies import neighbour_pairs, plot_settings


def plot(settings: plot_settings.Settings, printing: Printing, db: Database) -> None:
    """List the plots and their censuses; set a boundary, census details or events.

    \b
    Example:
      plotdb plot scbi --boundary 0,0,400,640 --min-dbh 1=1 --event storm=2012-06-29
    """
    show(plot_settings.plot(db, **settings.model_dump(exclude_unset=True)), printing)


def neighbours(settings: neighbour_pairs.Settings, printing: Printing, db: Database) -> None:
    """Store the pairs of neighbouring stems, for SQL's neighbour_pair view. Analyses do not need this.

    \b
    Example:
      plotdb neighbours --radius 12 --min-dbh 7.6
    """
    show(neighbour_pairs.neighbours(db, **settings.model_dump()), printing)
