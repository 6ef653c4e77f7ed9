import csv
import hashlib
import io
import json
import random
import sqlite3
from contextlib import closing
from zipfile import ZipFile

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lab.records import HARD_NUMBERS, HARD_TEXT, contents, correct, fill
from sqlalchemy import Boolean, Column, Date, Double, Integer, MetaData, Table, Text, create_engine

import plotdb
from plotdb.store.backups import tables
from plotdb.store.bulk import write_frame
from plotdb.store.engines import Access


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return fill(plotdb.Database(tmp_path_factory.mktemp("backups") / "source.sqlite"))


@pytest.fixture(scope="module")
def archive(source):
    plotdb.backup(source, path := source.path.with_name("source.zip"))
    return path


def members(path):
    with ZipFile(path) as zipped:
        return {name: zipped.read(name) for name in zipped.namelist()}


def zip_again(files, path):
    with ZipFile(path, "w") as zipped:
        for name, content in files.items():
            zipped.writestr(name, content)
    return path


def test_every_table_goes_through_postgresql_and_back_exactly(source, archive, new_postgres, cli):
    cli("restore", archive, "--db", server := new_postgres())
    cli("backup", "server.zip", "--db", server)
    cli("restore", "server.zip")
    stored = contents(plotdb.connect())
    assert stored == contents(plotdb.connect(server)) == contents(source)
    assert all(stored.values())
    assert {row["value"] for row in stored["quadrat_condition"]} == set(HARD_TEXT)
    assert {row["density"] for row in stored["age_count"]} == set(HARD_NUMBERS)
    assert {row["family"] for row in stored["species"]} == {"", None}
    assert members("server.zip") | {"manifest.json": ""} == members(archive) | {"manifest.json": ""}
    correct(plotdb.connect(server), 9.0)  # ids carry on from where they were


def test_an_archive_is_readable_without_plotdb(archive):
    files = members(archive)
    listed = json.loads(files["manifest.json"])["tables"]
    read = {}
    for name, member in listed.items():
        assert hashlib.sha256(files[member["file"]]).hexdigest() == member["sha256"]
        read[name] = list(csv.DictReader(io.StringIO(files[member["file"]].decode(), newline="")))
        assert len(read[name]) == member["rows"]
    assert [row["tag"] for row in read["tree"]] == ["000922", "17", "-05599"]
    assert [row["reason"] for row in read["change"]] == ["Simulated records", "Misread tape"]
    assert listed["measurement"]["columns"]["dbh_cm"] == "number"


KINDS = {
    Text: st.text(st.sampled_from('"\n\r,\\. aN\ufeff') | st.characters(codec="utf-8", min_codepoint=1)),
    Double: st.floats(allow_nan=False),
    Integer: st.integers(-(2**63), 2**63 - 1),
    Boolean: st.booleans(),
    Date: st.dates(),
}


@given(
    st.lists(st.tuples(*(st.none() | values for values in KINDS.values())), max_size=8), st.integers(1, 99)
)
def test_any_values_survive_csv_wherever_it_is_cut(rows, cut):
    columns = [Column(f"c{i}", kind) for i, kind in enumerate(KINDS)]
    table = Table("t", MetaData(), Column("id", Integer, primary_key=True), *columns)
    rows = [(i, *row) for i, row in enumerate(rows)]
    engine = create_engine("sqlite://")
    with engine.begin() as conn, pytest.MonkeyPatch.context() as patch:
        patch.setattr(tables, "_BYTES_AT_ONCE", cut)
        patch.setattr(tables, "_ROWS_AT_ONCE", 3)
        table.create(conn)
        for row in rows:
            conn.execute(table.insert().values(row))
        text = b"".join(piece for piece, _ in tables.csv_pieces(conn, table))
        conn.execute(table.delete())
        for frame in tables.csv_frames(io.BytesIO(text), tables.column_types(table)):
            write_frame(conn, table, frame)
        assert conn.execute(table.select()).all() == rows
    engine.dispose()


