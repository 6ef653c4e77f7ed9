"""Giving and revoking access to a PostgreSQL database."""

from typing import Any

from sqlalchemy import Connection, text
from sqlalchemy.exc import DBAPIError

from plotdb.errors import StoreError, UsageError, choices
from plotdb.result import Draft, Result
from plotdb.store import privileges, versions
from plotdb.store.bulk import read_frame
from plotdb.store.database import Database
from plotdb.store.engines import Access
from plotdb.store.failures import error_code
from plotdb.store.privileges import Groups, quoted

_LONGEST_NAME_BYTES = 63

# What the server would let each role do, however that was granted.
_PEOPLE = """
SELECT CAST(rolname AS text) AS name,
       CASE WHEN pg_has_role(r.oid, c.relowner, 'USAGE') THEN 'admin'
            WHEN has_table_privilege(r.oid, c.oid, 'INSERT') THEN 'editor' ELSE 'reader' END AS role
FROM pg_roles r JOIN pg_class c ON c.oid = to_regclass('plot')
WHERE has_table_privilege(r.oid, c.oid, 'SELECT') AND rolname !~ '^(pg_|plotdb_.*_(reader|editor|admin)$)'
ORDER BY rolname
"""


def grant(
    db: Database,
    name: str | None = None,
    role: str | None = None,
    *,
    revoke: bool = False,
    password: str | None = None,
) -> Result:
    """Make a PostgreSQL user a reader, editor or admin, or revoke their access; then list who has access.

    A user who does not exist is created. With no name, only list.
    """
    _check(db, name, role, revoke, password)
    draft = Draft("grant", {"name": name, "role": role, "revoke": revoke})
    if name is not None:
        with db.transaction(Access.WRITE) as conn:
            versions.require_current(conn, db.name)
            try:
                _change_access(conn, name, None if revoke else role, password, draft)
            except DBAPIError as error:
                if error_code(error.orig or error) != "42501":
                    raise
                said = str(error.orig).splitlines()[0]
                raise StoreError(
                    f"The server does not let you change the access of {name}: {said}. "
                    "Nothing was changed. An admin makes readers and editors; only the database's owner, "
                    "with CREATEROLE, makes the first grant, new users, passwords and admins."
                ) from None
    with db.reading() as conn:
        draft.table("access", read_frame(conn, _PEOPLE), "Who has access.")
    return draft.result()


def _check(db: Database, name: str | None, role: str | None, revoke: bool, password: str | None) -> None:
    if db.path:
        raise UsageError(
            f"{db.name} is an SQLite file, which has no roles: its file permissions decide who may use it. "
            "To share it by role, move it to PostgreSQL with `plotdb backup` and `plotdb restore`."
        )
    if name is None:
        if role or revoke or password is not None:
            raise UsageError("Name the user, as in `plotdb grant NAME reader`.")
    elif not 0 < len(name.encode()) <= _LONGEST_NAME_BYTES or name in ("public", "none") or name[:3] == "pg_":
        raise UsageError(
            f"{name!r} cannot be the name of a PostgreSQL user. Choose another, of 1 to 63 letters."
        )
    elif role not in Groups._fields and not (revoke and role is None):
        raise UsageError(f"Give {name} a role, or use --revoke. {choices(str(role), Groups._fields)}")
    if password is not None and (revoke or not password):
        raise UsageError("A password cannot be empty, nor set while revoking. Leave out --password.")


def _change_access(conn: Connection, name: str, role: str | None, password: str | None, draft: Draft) -> None:
    if name == conn.exec_driver_sql("SELECT session_user").scalar():
        raise UsageError("You cannot change your own role, lest nobody be left as admin. Ask another admin.")
    before, user = _role_of(conn, name), quoted(conn, name)
    if not conn.scalar(text("SELECT 1 FROM pg_roles WHERE rolname = :name"), {"name": name}):
        if role is None:
            known = read_frame(conn, _PEOPLE)["name"]
            raise UsageError(f"The server has no user {name}. {choices(name, known)}")
        conn.exec_driver_sql(f"CREATE ROLE {user} LOGIN")
        draft.note(
            f"Created the user {name}{'' if password else ', with no password: set one with --password'}."
        )
    if password:
        # Hashed here, so that it reaches neither the network nor the server's log.
        driver: Any = conn.connection.driver_connection
        hashed = driver.pgconn.encrypt_password(password.encode(), name.encode(), b"scram-sha-256").decode()
        conn.exec_driver_sql(f"ALTER ROLE {user} PASSWORD '{hashed}'")
    _set_membership(conn, _groups(conn), user, before, role)
    if (after := _role_of(conn, name)) != role:
        raise StoreError(
            f"{name} would be {after or 'shut out'} all the same, through rights set outside plotdb (as for "
            "a superuser). Nothing was changed; see them in psql with \\du and \\dp."
        )
    draft.note(
        f"{name} is now {'a' if role == 'reader' else 'an'} {role}." if role else f"{name} has no access."
    )


def _role_of(conn: Connection, name: str) -> str | None:
    return conn.scalar(text(f"SELECT role FROM ({_PEOPLE}) people WHERE name = :name"), {"name": name})


def _set_membership(conn: Connection, groups: Groups, user: str, old: str | None, new: str | None) -> None:
    if "admin" in (old, new):
        change = "GRANT {} TO {}" if new == "admin" else "REVOKE {} FROM {}"
        conn.exec_driver_sql(change.format(groups.admin, user))
    # Granted as the admin role, so that any admin can revoke it, and it outlasts the one who gave it.
    conn.exec_driver_sql(
        f"SET LOCAL ROLE {groups.admin}; REVOKE {groups.reader}, {groups.editor} FROM {user}"
    )
    if new in ("reader", "editor"):
        conn.exec_driver_sql(f"GRANT {getattr(groups, new)} TO {user}")
    conn.exec_driver_sql("RESET ROLE")


def _groups(conn: Connection) -> Groups:
    """The database's roles, which the first grant creates."""
    if prefix := privileges.group_prefix(conn):
        return Groups.named(conn, prefix)
    database, schema, owner, oid = conn.exec_driver_sql(
        "SELECT current_database(), current_schema(), pg_get_userbyid(relowner), oid "
        "FROM pg_class WHERE oid = to_regclass('plot')"
    ).one()
    # Roles belong to the server: the number keeps a new database from inheriting a dropped namesake's people.
    groups = Groups.named(conn, f"plotdb_{database.encode()[:30].decode(errors='ignore')}_{oid}")
    everyone, database, schema = ", ".join(groups), quoted(conn, database), quoted(conn, schema)
    statements = [
        *(f"CREATE ROLE {group} NOLOGIN" for group in groups),
        f"GRANT {groups.reader}, {groups.editor} TO {groups.admin} WITH ADMIN OPTION",
        f"GRANT {groups.admin} TO {quoted(conn, owner)}",
        f"GRANT CONNECT ON DATABASE {database} TO {everyone}",
        f"GRANT USAGE ON SCHEMA {schema} TO {everyone}",
        f"GRANT CREATE ON SCHEMA {schema} TO {groups.admin}",
        f"REVOKE CREATE ON SCHEMA {schema} FROM PUBLIC",
    ]
    conn.exec_driver_sql(";\n".join(statements))
    privileges.apply(conn, groups)
    return groups
