"""The stored records as flat tables, with corrections applied and in the columns that the loaders read."""

import pandas as pd
from sqlalchemy import Connection

from plotdb.store.bulk import read_frame

_CENSUS = """c.label AS census,
    CAST(COALESCE(c.start_date, c.end_date) AS TEXT) || '/' ||
    CAST(COALESCE(c.end_date, c.start_date) AS TEXT) AS census_dates, c.ordinal"""
_STEM = """t.tag, s.tag AS stem, sp.code AS species, q.name AS quadrat, s.x_m AS x, s.y_m AS y"""
_MEASURED = """m.date, m.dbh_cm, m.hom_m, m.codes, m.height_m, m.basal_diameter_cm, m.layer, t.sex, m.stage,
    m.fruits, m.seedling, t.source_id AS tree_id, s.source_id AS stem_id, m.extra"""
_OF_STEM = """JOIN tree t ON t.id = s.tree_id
    JOIN plot p ON p.id = t.plot_id
    LEFT JOIN species sp ON sp.id = t.species_id
    LEFT JOIN quadrat q ON q.id = s.quadrat_id"""
_IN_QUADRAT = "JOIN quadrat q ON q.id = r.quadrat_id JOIN plot p ON p.id = q.plot_id"
_QUADRAT = "p.name AS plot, q.transect, q.name AS quadrat"

_QUERIES = {
    "trees": f"""
        SELECT p.name AS plot, {_CENSUS}, {_STEM}, m.status, {_MEASURED}
        FROM measurement m JOIN census c ON c.id = m.census_id JOIN stem s ON s.id = m.stem_id {_OF_STEM}""",
    # Every stem at every census, as ForestGEO lists them. Status is null before a stem's first record.
    "stem tables": f"""
        SELECT p.name AS plot, {_CENSUS}, {_STEM}, COALESCE(m.status, known.status) AS status, {_MEASURED},
               m.status AS recorded_status, t.id AS tree_number, s.id AS stem_number
        FROM stem s {_OF_STEM}
        JOIN census c ON c.plot_id = p.id AND c.id IN (SELECT census_id FROM measurement)
        LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id
        LEFT JOIN stem_census known
            ON m.status IS NULL AND known.stem_id = s.id AND known.census_id = c.id""",
    "quadrats": f"SELECT {_QUADRAT}, q.geometry_wkt AS wkt FROM quadrat q JOIN plot p ON p.id = q.plot_id",
    "conditions": f"""
        SELECT {_QUADRAT}, {_CENSUS}, r.name, r.value
        FROM quadrat_condition r {_IN_QUADRAT} LEFT JOIN census c ON c.id = r.census_id""",
    "seedlings": f"""
        SELECT {_QUADRAT}, {_CENSUS}, sp.code AS species, r.new_count AS new, r.old_count AS old
        FROM seedling_count r {_IN_QUADRAT}
        JOIN census c ON c.id = r.census_id JOIN species sp ON sp.id = r.species_id""",
    "gaps": f"""
        SELECT p.name AS plot, {_CENSUS}, g.name AS gap, g.geometry_wkt AS wkt, g.length_m, g.width_m,
               g.area_m2, g.x_m AS x, g.y_m AS y, g.is_new, formed.label AS formed,
               closed.label AS closed, survey.coverage, g.extra
        FROM gap g JOIN plot p ON p.id = g.plot_id JOIN census c ON c.id = g.seen_census_id
        JOIN gap_survey survey ON survey.census_id = c.id
        LEFT JOIN census formed ON formed.id = g.formed_census_id
        LEFT JOIN census closed ON closed.id = g.closed_census_id""",
    "age-classes": f"""
        SELECT {_QUADRAT}, sp.code AS species, r.age_from, r.age_to, r.density, r.extra
        FROM age_count r {_IN_QUADRAT} JOIN species sp ON sp.id = r.species_id""",
    "aged-trees": f"""
        SELECT {_QUADRAT}, sp.code AS species, r.tag, r.age_years AS age, r.extra
        FROM aged_tree r {_IN_QUADRAT} JOIN species sp ON sp.id = r.species_id""",
    "environments": f"""
        SELECT {_QUADRAT}, r.factor, r.first_year, r.last_year, r.favourableness, r.extra
        FROM environment_history r {_IN_QUADRAT}""",
}
_DTYPES = {
    **dict.fromkeys(["x", "y", "dbh_cm", "hom_m", "height_m", "basal_diameter_cm", "fruits"], "float64"),
    **dict.fromkeys(["length_m", "width_m", "area_m2", "density", "age", "favourableness"], "float64"),
    **dict.fromkeys(["ordinal", "new", "old", "tree_number", "stem_number"], "Int64"),
    **dict.fromkeys(["age_from", "age_to", "first_year", "last_year"], "Int64"),
    **dict.fromkeys(["seedling", "is_new"], "boolean"),
    "date": "datetime64[s]",
}
_ORDER = ["plot", "ordinal", "transect", "gap", "tag", "stem", "quadrat", "species"]
_ORDER += ["age_from", "factor", "first_year"]


def plot_records(conn: Connection, name: str, plot_ids: list[int]) -> pd.DataFrame:
    """One kind of record of some plots, in an order that does not depend on how they were loaded."""
    query = f"{_QUERIES[name]} WHERE p.id IN :plots"
    columns = read_frame(conn, f"{_QUERIES[name]} WHERE 1 = 0").columns
    frame = read_frame(
        conn, query, {column: _DTYPES.get(column, "str") for column in columns}, plots=plot_ids
    )
    return frame.sort_values([column for column in _ORDER if column in columns], ignore_index=True)


def species_records(conn: Connection) -> pd.DataFrame:
    """Every species, with its synonyms in one cell."""
    species = read_frame(conn, "SELECT id, code, name, family, extra FROM species")
    synonyms = read_frame(conn, "SELECT species_id, synonym FROM species_synonym").sort_values("synonym")
    species.insert(4, "synonyms", species["id"].map(synonyms.groupby("species_id")["synonym"].agg("; ".join)))
    return species.drop(columns="id").astype("str").sort_values("code", ignore_index=True)


def has_settings(conn: Connection, plot_ids: list[int]) -> bool:
    """Whether any of the plots has what `plotdb plot` sets, besides census dates."""
    query = """SELECT id FROM plot WHERE id IN :plots AND (boundary_wkt IS NOT NULL
        OR id IN (SELECT plot_id FROM event)
        OR id IN (SELECT plot_id FROM census WHERE min_dbh_cm IS NOT NULL OR surveyed_wkt IS NOT NULL))"""
    return not read_frame(conn, query, plots=plot_ids).empty
