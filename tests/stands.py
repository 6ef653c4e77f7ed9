"""Small plots for tests, written as each stem's history."""

import pandas as pd

import plotdb

YEARS = (2000, 2004, 2008, 2012, 2016)  # leap years, so each interval is exactly 4 years of 365.25 days
_STATUS = {"A": "alive", "D": "dead", "M": "missing"}


def rows(tag, history, stem="1", species="oak", x=50.0, y=50.0, **others):
    """A number is a live stem's dbh; A is alive and unmeasured, D dead, M missing, and - has no row."""
    return [
        {
            "tag": tag,
            "stem": stem,
            "species": species,
            "census": k + 1,
            "date": f"{YEARS[k]}-07-01",
            "x": x,
            "y": y,
        }
        | {"dbh_cm": None if seen in _STATUS else float(seen), "status": _STATUS.get(seen, "alive")}
        | {name: values[k] for name, values in others.items()}
        for k, seen in enumerate(history.split())
        if seen != "-"
    ]


def load(db, *stems, plot="test", boundary="0,0,100,100"):
    pd.DataFrame([row for stem in stems for row in stem]).to_csv("stand.csv", index=False)
    plotdb.load_trees(db, "stand.csv", plot=plot)
    if boundary:
        plotdb.plot(db, plot, boundary=boundary)
    return db


def assert_matches(table, expected_file, keys, rtol=1e-5):
    """Every column of a reference file equals the table's, in the rows that it names."""
    expected = pd.read_csv(expected_file, dtype=dict.fromkeys(keys, str))
    assert len(expected)
    found = expected[keys].merge(table.astype(dict.fromkeys(keys, str)), how="left", validate="1:1")
    pd.testing.assert_frame_equal(found[expected.columns], expected, check_dtype=False, rtol=rtol, atol=1e-12)
