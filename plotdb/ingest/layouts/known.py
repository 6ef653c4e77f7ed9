"""The layouts that need no flags, and the headers that any file may use for each field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from plotdb.ingest.headers import header_key, split_unit
from plotdb.ingest.readers import TextTable
from plotdb.ingest.readers.options import DateFormat

Fields = Mapping[str, Sequence[str]]

# A header serves the first field that claims it: a lone TreeID is the tag, but beside a tag it is an ID.
_NAMES = {
    "plot": "plot name, plot code, plot id, plot no, plot number",
    "census": "plot census number, census no, census number, census id, census year, year, yr, survey",
    "date": "exact date, census date, measurement date, survey date, date measured, year",
    "tag": "tree tag, plant id, tag no, tag number, tag id, tree, tree no, tree number, tree id, plant, "
    "plant tag, plant no, individual, individual id, indiv, indv, ind, genet, id",
    "stem": "stem tag, stem no, stem number, ramet, ramet id, stem id",
    "tree_id": "plant id",
    "stem_id": "",
    "species": "species code, sp, spp, sp code, mnemonic, species name, scientific name, latin, taxon",
    "quadrat": "quadrat name, quad, subplot, quadrat id",
    "x": "gx, px, plot x, x coord, x coordinate, easting, east, utm x, utm e",
    "y": "gy, py, plot y, y coord, y coordinate, northing, north, utm y, utm n",
    "qx": "lx, local x",
    "qy": "ly, local y",
    "basal_diameter": "basal diam",
    "dbh": "diameter, diam, dia, diameter at breast height",
    "girth": "gbh, circumference, cbh",
    "hom": "pom, height of measurement, point of measurement",
    "height": "tree height, plant height, total height",
    "status": "tree status, stem status, plant status, census status",
    "codes": "code, list of tsm, field codes",
    "layer": "canopy layer, stratum",
    "sex": "gender",
    "stage": "life stage, stage class",
    "fruits": "fruit, fruit count",
    "seedling": "new seedling, is seedling",
}
FIELDS: Fields = {name: others.split(", ") if others else [] for name, others in _NAMES.items()}

SIZES = ("dbh", "girth", "basal_diameter", "height", "stage")
"""The fields whose value shows that a plant was there to be measured."""

FORESTGEO_CODES = {"a": "alive", "d": "dead", "g": "dead", "m": "missing", "p": "padding"}


@dataclass(frozen=True)
class Layout:
    """What a kind of file takes for granted."""

    name: str
    signs: Sequence[str] = ()
    """Headers that together mark it, with | between alternatives."""
    headers: Fields = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    statuses: Mapping[str, str] = field(default_factory=dict)
    serial: DateFormat | None = None

    @property
    def fields(self) -> Fields:
        """Its own fields have the first claim on headers."""
        return {**self.headers, **{name: FIELDS[name] for name in FIELDS if name not in self.headers}}


PLAIN = Layout("plain")
STEM_TABLE = Layout(
    "ForestGEO stem table",
    signs=["treeid|stemid", "gx|dfstatus", "dbh", "status", "sp|dfstatus"],
    headers={"stem": ["stem tag"], "exact_date": []},
    units={"dbh": "mm"},
    statuses=FORESTGEO_CODES,
    serial="days-1960",
)
TREE_TABLE = Layout(
    "ForestGEO tree table",
    signs=["nostems", "dbh", "status"],
    headers=STEM_TABLE.headers,
    units=STEM_TABLE.units,
    statuses=FORESTGEO_CODES,
    serial="days-1960",
)
VIEW_FULL_TABLE = Layout(
    "ForestGEO ViewFullTable",
    signs=["plotcensusnumber", "mnemonic", "dbh"],
    headers={**STEM_TABLE.headers, "species": ["mnemonic", "species"]},
    units=STEM_TABLE.units,
    statuses=FORESTGEO_CODES,
    serial="days-1960",
)
FORESTPLOTS = Layout(
    "ForestPlots.net export",
    signs=["treeid", "d4", "f1"],
    headers={
        "plot": ["plot code", "plot"],
        "stem_id": ["tree id"],
        "tree_id": ["stem group id"],
        "tag": ["tag no", "tag number", "tag"],
        "stem": [],
        "x": ["standardised x", "x"],
        "y": ["standardised y", "y"],
        "dbh": ["d4", "dbh"],
        "status": ["f1", "status"],
    },
    units={"dbh": "mm", "hom": "mm"},
    statuses={"0": "dead", "0.0": "dead", "*": "alive"},
)


def recognise(table: TextTable) -> Layout:
    """The layout whose marks the table bears."""
    keys = {header_key(split_unit(header)[0]) for header in table.frame.columns}
    for layout in (VIEW_FULL_TABLE, FORESTPLOTS, TREE_TABLE, STEM_TABLE):
        if all(keys.intersection(sign.split("|")) for sign in layout.signs):
            return layout
    return PLAIN
