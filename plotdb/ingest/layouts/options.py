"""The flags that describe a census file."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from plotdb.ingest.layouts.known import FIELDS
from plotdb.ingest.loading import LoadOptions
from plotdb.options import DateSpan, InputFile, Pairs

Status = Annotated[Literal["alive", "dead", "missing", "padding"], BeforeValidator(lambda s: str(s).lower())]
Length = Literal["m", "cm", "mm", "ft"]


class CensusOptions(LoadOptions):
    column: Pairs[str] = Field(
        {},
        description=f"FIELD=HEADER, repeatable. Fields: {', '.join(FIELDS)}. 'dbh=dbh{{census}}' reads a "
        "wide file; tag=A+B joins columns; FIELD= leaves a field out.",
    )
    census: str | None = Field(None, min_length=1, description="The census, where the file does not name it.")
    species: str | None = Field(None, min_length=1, description="The species, where the file has none.")
    dbh_unit: Literal["mm", "cm", "in"] | None = Field(
        None, description="The unit of diameters and girths, where neither header nor layout states it."
    )
    xy_unit: Literal["m", "ft"] | None = Field(None, description="The unit of positions, if not metres.")
    hom_unit: Length | None = Field(None, description="The unit of the height of measurement, if not metres.")
    height_unit: Length | None = Field(None, description="The unit of heights, if not metres.")
    status: Pairs[Status] = Field(
        {}, description="CODE=alive, dead, missing or padding; * is any other non-empty code. Repeatable."
    )
    blank: Literal["dead", "missing"] | None = Field(
        None, description="With no status: what an empty size after a measured one means."
    )
    date: Pairs[DateSpan] = Field(
        {}, description="LABEL=DATE: a census's date or year, where the file has none. Repeatable."
    )
    map: InputFile | None = Field(None, description="A TOML file of these settings; flags override it.")
    save_map: Path | None = Field(None, description="Save how the files were understood, as a map to edit.")