def test_any_flipped_bit_or_cut_is_refused_before_any_write(archive, tmp_path):
    whole, rng = archive.read_bytes(), random.Random(1)
    damaged = [whole[:length] for length in (0, 10, len(whole) // 2, len(whole) - 71, len(whole) - 1)]
    for at in [*rng.sample(range(len(whole)), 150), *range(len(whole) - 100, len(whole))]:
        damaged.append(whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1 :])
    for content in damaged:
        (tmp_path / "bad.zip").write_bytes(content)
        with pytest.raises(plotdb.DataError, match="is damaged"):
            plotdb.restore(plotdb.Database(), "bad.zip")
    assert [file.name for file in tmp_path.iterdir()] == ["bad.zip"]


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("tables/measurement.csv", b"7.6", b"7.7", "checksum of tables/measurement.csv"),
        ("tables/stem.csv", None, None, "tables/stem.csv"),
        ("manifest.json", None, None, "not a plotdb archive"),
        ("manifest.json", b'"gap": {', b'"gaps": {', "table gap is not as"),
        ("manifest.json", b'"archive_format": 1', b'"archive_format": 2', "install a newer plotdb"),
        ("manifest.json", b'"schema_version": "0', b'"schema_version": "9', "install a newer plotdb"),
    ],
)
def test_an_edited_archive_is_refused(name, old, new, said, archive, cli, tmp_path):
    files = members(archive)
    content = files.pop(name)
    zip_again(files | ({name: content.replace(old, new)} if old else {}), "edited.zip")
    assert said in cli("restore", "edited.zip", code=1).stderr
    assert [file.name for file in tmp_path.iterdir()] == ["edited.zip"]


def test_an_archive_that_was_only_zipped_again_restores(source, archive):
    plotdb.restore(db := plotdb.Database(), zip_again(members(archive), "again.zip"))
    assert contents(db) == contents(source)


def test_records_are_overwritten_only_when_asked_and_backed_up_first(source, archive, any_db, cli, tmp_path):
    cli("restore", archive)
    correct(any_db, 9.0)
    before = contents(any_db)
    assert "--replace" in cli("restore", archive, code=1).stderr
    assert contents(any_db) == before
    cli("restore", archive, "--replace")
    assert contents(any_db) == contents(source)
    (kept,) = tmp_path.glob("*-before-restore-*.zip")
    cli("restore", kept, "--db", "kept.sqlite")
    assert contents(plotdb.connect("kept.sqlite")) == before


def test_a_backup_overwrites_only_an_archive_and_only_when_asked(db, cli, tmp_path):
    cli("backup", "a.zip")
    empty = (tmp_path / "a.zip").read_bytes()
    before = contents(fill(db))
    assert "--replace" in cli("backup", "a.zip", code=2).stderr
    assert (tmp_path / "a.zip").read_bytes() == empty
    cli("backup", db.path, "--replace", code=2)
    assert contents(db) == before
    assert {"table": "tree", "rows": 3} in cli.json("backup", "a.zip", "--replace")["tables"]["tables"]


def test_a_labs_own_tables_are_named_as_left_out_and_survive_a_restore(archive, any_db, cli):
    with any_db.transaction(Access.WRITE) as conn:
        conn.exec_driver_sql("CREATE TABLE soil AS SELECT 7 AS ph")
    assert "table soil" in cli("backup", "a.zip").stderr
    cli("restore", archive)
    assert contents(any_db)["soil"] == [{"ph": 7}]


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        ("UPDATE measurement SET source_row = 2.5", "source_row of table measurement"),
        ("UPDATE measurement SET date = 'spring'", "date of table measurement"),
    ],
)
def test_a_value_of_the_wrong_type_is_never_silently_altered(edit, said, db, cli, tmp_path):
    with fill(db).transaction(Access.WRITE) as conn:
        conn.exec_driver_sql(edit)
    assert said in cli("backup", "a.zip", code=1).stderr
    assert not list(tmp_path.glob("*a.zip*"))


def test_a_row_orphaned_outside_plotdb_is_reported_and_never_restored(db, cli, tmp_path):
    with closing(sqlite3.connect(fill(db).path)) as conn, conn:
        conn.execute("DELETE FROM stem WHERE id = 2")
    assert "refers to a stem that does not exist" in cli("backup", "a.zip").stderr
    assert "refers to a stem" in cli("restore", "a.zip", "--db", "copy.sqlite", code=1).stderr
    assert not (tmp_path / "copy.sqlite").exists()
