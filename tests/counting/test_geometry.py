import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from stands import load, rows

import plotdb
from plotdb.store.geometry import PointIndex, inside, parse_area

HOLED = """MULTIPOLYGON (((0 0, 100 0, 100 100, 0 100, 0 0), (40 40, 60 40, 60 60, 40 60, 40 40)),
                       ((200 0, 230 0, 230 30, 200 30, 200 0)))"""


@given(
    st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)), min_size=1, max_size=40), st.integers(1, 50)
)
def test_the_index_finds_what_exact_arithmetic_on_all_pairs_finds(decimetres, reach):
    points = np.array(decimetres)
    i, j, _ = PointIndex(points / 10 + 425_000).near(points / 10 + 425_000, reach / 10)
    exact = np.nonzero(((points[:, None] - points) ** 2).sum(axis=2) <= reach**2)
    assert set(zip(i, j, strict=True)) == set(zip(*exact, strict=True))


def test_the_edge_buffer_is_inclusive_and_respects_holes_and_pieces():
    x = [12, 11.9, 28, 28.1, 50, 150, 215, np.nan]
    y = [50, 50, 50, 50, 50, 15, 15, 50]
    assert inside(parse_area(HOLED), x, y, 12).tolist() == [
        True,
        False,
        True,
        False,
        False,
        False,
        True,
        False,
    ]


def test_boundaries_from_a_rectangle_wkt_and_a_geojson_file(db, cli, tmp_path):
    load(db, rows("a", "10", x=0, y=0), rows("b", "10", x=40, y=0), rows("c", "10", x=0, y=50), boundary=None)
    assert "extent of its stems" in cli("summary").stderr
    square = {"type": "Polygon", "coordinates": [[[0, 0], [300, 0], [300, 100], [0, 100], [0, 0]]]}
    features = {"type": "FeatureCollection", "features": [{"type": "Feature", "geometry": square}]}
    (tmp_path / "edge.geojson").write_text(json.dumps(features))
    for boundary, hectares in (
        ("-100,0,100,100", 2),
        (HOLED, 1.05),
        ("edge.geojson", 3),
        ("hull", 0.1),
        ("none", 0.2),
    ):
        assert cli.json("plot", "--boundary", boundary)["tables"]["plots"][0]["area_ha"] == pytest.approx(
            hectares
        )
        assert cli.json("summary")["tables"]["censuses"][0]["stems_per_ha"] == pytest.approx(3 / hectares)
    assert "2 of 3 stems lie outside" in cli("plot", "--boundary", "0,0,10,10").stderr


@pytest.mark.parametrize(
    ("boundary", "cause"),
    [
        ("0,0,10", "cannot be read"),
        ("10,0,0,10", "cannot be read"),
        ("absent.geojson", "cannot be read"),
        ("POLYGON ((0 0, 9 9, 9 0, 0 9, 0 0))", "Self-intersection"),
        ("POINT (1 1)", "encloses no ground"),
    ],
)
def test_a_bad_boundary_is_refused_and_the_old_one_kept(db, cli, boundary, cause):
    load(db, rows("a", "10"))
    assert cause in cli("plot", "--boundary", boundary, code=1).stderr
    assert plotdb.plot(db).tables["plots"]["area_ha"].item() == 1


def test_censuses_can_be_put_in_another_order(any_db, cli):
    load(any_db, rows("a", "10 11 12"))
    assert "every census" in cli("plot", "--order", "1,2", code=2).stderr
    reordered = cli.json("plot", "--order", "3,1,2")
    assert [row["census"] for row in reordered["tables"]["censuses"]] == ["3", "1", "2"]
    assert "not in date order" in reordered["warnings"][0]


def test_stored_neighbours_follow_later_loads(any_db):
    def pairs():
        return set(
            map(
                tuple,
                plotdb.sql(any_db, "SELECT tag, neighbour_tag, distance_m FROM neighbour_pair").to_numpy(),
            )
        )

    load(
        any_db,
        rows("a", "10", x=0),
        rows("a", "10", stem="2", x=99),
        rows("b", "10", x=12),
        rows("small", "5", x=1),
    )
    plotdb.neighbours(any_db, radius=12, min_dbh=7.6)
    assert pairs() == {("a", "b", 12), ("b", "a", 12)}
    load(any_db, rows("small", "- 8", x=1))
    assert {pair for pair in pairs() if pair[0] == "small"} == {("small", "a", 1), ("small", "b", 11)}
    plotdb.neighbours(any_db, radius=5)
    assert pairs() == {("a", "small", 1), ("small", "a", 1)}
    plotdb.neighbours(any_db, drop=True)
    assert not pairs()
