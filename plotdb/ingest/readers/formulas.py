"""The apostrophe that stops a spreadsheet from running a CSV cell as a formula, put on and taken off."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r"['\s]*[=+\-@]"
_NUMBER = r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|-"


def guard(text: pd.Series) -> pd.Series:
    """Put an apostrophe before text that starts like a formula. Signed numbers (-05599) need none."""
    risky = text.str.match(_FORMULA, na=False)
    if not risky.any():
        return text
    return text.mask(risky & ~text.str.fullmatch(_NUMBER, na=False), "'" + text)


def unguard(cells: pa.Array) -> pa.Array:
    """Undo `guard`."""
    return pc.replace_substring_regex(cells, rf"^'({_FORMULA})", r"\1")
