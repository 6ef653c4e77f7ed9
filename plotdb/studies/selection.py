"""From the shared options to a plot, its censuses, species and ground, with the usual warnings."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import pandas as pd
import shapely
from shapely.geometry.base import BaseGeometry

from plotdb.errors import DataError, UsageError
from plotdb.queries import plots
from plotdb.queries.fates import Unit, fates
from plotdb.queries.plots import Census, Interval
from plotdb.queries.stems import unmeasured_stems
from plotdb.studies.study import PlotOptions, Study

_WELL_FILLED = 0.9  # share of their bounding box that stems must span for it to pass as the plot
_MANY_RECRUITS = 20
_MANY_TREES = 100
_NOTICEABLE = 0.01  # share of a population


class Selection:
    """The part of the database that an analysis was asked about."""

    def __init__(self, study: Study, options: PlotOptions, *, with_stems: bool = True) -> None:
        self._study = study
        self._whole_span = options.from_census is not None and options.to_census is not None
        self.plot = plots.find_plot(study.conn, options.plot)
        self.species = plots.find_species(study.conn, options.species)  # code -> id; empty for all
        known = plots.censuses(study.conn, self.plot, with_stems=with_stems)
        if not known:
            kind = "censuses of trees or tagged plants" if with_stems else "censuses"
            raise DataError(f"Plot {self.plot.name} has no {kind} yet. Load them with `plotdb load`.")
        first = plots.find_census(known, options.from_census) if options.from_census else known[0]
        last = plots.find_census(known, options.to_census) if options.to_census else known[-1]
        if first.ordinal > last.ordinal:
            raise UsageError(f"Census {first.label} comes after census {last.label}. Swap --from and --to.")
        self.censuses = [census for census in known if first.ordinal <= census.ordinal <= last.ordinal]

    def consecutive(self) -> list[Interval]:
        """Each census with the next."""
        return self.between(list(pairwise(self.censuses)))

    def span(self) -> Interval:
        """The first census with the last."""
        return self.between([(self.censuses[0], self.censuses[-1])])[0]

    def intervals(self) -> list[Interval]:
        """The one interval named by both --from and --to, or else every consecutive one."""
        return [self.span()] if self._whole_span else self.consecutive()

    def between(self, pairs: Sequence[tuple[Census, Census]]) -> list[Interval]:
        if len(self.censuses) < 2:
            raise DataError(
                f"This analysis compares censuses, but only census {self.censuses[0].label} of plot "
                f"{self.plot.name} is selected. Load another, or widen --from and --to."
            )
        found = plots.intervals(self._study.conn, pairs)
        for interval in found:
            if math.isnan(interval.years):
                self._study.warn(
                    f"The length of {interval} is unknown (dates are absent or out of order), so yearly "
                    f"figures are null. Date censuses with `plotdb plot {self.plot.name} --date LABEL=DATE`."
                )
        return found

    def fates(
        self, interval: Interval, min_dbh_cm: float, *, unit: Unit = "tree", all_species: bool = False
    ) -> pd.DataFrame:
        """`queries.fates` for the chosen species, or for all as neighbours, with the usual warnings."""
        ids = () if all_species else self.species.values()
        found = fates(self._study.conn, interval, min_dbh_cm, unit=unit, species_ids=ids)
        if missing := (self.of_species(found)["fate"] == "missing").sum():
            self._study.warn(
                f"From {interval}, {missing} {unit}(s) of the starting population went missing or were not "
                "resurveyed; they are left out of every denominator."
            )
        if all_species:
            self._warn_of_positions(interval, found)
        if min_dbh_cm > 0:
            self._warn_of_unmeasured(interval, found, all_species)
        self._warn_of_minimum(interval, min_dbh_cm, found)
        self._warn_of_new_ground(interval, found)
        return found

    def of_species(self, individuals: pd.DataFrame) -> pd.DataFrame:
        return individuals[individuals["species"].isin(list(self.species))] if self.species else individuals

    @cached_property
    def boundary(self) -> BaseGeometry | None:
        """The plot's boundary, else the extent of its stems, else None."""
        if self.plot.boundary is not None:
            return self.plot.boundary
        outline = plots.stem_outline(self._study.conn, self.plot)
        if outline is None:
            return None
        extent = shapely.box(*outline.bounds)
        corners = ",".join(f"{corner:.10g}" for corner in extent.bounds)
        message = f"Plot {self.plot.name} has no boundary, so the extent of its stems is used ({corners} m)."
        if (filled := outline.area / extent.area) < _WELL_FILLED:
            message += (
                f" The stems span only {filled:.0%} of it, so areas and edge buffers may be wrong;"
                " `--boundary hull` follows their outline."
            )
        self._study.warn(f"{message} Set one with `plotdb plot {self.plot.name} --boundary ...`.")
        return extent

    def mapped_area(self, *censuses: Census) -> BaseGeometry:
        """The ground surveyed at all of these censuses, for an analysis that needs positions."""
        if self.boundary is None:
            raise DataError(
                f"This analysis needs a map, but plot {self.plot.name} has no stem positions or boundary. "
                "Load positions (--column x=... --column y=...), or set `plotdb plot NAME --boundary ...`."
            )
        surveyed = [census.surveyed for census in censuses if census.surveyed is not None]
        return shapely.intersection_all([self.boundary, *surveyed]) if surveyed else self.boundary

    def _warn_of_positions(self, interval: Interval, found: pd.DataFrame) -> None:
        mapped = found[["x", "y"]].dropna()
        if unmapped := len(found) - len(mapped):
            self._study.warn(
                f"From {interval}, {unmapped} tree(s) have no position, so are neither targets nor "
                "neighbours. Give them one with `plotdb correct`."
            )
        if len(mapped) >= _MANY_TREES and mapped.duplicated().mean() > 0.5:
            self._study.warn(
                "Most trees share their exact position with another, so distances are unreliable. If quadrat "
                "corners were loaded as x and y, load again with --column x=... --column y=... --replace."
            )

    def _warn_of_unmeasured(self, interval: Interval, found: pd.DataFrame, all_species: bool) -> None:
        """A census that skipped many diameters empties the starting population without a trace."""
        stems = unmeasured_stems(self._study.conn, interval.start)
        scopes = [(self.of_species(stems), self.of_species(found))] + [(stems, found)] * all_species
        if count := max(len(some) * (len(some) > _NOTICEABLE * len(whole)) for some, whole in scopes):
            self._study.warn(
                f"{count} live stem(s) were not measured at census {interval.start.label}, so are not in the "
                f"starting population from {interval}. To avoid that census, use --from and --to."
            )

    def _warn_of_minimum(self, interval: Interval, min_dbh_cm: float, found: pd.DataFrame) -> None:
        """Two censuses with different minimum diameters invent recruits or losses."""
        for census, column, other in (
            (interval.start, "dbh_start", "dbh_end"),
            (interval.end, "dbh_end", "dbh_start"),
        ):
            smallest = census.min_dbh_cm or found[column].min()
            if census.min_dbh_cm is not None:
                doubtful = smallest > min_dbh_cm
            else:
                below = found[other].between(min_dbh_cm, 0.8 * smallest)
                doubtful = below.sum() >= _MANY_RECRUITS and below.mean() > 0.05
            if doubtful:
                self._study.warn(
                    f"Census {census.label} measured nothing under {smallest:g} cm, but the minimum here is "
                    f"{min_dbh_cm:g} cm, so recruits and losses may be artefacts. Try --min-dbh {smallest:g}."
                )

    def _warn_of_new_ground(self, interval: Interval, found: pd.DataFrame) -> None:
        """A plot that was enlarged between censuses invents recruits."""
        recruit = found["fate"] == "recruited"
        old, new = found.loc[~recruit, ["x", "y"]].dropna(), found.loc[recruit, ["x", "y"]]
        if len(old) < _MANY_TREES or interval.start.surveyed is not None:
            return
        margin = 0.05 * (old.max() - old.min())
        beyond = ((new < old.min() - margin) | (new > old.max() + margin)).any(axis=1).sum()
        if beyond >= _MANY_RECRUITS:
            self._study.warn(
                f"From {interval}, {beyond} recruits stand well beyond every starting tree. If the plot was "
                f"enlarged, give the earlier area with `plotdb plot {self.plot.name} --surveyed "
                f"{interval.start.label}=AREA`."
            )
