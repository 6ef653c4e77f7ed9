import json
import math
import zipfile

import numpy as np
import pytest
import shapely
import stands
from hypothesis import given
from hypothesis import strategies as st

import plotdb
from plotdb.methods.patches.canopy import GapBudget

TABLE_3 = {"surveyed_m2": 442_500, "mapped": 429, "relocated": 43, "new": 11}
TABLE_3 |= {"old_mean_m2": 55.9, "new_mean_m2": 41.3, "width_m": 5.83}
BOW_TIE = "POLYGON ((0 0, 10 10, 10 0, 0 10, 0 0))"


def square(name, *bounds, **others):
    return {"gap": name, "wkt": shapely.box(*bounds).wkt, **others}


def hectare(db):
    plotdb.plot(db, name="p", create=True, boundary="0,0,100,100")
    return db


@pytest.fixture
def load(db, write_csv):
    hectare(db)
    return lambda rows, census=None, **more: plotdb.load_gaps(
        db, [write_csv(rows, f"gaps-{census}.csv")], census=census, **more
    )


def test_overlaps_count_once_and_gaps_are_clipped(any_db, write_csv):
    first = [square("a", 0, 0, 10, 10), square("b", 5, 0, 15, 10), square("c", 95, 50, 105, 60)]
    second = [square("a", 0, 0, 10, 10), square("b", 5, 0, 15, 10), square("d", 10, 5, 20, 15)]
    rows = [row | {"census": 2010} for row in first] + [row | {"census": 2012} for row in second]
    plotdb.load_gaps(hectare(any_db), [write_csv(rows)])
    tables = plotdb.gaps(any_db, encroachment=0.5).tables
    assert tables["cover"]["gap_share"].tolist() == pytest.approx([0.02, 0.0225])
    turnover = tables["turnover"].iloc[0]
    assert turnover[["closed_m2", "opened_m2", "new_gaps"]].tolist() == pytest.approx([9800, 75, 1])
    assert turnover["gap_rate"] == pytest.approx(1 - math.sqrt(1 - 75 / 9800), rel=0.002)
    assert tables["dynamics"]["closure_years"][0] == pytest.approx(10)


def test_axes_and_areas(db, load):
    load([{"gap": "a", "length": 4, "width": 10}, {"gap": "b", "area (m2)": 25 * math.pi}], "2010")
    result = plotdb.gaps(db, encroachment=0.5)
    assert result.tables["cover"]["gap_area_m2"][0] == pytest.approx(35 * math.pi)
    assert result.tables["cover"]["closure_years"][0] == pytest.approx((4 + 10) / 2)
    assert np.isnan(result.tables["dynamics"]["gap_rate"][0])
    assert "second survey" in result.warnings[0]
    with pytest.raises(plotdb.DataError, match="have no position"):
        plotdb.gaps(db, classify="stems")


def test_a_partial_resurvey_scales_up_as_table_3(db, write_csv):
    plotdb.plot(db, name="serc", create=True, boundary="0,0,885,500")
    old = [{"gap": f"g{n}", "area": 55.9} for n in range(429)]
    plotdb.load_gaps(db, [write_csv(old, "1991.csv")], census="1991")
    visited = old[:43] + [{"gap": f"n{n}", "area": 41.3} for n in range(11)]
    plotdb.load_gaps(db, [write_csv(visited, "1992.csv")], census="1992", coverage="partial")
    for tables in (plotdb.gaps(db).tables, plotdb.gaps(db, survey=TABLE_3).tables):
        assert tables["turnover"]["new_gaps"][0] == pytest.approx(87.4, abs=0.05)
        assert tables["dynamics"]["gap_rate"][0] == pytest.approx(0.00862, abs=2e-5)
        assert tables["cover"]["gap_share"][1] == pytest.approx(0.06235, abs=5e-6)
    assert tables["dynamics"]["closure_years"][0] == pytest.approx(8.33, abs=0.005)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"mapped": 9000}, "square metres"), ({"relocated": 0}, "relocated"), ({"gaps": 1}, "gaps")],
)
def test_a_published_survey_is_checked(cli, change, message):
    flags = [f"--survey={key}={value}" for key, value in (TABLE_3 | change).items()]
    assert message in cli("gaps", *flags, code=2).stderr


