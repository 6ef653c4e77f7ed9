import numpy as np
import pandas as pd
import pytest

from plotdb.errors import DataError
from plotdb.methods.seedlings.design import condition_classes, design_matrix, redundant_terms, typed_condition


def conditions(**columns):
    return pd.DataFrame(
        {name: typed_condition(pd.Series(text.split(), name=name)) for name, text in columns.items()}
    )


def test_categories_and_interactions_become_named_columns():
    frame = conditions(gap="Yes no TRUE 0", soil="dry wet rock wet")
    design = design_matrix(frame, [["gap"], ["soil"], ["gap", "soil"]])
    assert design.to_dict("list") == {
        "intercept": [1, 1, 1, 1],
        "gap": [1, 0, 1, 0],
        "soil[rock]": [0, 0, 1, 0],
        "soil[wet]": [0, 1, 0, 1],
        "gap:soil[rock]": [0, 0, 1, 0],
        "gap:soil[wet]": [0, 0, 0, 0],
    }


def test_constant_and_duplicated_conditions_are_redundant():
    frame = conditions(
        gap="1 0 1 0", canopy="0 1 0 1", soil="dry dry dry dry", none="0 0 0 0", lux="1e5 2e5 9e5 0"
    )
    assert redundant_terms(design_matrix(frame, [[name] for name in frame])) == [
        "canopy",
        "soil[dry]",
        "none",
    ]


def test_only_measurements_are_cut_into_thirds():
    classes = condition_classes(conditions(light="9 8 7 6 5 4 3 2 1", cover="0 1 2 0 1 2 0 1 3"))
    assert np.array_equal(classes["light"], [8, 8, 8, 5, 5, 5, 2, 2, 2])
    assert np.array_equal(classes["cover"], [0, 1, 2, 0, 1, 2, 0, 1, 3])


def test_text_among_measurements_is_refused():
    with pytest.raises(DataError, match=r"light .* '<1'"):
        conditions(light="1 2 3 4 5 6 <1")
