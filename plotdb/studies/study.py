"""What every analysis is written against: its description, its options and its working state."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field
from sqlalchemy import Connection

from plotdb.errors import NotEstimableError
from plotdb.options import BaseOptions, CommaList
from plotdb.result import Draft, Presentation
from plotdb.store.database import Database


@dataclass(frozen=True)
class About:
    """An analysis's words for the report and for --help."""

    title: str
    methods: str
    example: str
    citation: str = ""


def _ascending(bounds: list[float]) -> list[float]:
    if not bounds or bounds[0] < 0 or any(lower >= upper for lower, upper in pairwise(bounds)):
        raise ValueError("give the classes' lower bounds in rising order, such as 10,20,40")
    return bounds


ClassBounds = Annotated[CommaList[float], AfterValidator(_ascending)]


class StudyOptions(BaseOptions):
    seed: int = Field(1, ge=0, description="Seed of any random draws; the same seed gives the same answer.")
    jobs: int = Field(1, ge=1, description="Cores to use, where the work can be shared out.")


class PlotOptions(StudyOptions):
    plot: str | None = Field(None, description="The plot; needless if the database holds only one.")
    species: CommaList[str] = Field([], description="Species codes, synonyms or names.")
    from_census: str | None = Field(None, alias="from", description="Label of the first census.")
    to_census: str | None = Field(None, alias="to", description="Label of the last census.")


class Study(Draft):
    """One run of an analysis: a snapshot of the database, and the Result so far."""

    def __init__(
        self, name: str, about: About, options: StudyOptions, db: Database, stack: ExitStack
    ) -> None:
        presentation = Presentation(about.title, about.methods, about.citation)
        super().__init__(name, options.model_dump(mode="json"), presentation)
        self._db = db
        self._stack = stack
        self.used_database = False

    @cached_property
    def conn(self) -> Connection:
        """Opened on first use, so that an analysis of published numbers needs no database."""
        self.used_database = True
        return self._stack.enter_context(self._db.reading())

    @contextmanager
    def estimating(self, group: str, table: str | None = None) -> Iterator[None]:
        """Turn a quantity that is undefined for one group into a warning, and carry on."""
        try:
            yield
        except NotEstimableError as error:
            self.warn(f"{group}: {error}", table)
