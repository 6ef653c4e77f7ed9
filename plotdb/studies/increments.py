"""Which remeasurements may be used for growth."""

import pandas as pd

from plotdb.methods import rates


def usable_increments(found: pd.DataFrame, trim: bool) -> tuple[pd.Series, pd.DataFrame]:
    """From a table of fates: each dbh increment in cm, NaN unless usable, and the rule that left it out."""
    start, end = found["dbh_start"], found["dbh_end"]
    usable = found["starting"] & start.notna() & end.notna()
    rules = {
        "excluded_stem_changed": found["stem_start"] != found["stem_end"],
        "excluded_hom_changed": trim & rates.hom_changed(found["hom_start"], found["hom_end"]),
        "excluded_too_fast": trim & rates.grew_too_fast(start, end, found["years"]),
        "excluded_shrinkage": trim & rates.shrank_too_much(start, end),
    }
    excluded = {}
    for name, broken in rules.items():
        excluded[name], usable = usable & broken, usable & ~broken
    return (end - start).where(usable), pd.DataFrame(excluded)
