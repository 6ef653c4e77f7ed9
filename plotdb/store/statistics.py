"""Without fresh statistics, PostgreSQL plans the first queries after a load badly."""

from sqlalchemy import Connection

# Only a table's owner may analyse it, so `plotdb grant` keeps this as a function that editors may call.
FUNCTION = "plotdb_analyze"
BODY = """
DECLARE written regclass;
BEGIN
    FOR written IN SELECT relid FROM pg_stat_xact_user_tables
                   WHERE schemaname = current_schema() AND n_tup_ins + n_tup_upd + n_tup_del
                         >= CASE WHEN pg_relation_size(relid) < 100000 THEN 1 ELSE 100 END LOOP
        EXECUTE 'ANALYZE ' || written;
    END LOOP;
END
"""


def refresh(conn: Connection) -> None:
    """Analyse the tables that this transaction has written much to, and the small ones that it touched."""
    if conn.dialect.name == "postgresql":
        kept = conn.exec_driver_sql(f"SELECT to_regprocedure('{FUNCTION}()')").scalar()
        conn.exec_driver_sql(f"SELECT {FUNCTION}()" if kept else f"DO $${BODY}$$")
