"""Each test acts as the users that it makes, in a database whose owner is no superuser."""

import uuid

import psycopg
import pytest
from lab.records import at_revision, census_rows, contents, correct, fill
from sqlalchemy import make_url

import plotdb
from plotdb.store.schema import REVISIONS


class Lab:
    def __init__(self, url):
        self._url, self._tag = make_url(url), uuid.uuid4().hex[:6]
        self.superuser = self._url.username
        owner = self.name("owner")
        self.execute(None, f'CREATE ROLE "{owner}" LOGIN CREATEROLE')
        self.execute(None, f'ALTER DATABASE {self._url.database} OWNER TO "{owner}"')

    def name(self, who):
        """Roles outlive databases, so each is new; and awkward, to try the quoting."""
        return f"{who} O'Å%s:x-{self._tag}" if who else self.superuser

    def url(self, who):
        return self._url.set(username=self.name(who), password="hush-hush").render_as_string(
            hide_password=False
        )

    def db(self, who):
        return plotdb.Database(self.url(who))

    def execute(self, who, statements):
        address = {"dbname": self._url.database, "host": self._url.host, "port": self._url.port}
        with psycopg.connect(**address | dict(self._url.query), user=self.name(who)) as conn:
            cursor = conn.execute(statements)
            return cursor.fetchall() if cursor.description else None

    def grant(self, by, who, role=None, **more):
        access = plotdb.grant(self.db(by), self.name(who), role, **more).tables["access"]
        return {name.split()[0]: role for name, role in access.to_numpy() if name != self.superuser}


@pytest.fixture
def lab(new_postgres):
    lab = Lab(new_postgres())
    fill(lab.db("owner"))
    for role in ("reader", "editor", "admin"):
        lab.grant("owner", role, role)
    return lab


OPEN = "INSERT INTO change VALUES (3, 'correct', '1990', 'another', 'By hand', NULL);"
BEYOND_AN_EDITOR = [
    "ALTER TABLE tree ADD COLUMN x int",
    "ALTER TABLE change DISABLE TRIGGER plotdb_guard",
    "DROP VIEW tree_fate",
    "DROP FUNCTION plotdb_guard CASCADE",
    "CREATE TABLE mine (x int)",
    "TRUNCATE measurement",
    "SET session_replication_role = replica",
    "UPDATE alembic_version SET version_num = '0001'",
    "UPDATE measurement SET dbh_cm = 1",
    "DELETE FROM measurement",
    f"{OPEN} UPDATE change SET made_by = 'another'",
    f"{OPEN} DELETE FROM change_value",
    f"{OPEN} UPDATE change_value SET old_value = '1'",
    f"{OPEN} DELETE FROM refused_row",
    f"{OPEN} DELETE FROM run",
    f"{OPEN} UPDATE load SET file_name = 'other.csv'",
    f"{OPEN} UPDATE load SET change_id = 3",
    f"{OPEN} INSERT INTO change_value (change_id, step, table_name, row_key) VALUES (2, 99, 'tree', '')",
    f"{OPEN} INSERT INTO refused_row VALUES (1, 99, 'x', '')",
    "INSERT INTO change_value (change_id, step, table_name, row_key) VALUES (2, 99, 'tree', '')",
]


def test_a_reader_reads_everything_and_changes_nothing(lab, cli, write_csv):
    before, url = contents(lab.db("owner")), lab.url("reader")
    for command in "summary", "history", "check --fail-on never", "export trees.csv", "backup a.zip":
        cli(*command.split(), "--db", url)
    assert cli("sql", "SELECT COUNT(*) FROM tree_fate", "--db", url).stdout.split()[-1] == "3"
    load = ["load", "trees", write_csv(census_rows(3)), "--plot", "p"]
    assert "read-only for you" in cli(*load, "--db", url, code=1).stderr
    assert "only by an admin" in cli("restore", "a.zip", "--replace", "--db", url, code=1).stderr
    for statement in (OPEN, "INSERT INTO run SELECT * FROM run", *BEYOND_AN_EDITOR):
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            lab.execute("reader", statement)
    assert contents(lab.db("owner")) == before


def test_an_editor_can_neither_alter_the_schema_nor_rewrite_history(lab, cli):
    before = contents(lab.db("owner"))
    for statement in BEYOND_AN_EDITOR:
        with pytest.raises(psycopg.errors.InsufficientPrivilege):
            lab.execute("editor", statement)
    cli("backup", "a.zip", "--db", lab.url("editor"))
    assert (
        "only by an admin" in cli("restore", "a.zip", "--replace", "--db", lab.url("editor"), code=1).stderr
    )
    assert contents(lab.db("owner")) == before
    lab.execute("editor", OPEN)
    ((who, when),) = lab.execute("reader", "SELECT made_by, made_at FROM change WHERE id = 3")
    assert (who, when > "2020") == (lab.name("editor"), True)


