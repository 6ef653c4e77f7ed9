"""The findings of `check` by quadrat, for the field crew: to print, and to fill in for `correct --file`."""

from pathlib import Path

import pandas as pd
from jinja2 import Environment, PackageLoader

from plotdb.report import files
from plotdb.report.folder import writing_to

_SQUARE_M = 20  # stems with a position but no quadrat are grouped by squares of this side
_COLUMNS = ["plot", "quadrat", "tag", "stem", "species", "x", "y", "census", "rule", "detail", "finding"]


def save_field_sheets(findings: pd.DataFrame, folder: Path) -> Path:
    """Write field-sheets.csv and field-sheets.html, and return the page's path."""
    corner = findings[["x", "y"]] // _SQUARE_M * _SQUARE_M
    corner = corner.where(findings["quadrat"].isna(), axis=0).add_prefix("corner_")
    keys = ["plot", "quadrat", *corner]
    sheet = findings[_COLUMNS].join(corner).assign(length=findings["tag"].str.len())
    sheet = sheet.sort_values([*keys, "length", "tag", "stem"], kind="stable")
    pages = [
        (_heading(*key), rows.astype(object).where(rows.notna(), None).to_dict("records"))
        for key, rows in sheet.groupby(keys, dropna=False, sort=False)
    ]
    templates = Environment(loader=PackageLoader("plotdb.report", "."), autoescape=True, trim_blocks=True)
    page = folder / "field-sheets.html"
    with writing_to(folder):
        blanks = dict.fromkeys(["field", "value", "reason"], "")
        files.write_csv(sheet[_COLUMNS].assign(**blanks), page.with_suffix(".csv"))
        page.write_text(templates.get_template("field_sheets.html.jinja").render(pages=pages), "utf-8")
    return page


def _heading(plot: str, quadrat: str, x: float, y: float) -> str:
    if pd.notna(quadrat):
        return f"Plot {plot}, quadrat {quadrat}"
    if pd.notna(x):
        return f"Plot {plot}, x {x:.0f} to {x + _SQUARE_M:.0f} m, y {y:.0f} to {y + _SQUARE_M:.0f} m"
    return f"Plot {plot}, no position"
