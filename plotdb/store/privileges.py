"""What each role may do in a PostgreSQL database. The server enforces it, whatever the client."""

from typing import NamedTuple

from sqlalchemy import Connection, inspect

from plotdb.store import statistics
from plotdb.store.schema import VIEWS, history, metadata

_HISTORY = {table.name for table in history.TABLES}

# One trigger function for every table. Admins pass, since a restore writes other people's history.
_GUARD = """
DECLARE own_change integer;
BEGIN
    IF pg_has_role((SELECT relowner FROM pg_class WHERE oid = TG_RELID), 'USAGE') THEN
        RETURN NEW;
    END IF;
    IF TG_TABLE_NAME IN ('change', 'run') THEN
        NEW.made_by := session_user;
        NEW.made_at := to_char(clock_timestamp() AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"+00:00"');
        IF TG_TABLE_NAME = 'change' THEN
            NEW.id := (SELECT COALESCE(MAX(id), 0) + 1 FROM change);
        END IF;
        RETURN NEW;
    END IF;
    SELECT id INTO own_change FROM change
    WHERE id = (SELECT MAX(id) FROM change) AND xmin = xid(pg_current_xact_id());
    IF own_change IS NULL THEN
        RAISE insufficient_privilege USING MESSAGE = 'records change only with history: use plotdb correct';
    END IF;
    IF TG_LEVEL = 'STATEMENT' THEN
        RETURN NULL;
    ELSIF TG_TABLE_NAME = 'refused_row' THEN
        IF own_change = (SELECT change_id FROM load WHERE id = NEW.load_id) THEN
            RETURN NEW;
        END IF;
    ELSIF NEW.change_id = own_change AND COALESCE(OLD.change_id, own_change) = own_change THEN
        RETURN NEW;
    END IF;
    RAISE insufficient_privilege USING MESSAGE = 'the history of an earlier change cannot be altered';
END
"""


class Groups(NamedTuple):
    """The database's three roles, quoted for SQL. People are made members of one."""

    reader: str
    editor: str
    admin: str

    @classmethod
    def named(cls, conn: Connection, prefix: str) -> "Groups":
        return cls(*(quoted(conn, f"{prefix}_{role}") for role in cls._fields))


def quoted(conn: Connection, name: str) -> str:
    return conn.dialect.identifier_preparer.quote_identifier(name)


def group_prefix(conn: Connection) -> str | None:
    """The start of the roles' names, or None if nothing was ever granted here. It outlasts a restore."""
    if conn.dialect.name != "postgresql":
        return None
    owner = conn.exec_driver_sql(
        "SELECT pg_get_userbyid(proowner) FROM pg_proc "
        f"WHERE oid = to_regprocedure('{statistics.FUNCTION}()')"
    ).scalar()
    return owner.removesuffix("_admin") if owner and owner.endswith("_admin") else None


def renew(conn: Connection) -> None:
    """Extend the roles, if there are any, to tables and views that a migration has made."""
    if prefix := group_prefix(conn):
        apply(conn, Groups.named(conn, prefix))


def apply(conn: Connection, groups: Groups) -> None:
    schema = quoted(conn, conn.exec_driver_sql("SELECT current_schema()").scalar_one())
    fixed = f"LANGUAGE plpgsql SET search_path = {schema}, pg_temp"
    statements = [
        f"CREATE OR REPLACE FUNCTION plotdb_guard() RETURNS trigger {fixed} AS $${_GUARD}$$",
        f"ALTER FUNCTION plotdb_guard() OWNER TO {groups.admin}",
        f"CREATE OR REPLACE FUNCTION {statistics.FUNCTION}() RETURNS void {fixed} "
        f"SECURITY DEFINER AS $${statistics.BODY}$$",
        f"ALTER FUNCTION {statistics.FUNCTION}() OWNER TO {groups.admin}",
        f"REVOKE ALL ON FUNCTION {statistics.FUNCTION}() FROM PUBLIC",
        f"GRANT EXECUTE ON FUNCTION {statistics.FUNCTION}() TO {groups.editor}",
    ]
    present = {*inspect(conn).get_table_names(), *inspect(conn).get_view_names()}
    for name in present & {*metadata.tables, *VIEWS, "alembic_version"}:
        table = quoted(conn, name)
        statements.append(f"ALTER TABLE {table} OWNER TO {groups.admin}")
        statements.append(f"GRANT SELECT ON {table} TO {groups.reader}, {groups.editor}")
        if name in metadata.tables:
            statements += _editing(name, table, groups.editor)
    conn.exec_driver_sql(";\n".join(statements))


def _editing(name: str, table: str, editor: str) -> list[str]:
    if name in _HISTORY:
        # A load settles its counts of rows just before it ends.
        rights, each = "INSERT, UPDATE" if name == "load" else "INSERT", "ROW"
    else:
        rights, each = "INSERT, UPDATE, DELETE", "STATEMENT"
    return [
        f"GRANT {rights} ON {table} TO {editor}",
        f"CREATE OR REPLACE TRIGGER plotdb_guard BEFORE {rights.replace(',', ' OR')} ON {table} "
        f"FOR EACH {each} EXECUTE FUNCTION plotdb_guard()",
    ]