def test_a_list_of_when_gaps_formed_and_closed(db, load):
    load(
        [
            square("a", 0, 0, 10, 10, formed=2000, closed=2006),
            square("b", 20, 0, 30, 10, formed=2003),
            square("c", 40, 0, 45, 10, formed=2006),
        ]
    )
    tables = plotdb.gaps(db).tables
    assert tables["cover"]["gap_area_m2"].tolist() == pytest.approx([100, 200, 150])
    assert tables["turnover"]["opened_m2"].tolist() == pytest.approx([100, 50])
    assert tables["dynamics"]["observed_closure_years"][0] == pytest.approx(6, abs=0.01)


def test_gaps_marked_new_give_a_rate_from_one_survey(db, load):
    load([{"area": 1000, "new": "no"}, {"area": 90, "new": "yes"}], "2010")
    assert plotdb.gaps(db).tables["dynamics"]["gap_rate"][0] == pytest.approx(0.01)


def test_an_overlooked_gap_is_not_new_ground(db, load):
    load([square("a", 0, 0, 10, 10)], "2010")
    load(
        [square("a", 0, 0, 10, 10), square("b", 20, 0, 30, 10, new=0), square("c", 40, 0, 45, 10, new=1)],
        "2011",
    )
    turnover = plotdb.gaps(db).tables["turnover"]
    assert turnover.loc[0, ["closed_m2", "opened_m2", "new_gaps"]].tolist() == pytest.approx([9800, 50, 1])


def test_omitted_gaps_close_only_in_a_complete_survey(db, load):
    load([square("a", 0, 0, 10, 10)], "2010")
    later = [square("b", 20, 0, 25, 10)]
    load(later, "2011")
    result = plotdb.gaps(db)
    assert result.tables["cover"]["gap_area_m2"][1] == pytest.approx(50)
    assert "count as closed" in result.warnings[0]
    load(later, "2011", coverage="additions", replace=True)
    assert plotdb.gaps(db).tables["cover"]["gap_area_m2"][1] == pytest.approx(150)


def test_an_invalid_polygon_is_named_or_repaired_openly(db, load):
    rows = [square("a", 50, 50, 60, 60), {"gap": "b", "wkt": BOW_TIE}]
    with pytest.raises(plotdb.DataError, match=r"row 3, column wkt: 'Self-intersection"):
        load(rows, "2010")
    assert plotdb.sql(db, "SELECT * FROM gap").empty
    assert "row 3: repaired" in load(rows, "2010", repair=True).warnings[0]
    assert plotdb.gaps(db).tables["cover"]["gap_area_m2"][0] == pytest.approx(150)


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        ({"wkt": "LINESTRING (0 0, 5 5)"}, "not a polygon"),
        ({"wkt": "POLYGON ((0 0, nan 1, 4 4, 0 0))"}, "not a polygon"),
        (square("x", -76.5601, 38.89, -76.56, 38.8901), "next to no area"),
        ({"area": 0}, "0 or less"),
        ({"length": 5}, "no size"),
        ({"area": 5, "x": 3}, "one of x and y"),
        ({"area": 5, "formed": 2015}, "out of order"),
        ({"border": "1 2 3"}, "not mapped"),
        ({"gap": "a", "area": 6}, "disagree"),
    ],
)
def test_faulty_rows(db, load, row, fault):
    rows = [{"gap": "ok", "area": 9}, {"gap": "a", "area": 5}, {"gap": "x"} | row]
    assert fault in load(rows, "2010", skip_invalid=True).tables["faults"]["kind"][0]
    assert set(plotdb.sql(db, "SELECT name FROM gap")["name"]) == {"ok", "a"} - {row.get("gap")}


