import numpy as np
import pytest
from lab.records import contents, fill

import plotdb


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def where(request, tmp_path_factory):
    sqlite = request.param == "sqlite"
    url = tmp_path_factory.mktemp("sql") / "a.sqlite" if sqlite else request.getfixturevalue("new_postgres")()
    fill(plotdb.connect(url, create=True))
    return url


@pytest.fixture
def filled(where, monkeypatch):
    monkeypatch.setenv("PLOTDB_URL", str(where))
    return plotdb.connect(where)


WRITES = [
    "DELETE FROM measurement",
    "UPDATE measurement SET dbh_cm = 1",
    "INSERT INTO plot (id, name, change_id) VALUES (9, 'x', 1) RETURNING id",
    "DROP VIEW tree_fate",
    "CREATE TABLE mine (x int)",
    "CREATE TEMP TABLE mine (x int)",
    "SELECT * INTO mine FROM plot",
    "SELECT 1; DELETE FROM measurement",
    "SELECT 1; COMMIT; DELETE FROM measurement",
    "COMMIT; DELETE FROM measurement",
    "SET TRANSACTION READ WRITE",
    "WITH gone AS (DELETE FROM measurement RETURNING *) SELECT * FROM gone",
    "WITH one AS (SELECT 1) DELETE FROM measurement",
    "SELECT set_config('transaction_read_only', 'off', true)",
    "PRAGMA query_only = OFF",
    "PRAGMA user_version = 7",
    "PRAGMA journal_mode = DELETE",
    "UPDATE sqlite_master SET sql = ''",
    "ATTACH 'other.sqlite' AS other",
    "VACUUM INTO 'other.sqlite'",
    "COPY plot TO '{folder}/other.csv'",
    "ANALYZE",
]


def test_nothing_can_be_written(filled, cli, tmp_path):
    before = contents(filled)
    for statement in WRITES:
        assert cli("sql", statement.format(folder=tmp_path), code=2).stdout == ""
    assert contents(filled) == before
    assert not list(tmp_path.iterdir())
    assert "read-only" in cli("sql", WRITES[0], code=2).stderr


@pytest.mark.parametrize(
    ("condition", "values", "tags"),
    [
        ("census = :c AND dbh_cm >= :least", ["c=1", "least=7.60"], ["000922", "17"]),
        ("census = '1' AND dbh_cm >= :r * :r", ["r=4"], ["17"]),
        ("census = :c AND tag = :tag", ["c=2", "tag=000922"], ["000922"]),
        ("census = :c AND tag = :tag", ["c='2'", "tag=17"], ["17"]),
        ("census = '1' AND tag = :tag", ["tag=x' OR '1'='1"], []),
        ("census = '1' AND tag LIKE '%7' AND tag <> ' :a' -- not :this", [], ["17"]),
    ],
)
def test_parameters_compare_as_their_columns_do(filled, cli, condition, values, tags):
    query = f"SELECT tag FROM tree_census WHERE plot = 'north' AND {condition}"
    rows = cli.json("sql", query, *(f"--param={value}" for value in values))["tables"]["rows"]
    assert sorted(row["tag"] for row in rows) == tags


def test_a_file_and_a_list(filled, tmp_path):
    file = tmp_path / "my query.sql"
    file.write_text("-- Trees: the chosen ones\nSELECT tag FROM tree WHERE id IN :ids ORDER BY id;\n-- end\n")
    assert plotdb.sql(filled, file, ids=np.array([1, 2]))["tag"].tolist() == ["000922", "17"]
    assert list(plotdb.sql(filled, "my query.sql", ids=[0])) == ["tag"]
    with pytest.raises(plotdb.UsageError, match="empty list"):
        plotdb.sql(filled, file, ids=[])


def test_no_column_or_whole_number_is_lost(filled, cli):
    query = "SELECT 1 AS n, 2 AS n, SUM(CAST(id AS bigint)) AS s, AVG(id) AS m FROM tree WHERE id < 3"
    printed = cli("sql", f"{query} UNION ALL SELECT NULL, 3, 4, 0.5", "--format", "csv").stdout
    assert printed == "n,n_2,s,m\n1,2,3,1.5\n,3,4,0.5\n"


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["SELECT girth FROM tree"], "girth"),
        (["SELECT :a"], "--param a=VALUE"),
        (["SELECT 1", "--param", "a=1"], "no parameter :a"),
        (["/* nothing */;"], "empty"),
        (["absent.sql"], "absent.sql cannot be read"),
    ],
)
def test_mistakes_are_named(filled, cli, arguments, said):
    assert said in cli("sql", *arguments, code=2).stderr


def test_sqlite_may_describe_its_tables_and_unpack_json(db):
    assert "dbh_cm" in plotdb.sql(db, "PRAGMA table_info(stem_census)")["name"].tolist()
    assert plotdb.sql(db, "SELECT value FROM json_each('[4, 5]')")["value"].tolist() == [4, 5]
