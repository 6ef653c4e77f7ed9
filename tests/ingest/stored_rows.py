def rows(db, query):
    """A query's rows, in the order that it asks for or else sorted."""
    with db.reading() as conn:
        found = list(map(tuple, conn.exec_driver_sql(query)))
    return found if "ORDER BY" in query.rpartition(")")[2] else sorted(found, key=str)
