"""Neither the order of rows, nor how they are divided among files and loads, changes anything."""

import shutil

from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from loading.census_files import everything, load, rows

import plotdb

HEADER = "tag,stem,census,species,sex,quadrat,x,y,dbh_cm,status\n"
KEYS = st.tuples(
    st.sampled_from(["1", "02", "x"]), st.sampled_from("12"), st.sampled_from(["2001", "2006", "2011"])
)
VALUES = st.tuples(
    st.sampled_from(["acru", "fagr", ""]),
    st.sampled_from(["f", "m", ""]),
    st.sampled_from(["q1", "q2", ""]),
    st.sampled_from(["1,2", "3,4", ","]),
    st.sampled_from(["5", "9.5", ""]),
    st.sampled_from(["alive", "dead", "missing"]),
)


def as_text(records, keys):
    return HEADER + "\n".join(",".join(key + records[key]) for key in keys)


@settings(
    max_examples=4, phases=[Phase.generate], suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.dictionaries(KEYS, VALUES, min_size=8), st.randoms(use_true_random=False))
def test_order_changes_nothing(db, tmp_path_factory, records, random):
    folder = tmp_path_factory.mktemp("order")
    whole, shuffled, parts = (plotdb.connect(shutil.copy(db.path, folder / name)) for name in "abc")
    keys = sorted(records)
    load(whole, as_text(records, keys))
    random.shuffle(keys)
    load(shuffled, as_text(records, keys))
    assert everything(shuffled) == everything(whole)
    assert rows(shuffled, "SELECT * FROM stem") == rows(whole, "SELECT * FROM stem")
    for census in dict.fromkeys(key[2] for key in keys):
        load(parts, as_text(records, [key for key in keys if key[2] == census]), f"{census}.csv")
    assert everything(parts) == everything(whole)
