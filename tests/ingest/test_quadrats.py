import pytest
import shapely
from ingest.stored_rows import rows

import plotdb
from plotdb.errors import DataError


@pytest.mark.parametrize(
    ("outline", "options"),
    [
        ({"xmin": 20, "ymin": 40, "xmax": 30, "ymax": 60}, {}),
        ({"startx": 20, "starty": 40, "dimx": 10, "dimy": 20}, {}),
        ({"x (cm)": 2000, "y (cm)": 4000, "width (m)": 10, "length (m)": 20}, {}),
        ({"x": 25, "y": 50}, {"size": "10,20", "anchor": "centre"}),
        ({"WKT": "POLYGON ((20 40, 30 40, 30 60, 20 60, 20 40))"}, {}),
    ],
)
def test_each_way_to_outline_a_quadrat(db, write_csv, outline, options):
    plotdb.load_quadrats(db, write_csv([{"QuadratName": "0102", **outline}]), plot="north", **options)
    [(name, wkt)] = rows(db, "SELECT name, geometry_wkt FROM quadrat")
    assert name == "0102"
    assert shapely.from_wkt(wkt).equals(shapely.box(20, 40, 30, 60))


@pytest.mark.parametrize(
    ("outline", "message"),
    [
        ({"x": 0, "y": 0}, "--size"),
        ({"x": 0, "y": "", "size": 5}, "Part of an outline"),
        ({"x": 5, "y": 5, "xmax": 0, "ymax": 9}, "no area"),
        ({"wkt": "POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))"}, "Not a valid polygon"),
        ({"wkt": "square"}, "Not a valid polygon"),
    ],
)
def test_bad_outlines(db, write_csv, outline, message):
    with pytest.raises(DataError, match=message):
        plotdb.load_quadrats(db, write_csv([{"quadrat": "A", **outline}]))


def test_other_columns_become_conditions_by_census_or_for_all(db, write_csv):
    listed = [
        {"transect": 1, "quadrat": 1, "census": 2010, "Light": "0,50"},
        {"transect": 2, "quadrat": 1, "census": 2010, "Light": "2"},
        {"transect": 2, "quadrat": 1, "census": "", "soil": "007"},
    ]
    plotdb.load_quadrats(db, write_csv(listed))
    plotdb.load_quadrats(db, write_csv(listed[::-1]))
    query = """SELECT q.transect, c.label, k.name, k.value FROM quadrat_condition k
               JOIN quadrat q ON q.id = k.quadrat_id LEFT JOIN census c ON c.id = k.census_id"""
    assert rows(db, query) == [
        ("1", "2010", "light", "0.5"),
        ("2", "2010", "light", "2"),
        ("2", None, "soil", "007"),
    ]


@pytest.mark.parametrize("step", [1, -1])
def test_a_quadrat_is_one_whether_or_not_a_file_names_its_transect(db, write_csv, step):
    for row in [{"quadrat": "A", "light": 1}, {"transect": "7", "quadrat": "A"}][::step]:
        plotdb.load_quadrats(db, write_csv([row]))
    assert rows(db, "SELECT transect, name FROM quadrat") == [("7", "A")]


def test_a_column_of_census_dates(db, write_csv):
    listed = [{"quadrat": "A", "census": "wet", "census_dates": "2001-05-01/2001-06-01"}]
    with pytest.raises(DataError, match="Unusable census dates"):
        plotdb.load_quadrats(db, write_csv([*listed, listed[0] | {"census_dates": "2002"}]))
    plotdb.load_quadrats(db, write_csv(listed))
    assert rows(db, "SELECT start_date, end_date FROM census") == [("2001-05-01", "2001-06-01")]


def test_a_size_with_no_position_is_kept_as_a_condition(db, write_csv):
    plotdb.load_quadrats(db, write_csv([{"quadrat": "A", "size": "large"}]))
    assert rows(db, "SELECT name, value FROM quadrat_condition") == [("size", "large")]
