"""Other people's files, unedited, against the counts that were published or made in R."""

import pandas as pd
import pytest
from loading.census_files import rows

import plotdb

KYOTO = (
    "--plot kyoto --column tag=Indv --column stem=Stem --column x=X1 --column y=Y1 --column census=Year "
    "--column status=Comment --status dead=dead --status cut=dead --status *=alive --dbh-unit cm"
)
FRASER = "--column dbh=DBH_{census} --dbh-unit cm --blank dead --date 89=1989 --date 04=2004 --date 18=2018"


def test_scbi(shared, scbi):
    expected = pd.read_csv(shared / "expected/censuses.csv", dtype={"census": str})
    query = """SELECT c.label, COUNT(*), SUM(m.status = 'alive'),
                      COUNT(DISTINCT IIF(m.status = 'alive', s.tree_id, NULL)),
                      SUM(IIF(m.status = 'alive', m.dbh_cm * m.dbh_cm, 0)) * 3.141592653589793 / 40000
               FROM measurement m JOIN census c ON c.id = m.census_id JOIN stem s ON s.id = m.stem_id
               GROUP BY c.ordinal ORDER BY c.ordinal"""
    assert rows(scbi, query) == [
        (*row[:4], pytest.approx(row[4])) for row in expected.itertuples(index=False)
    ]
    assert rows(scbi, "SELECT COUNT(DISTINCT species_id) FROM tree WHERE source_id = '3998'") == [(2,)]
    assert rows(scbi, "SELECT rows_read, rows_refused FROM load") == [(72555, 0)] * 3


def test_kyoto(shared, cli):
    files = [shared / "data/kyoto" / name for name in ("Stem_data.csv", "Measurement_data.csv")]
    loaded = cli.json("load", "trees", *files, *KYOTO.split())
    assert any("`dead new` as alive" in warning for warning in loaded["warnings"])
    db = plotdb.connect()
    measured = rows(db, "SELECT COUNT(dbh_cm) FROM stem_census GROUP BY census_order ORDER BY census_order")
    assert [count for (count,) in measured] == [3109, 2819, 2094, 2722, 2365, 2549]
    assert rows(db, "SELECT COUNT(*), MAX(x_m), MAX(y_m) FROM stem") == [(4408, 210, 50)]
    assert plotdb.rates(db).tables["rates"]["mortality"].gt(0).all()
    assert len(plotdb.subpopulations(db, species="Cleyera japonica", min_dbh=3, bootstrap=20).tables["trees"])


def test_fraser(shared, cli):
    cli("load", "trees", shared / "data/fraser/input_individual_trees.csv", *FRASER.split())
    db = plotdb.connect()
    query = """SELECT COUNT(*) FROM tree_census WHERE status = 'alive'
               GROUP BY plot, census_order ORDER BY plot, census_order"""
    assert [count for (count,) in rows(db, query)] == [865, 1227, 629, 1187, 1561, 827, 1199, 1445, 588]
    assert plotdb.rates(db, plot="B2").tables["rates"]["years"].tolist() == pytest.approx([15, 14], abs=0.01)
    assert len(plotdb.subpopulations(db, plot="C3", species="PICO", bootstrap=20).tables["trees"])


def test_heliconia(shared, db):
    columns = {"seedling": "recorded_sdlg", "fruits": "infl", "height": "ht"}
    plotdb.load_plants(db, shared / "data/heliconia/HDP_survey.csv", column=columns, height_unit="cm")
    assert rows(db, "SELECT COUNT(*), COUNT(DISTINCT plot_id) FROM tree") == [(8586, 13)]
    statuses = dict(rows(db, "SELECT status, COUNT(*) FROM measurement GROUP BY status"))
    assert statuses == {"alive": 56935, "missing": 7485, "dead": 1976}
    assert rows(db, "SELECT MAX(height_m) FROM measurement") == [(2.26,)]
