"""SQLite, archive, PostgreSQL, archive, SQLite: the same tables, and from them the same figures."""

import json
import uuid
from zipfile import ZipFile

import numpy as np
import pandas as pd
from sqlalchemy import make_url

import plotdb
from plotdb.catalogue import ANALYSES
from plotdb.demo import ages, forest, seedlings, shrubs
from plotdb.studies.records import record_text


def there_and_back(db, url):
    """The copy on the server, as a reader sees it."""
    plotdb.backup(db, "laptop.zip")
    plotdb.restore(plotdb.Database(url), "laptop.zip")
    plotdb.grant(plotdb.Database(url), name := f"reader_{uuid.uuid4().hex[:6]}", "reader")
    plotdb.backup(reader := plotdb.connect(make_url(url).set(username=name).render_as_string()), "server.zip")
    plotdb.restore(back := plotdb.Database("back.sqlite"), "server.zip")
    assert tables("laptop.zip") == tables("server.zip")
    with back.reading() as conn:  # compared by SQLite, so that a fault common to both archives would show
        conn.exec_driver_sql("ATTACH ? AS first", (str(db.path),))
        for name in tables("laptop.zip"):
            for one, other in ("main", "first"), ("first", "main"):
                query = f'SELECT * FROM {one}."{name}" EXCEPT SELECT * FROM {other}."{name}"'
                assert conn.exec_driver_sql(query).first() is None, name
    return reader


def tables(archive):
    with ZipFile(archive) as zipped:
        return json.loads(zipped.read("manifest.json"))["tables"]


def assert_repeats(result, db, tmp_path):
    (file := tmp_path / "run.toml").write_text(record_text(result), "utf-8")
    again = plotdb.run(db, file)
    assert (again.options, list(again.tables)) == (result.options, list(result.tables))
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(again.tables[name], table, rtol=1e-9, obj=f"{result.analysis} {name}")
    assert "figures are the same" in again.notes[-1]


def test_a_reader_repeats_every_analysis_of_simulated_plots(db, new_postgres, tmp_path):
    rng = np.random.default_rng(1)
    results = [result for part in (forest, shrubs, ages) for result in part.section(db, tmp_path, rng)]
    seedlings.simulate_counts(rng, transects=4, quadrats=4).to_csv("counts.csv", index=False)
    plotdb.load_seedlings(db, "counts.csv", plot="transects", species="maple")
    results += [
        plotdb.seedlings(db, plot="transects", draws=20, warmup=50, chains=2),
        plotdb.run(db, "survival.toml"),
        plotdb.run(db, "size-matrix.toml", bootstrap=20),
        plotdb.matrix([[0.5, 2], [0.1, 0.8]]),
    ]
    assert {result.analysis for result in results} == set(ANALYSES)
    reader = there_and_back(db, new_postgres())
    for result in results:
        assert_repeats(result, reader, tmp_path)


def test_scbi(scbi, new_postgres, tmp_path):
    result = plotdb.subpopulations(scbi, species="cagl", from_census=1, to_census=3, bootstrap=20)
    assert_repeats(result, there_and_back(scbi, new_postgres()), tmp_path)