def test_an_editor_loads_corrects_and_undoes_under_their_own_name(lab, write_csv):
    db = lab.db("editor")
    rows = [*census_rows(150), census_rows(1)[0] | {"tag": "bad", "dbh_cm": "wide"}]
    plotdb.load_trees(db, write_csv(rows), plot="p", skip_invalid=True)
    assert lab.execute(None, "SELECT reltuples FROM pg_class WHERE relname = 'measurement'") == [(156,)]
    correct(db, 9.0)
    plotdb.summary(db, plot="p")
    plotdb.undo(db, 4, reason="Right after all")
    plotdb.undo(db, 3, reason="Wrong plot")
    plotdb.neighbours(db, radius=10, min_dbh=0)
    stored = contents(db)
    assert (len(stored["measurement"]), len(stored["neighbour"])) == (6, 6)
    assert [row["made_by"] for row in stored["change"]][2:] == [lab.name("editor")] * 5
    assert {row["made_by"] for row in stored["run"]} == {lab.name("owner"), lab.name("editor")}


def test_roles_are_changed_and_revoked(lab, cli):
    assert lab.grant("admin", "reader", "editor")["reader"] == "editor"
    correct(lab.db("reader"), 9.0)
    assert lab.grant("owner", "admin", "reader")["admin"] == "reader"
    assert lab.grant("owner", "reader", revoke=True) == {
        "owner": "admin",
        "editor": "editor",
        "admin": "reader",
    }
    assert "is closed to you" in cli("summary", "--db", lab.url("reader"), code=1).stderr
    for by in ("editor", "admin"):
        with pytest.raises(plotdb.StoreError, match=r"does not let you|admin"):
            lab.grant(by, "reader", "reader")


def test_a_revocation_that_would_not_work_is_refused(lab):
    lab.execute("owner", f'GRANT SELECT ON plot TO "{lab.name("editor")}"')
    with pytest.raises(plotdb.StoreError, match="all the same"):
        lab.grant("owner", "editor", revoke=True)
    with pytest.raises(plotdb.UsageError, match="your own role"):
        lab.grant("owner", "owner", revoke=True)
    with pytest.raises(plotdb.UsageError, match="no user"):
        lab.grant("owner", "stranger", revoke=True)


def test_roles_outlast_an_admins_restore_of_an_older_archive(lab):
    plotdb.backup(at_revision(plotdb.Database(), REVISIONS[0], lab.db("owner")), "old.zip")
    before = contents(lab.db("owner"))
    plotdb.restore(lab.db("admin"), "old.zip", replace=True)
    assert contents(lab.db("reader")) == before
    assert len(plotdb.sql(lab.db("reader"), "SELECT * FROM tree_fate")) == 3
    correct(lab.db("editor"), 9.0)
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        lab.execute("editor", "DELETE FROM measurement")
    assert "admin" not in lab.grant("owner", "admin", revoke=True)


def test_a_role_reaches_one_database_only(lab, new_postgres):
    fill(plotdb.Database(other := new_postgres()))
    plotdb.grant(plotdb.Database(other), lab.name("guest"), "reader")
    as_editor = make_url(other).set(username=lab.name("editor")).render_as_string()
    for url in (as_editor, lab.url("guest")):
        with pytest.raises(plotdb.StoreError, match="is closed to you"):
            plotdb.connect(url)


def test_passwords_reach_no_output_report_or_run(lab, cli, tmp_path):
    url = lab.url("editor")
    assert "hush-hush" in url
    said = [
        repr(plotdb.connect(url)),
        repr(plotdb.grant(lab.db("owner"), lab.name("new"), "reader", password="hush-hush").options),
        cli("summary", "--out", "out", "--format", "json", "--db", url).output,
        cli("sql", "SELECT nothing", "--db", url, code=2).output,
        cli("backup", "a.zip", "--db", url).output,
        cli("grant", "--db", url).output,
        (tmp_path / "out/report.html").read_text("utf-8"),
        (tmp_path / "out/run.toml").read_text("utf-8"),
        repr(contents(lab.db("owner"))),
    ]
    assert not [text for text in said if "hush-hush" in text]
    ((stored,),) = lab.execute(None, "SELECT MAX(rolpassword) FROM pg_authid WHERE rolname ~ '^new'")
    assert stored.startswith("SCRAM-SHA-256$")


def test_a_malformed_grant_is_explained(cli, new_postgres):
    url = new_postgres()
    assert "Give a a role" in cli("grant", "a", "--db", url, code=2).stderr
    assert "reader, editor, admin" in cli("grant", "a", "boss", "--db", url, code=2).stderr
    assert "cannot be" in cli("grant", "public", "reader", "--db", url, code=2).stderr


def test_sqlite_has_no_roles(db, cli):
    assert "file permissions" in cli("grant", "a", "reader", code=2).stderr
