"""The names of the analyses and loaders, kept apart so that listing them imports nothing heavy."""

from importlib import import_module
from pathlib import Path
from types import ModuleType

ANALYSES = {
    "summary": "Stems, trees, density and basal area by census and species.",
    "rates": "Mortality, recruitment and growth, with limits.",
    "subpopulations": "Population matrices for trees grouped by their neighbours.",
    "survival": "Cox models of survival against neighbourhood and radius.",
    "size-matrix": "Size-class matrices from fitted curves, and disturbance.",
    "stage-matrix": "Stage matrices for one sex or two.",
    "matrix": "The properties of any projection matrix.",
    "gaps": "Canopy gap cover, formation and closure.",
    "patches": "A population in a mosaic of closing gaps.",
    "seedlings": "Seedling survival from repeated counts.",
    "age-structure": "Rates from age structure and past environments.",
}

LOADERS = {
    "trees": "Tree censuses: tags, positions, diameters and status.",
    "plants": "Tagged plants, with stage, sex, fruits or ramets.",
    "species": "Species names, families and synonyms.",
    "quadrats": "Quadrats, their outlines and their conditions.",
    "gaps": "Canopy gaps, as polygons, border trees, axes or areas.",
    "seedlings": "Counts of new and old seedlings.",
    "ages": "Age structures and environmental histories.",
}


def module_for(package: str, name: str) -> ModuleType:
    """The module that serves an analysis or loader in `studies`, `report.figures` or `ingest`."""
    return import_module(f"plotdb.{package}.{name.replace('-', '_')}")


def bundled(folder: str) -> Path:
    """`migrations` or `analyses`: inside the package in a wheel, beside it in a checkout."""
    inside = Path(__file__).parent / folder
    return inside if inside.is_dir() else inside.parents[1] / folder