def test_loading_again_changes_nothing_and_undo_removes_it(db, load):
    rows = [square("a", 0, 0, 10.123456789, 10, cause="wind")]
    change = load(rows, "2010").notes[-1].split()[-1].rstrip(".")
    assert "nothing was changed" in load(rows, "2010").notes[-1]
    assert json.loads(plotdb.sql(db, "SELECT extra FROM gap")["extra"][0]) == {"cause": "wind"}
    plotdb.undo(db, change=int(change), reason="wrong file")
    assert plotdb.sql(db, "SELECT * FROM gap_survey").empty


def write_map(folder, kind):
    holed = shapely.box(0, 0, 10, 10).difference(shapely.box(2, 2, 4, 4))
    shapes = [holed, shapely.box(20, 0, 22, 2)]
    if kind == "wkt":
        (folder / "map.wkt").write_text("\n".join(shape.wkt for shape in shapes), "utf-16")
    elif kind == "geojson":
        features = [{"type": "Feature", "properties": None, "geometry": s.__geo_interface__} for s in shapes]
        (folder / "map.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    else:
        with pytest.importorskip("shapefile").Writer(folder / "map") as layer:
            layer.field("GAP_ID", "N")
            for number, shape in enumerate(shapes):
                layer.shape(shapely.orient_polygons(shape).__geo_interface__)
                layer.record(number)
        with zipfile.ZipFile(folder / "map.zip", "w") as archive:
            for part in ("shp", "shx", "dbf"):
                archive.write(folder / f"map.{part}", f"layer/map.{part}")
    return folder / f"map.{kind}"


@pytest.mark.parametrize("kind", ["geojson", "wkt", "shp", "zip"])
def test_map_files(db, cli, tmp_path, kind):
    hectare(db)
    file = write_map(tmp_path, kind)
    cli("load", "gaps", file, "--census", "2010")
    assert cli.json("gaps")["tables"]["cover"][0]["gap_area_m2"] == pytest.approx(100)
    file.write_bytes(file.read_bytes()[:-30])
    assert file.name in cli("load", "gaps", file, "--census", "2011", code=1).stderr


def test_border_trees_and_classing(db, cli, load, write_csv, tmp_path):
    places = {
        "01": (0, 0),
        "02": (20, 0),
        "03": (20, 20),
        "04": (0, 20),
        "05": (10, 10),
        "06": (22, 10),
        "07": (60, 60),
    }
    trees = [
        {"tag": tag, "census": census, "x": x, "y": y, "dbh_cm": 20, "species": "oak", "status": "alive"}
        | ({"status": "dead", "dbh_cm": ""} if (tag, census) == ("05", 2015) else {})
        for tag, (x, y) in places.items()
        for census in (2010, 2015)
    ]
    plotdb.load_trees(db, [write_csv(trees)])
    quadrats = [
        {"quadrat": "in", "x": 5, "y": 5},
        {"quadrat": "near", "x": 21, "y": 5},
        {"quadrat": "out", "x": 50, "y": 5},
    ]
    plotdb.load_quadrats(db, [write_csv(quadrats, "quadrats.csv")], size=2)
    assert "not listed in order" in load([{"gap": "a", "border trees": "01; 03; 02; 04"}], "2010").warnings[0]

    tables = plotdb.gaps(db, classify="stems,quadrats", border=2).tables
    assert tables["cover"]["gap_area_m2"][0] == pytest.approx(400)
    assert tables["stems"]["canopy"].tolist() == ["gap"] * 5 + ["border", "closed"]
    assert tables["quadrats"]["canopy"].tolist() == ["gap", "border", "closed"]
    rates = plotdb.rates(db, by="gap").tables["rates"].set_index("gap")
    assert rates[["n_start", "deaths"]].T.to_dict("list") == {"gap": [5, 1], "closed": [2, 0]}
    cli("gaps", "--out", tmp_path / "out")
    assert list((tmp_path / "out").rglob("*map-1.png"))


@pytest.fixture
def stand(db):
    """Trees at x = 5, 50 and 95 m, censused in 2000, 2004 and 2008."""
    return stands.load(db, *(stands.rows(x, "10 11 12", x=x, y=5) for x in (5, 50, 95)))


def starting_by_gap(result):
    rates = result.tables["rates"].fillna({"gap": "unknown"})
    return rates.set_index(["from_census", "gap"])["n_start"].to_dict()


def test_rates_by_gap_use_the_intervals_that_have_a_survey(stand, write_csv):
    with pytest.raises(plotdb.DataError, match="load gaps"):
        plotdb.rates(stand, by="gap")
    plotdb.load_gaps(stand, [write_csv([square("a", 0, 0, 10, 10)])], census="2003")
    result = plotdb.rates(stand, by="gap")
    assert starting_by_gap(result) == {("1", "unknown"): 3, ("2", "gap"): 1, ("2", "closed"): 2}
    assert any("at or before census 1" in warning for warning in result.warnings)
    assert any("that of census 2003 is used" in warning for warning in result.warnings)


def test_ground_not_searched_for_gaps_is_not_closed_canopy(stand, write_csv):
    file = write_csv([square("a", 0, 0, 10, 10)])
    plotdb.load_gaps(stand, [file], census="1999")
    plotdb.plot(stand, surveyed={"1999": "0,0,60,100"})
    result = plotdb.rates(stand, by="gap", to_census="2")
    assert starting_by_gap(result) == {("1", "gap"): 1, ("1", "closed"): 1, ("1", "unknown"): 1}
    plotdb.load_gaps(stand, [file], census="1999", coverage="partial", replace=True)
    with pytest.raises(plotdb.DataError, match="only a partial survey"):
        plotdb.gaps(stand, classify="stems")


def test_gaps_formed_on_known_days(db, load):
    days = {"2000-01-01": (0, 0, 10, 10), "2008-01-01": (20, 0, 21, 1), "2008-01-02": (40, 0, 100, 50)}
    load([square(day, *bounds, formed=day) for day, bounds in days.items()])
    # A storm a day after a treefall has a yearly rate of 1, which must not swamp the eight quiet years.
    assert plotdb.gaps(db).tables["dynamics"]["gap_rate"][0] == pytest.approx(
        1 - (1 - 3001 / 9900) ** (1 / 8), rel=0.001
    )


def test_a_closing_recorded_at_a_later_survey(db, load):
    load([square("a", 0, 0, 10, 10, formed=2000)], "2000")
    load([square("a", 0, 0, 1, 1, closed=2004)], "2004")
    tables = plotdb.gaps(db).tables
    assert tables["cover"]["gap_area_m2"].tolist() == [100, 0]
    assert tables["dynamics"]["observed_closure_years"][0] == pytest.approx(4, abs=0.01)


def test_no_surveys(db, cli, write_csv):
    plotdb.load_trees(db, [write_csv([{"tag": 1, "dbh_cm": 5}])], census="2010")
    assert "plotdb load gaps" in cli("gaps", code=1).stderr
    assert "--census" in cli("load", "gaps", write_csv([{"gap": 1, "area": 5}], "gaps.csv"), code=2).stderr


@given(st.floats(0, 0.5), st.floats(0.5, 20))
def test_the_yearly_rate_compounds_to_the_share_opened(share, years):
    rate = GapBudget(1000, 200, 800 * share, 1).gap_rate(years)
    assert 1 - (1 - rate) ** years == pytest.approx(share)


def test_an_area_in_square_feet_is_converted(db, write_csv):
    plotdb.load_gaps(db, write_csv([{"gap": "a", "area (ft2)": 1000}]), plot="p", census="2000")
    assert plotdb.sql(db, "SELECT area_m2 FROM gap")["area_m2"].item() == pytest.approx(92.90304)
