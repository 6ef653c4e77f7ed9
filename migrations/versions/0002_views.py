"""The documented views."""

from alembic import op

revision = "0002"
down_revision = "0001"

VIEWS = {
    "stem_census": """
SELECT p.name AS plot, c.label AS census, t.tag, s.tag AS stem, sp.code AS species, q.name AS quadrat,
       s.x_m AS x, s.y_m AS y,
       CASE WHEN m.status <> 'missing' THEN m.status
            WHEN m.status IS NULL AND 'dead' = (
                SELECT o.status FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal < c.ordinal ORDER BY oc.ordinal DESC LIMIT 1) THEN 'dead'
            WHEN EXISTS (
                SELECT 1 FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal > c.ordinal AND o.status = 'alive') THEN 'alive'
            ELSE 'missing' END AS status,
       m.status AS recorded_status,
       CASE WHEN m.status = 'alive' THEN m.dbh_cm END AS dbh_cm,
       m.hom_m, m.height_m, m.layer, m.stage, m.codes, m.date,
       c.ordinal AS census_order, t.plot_id, c.id AS census_id, t.species_id, s.tree_id, s.id AS stem_id
FROM stem s
JOIN tree t ON t.id = s.tree_id
JOIN census c ON c.plot_id = t.plot_id
LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id
LEFT JOIN plot p ON p.id = t.plot_id
LEFT JOIN species sp ON sp.id = t.species_id
LEFT JOIN quadrat q ON q.id = s.quadrat_id
WHERE m.stem_id IS NOT NULL OR (EXISTS (
    SELECT 1 FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id AND oc.ordinal < c.ordinal)
    AND EXISTS (SELECT 1 FROM measurement WHERE census_id = c.id))
""",
    "tree_census": """
SELECT main.plot, main.census, t.tag, main.species, t.sex, main.quadrat, main.x, main.y,
       main.status, main.recorded_status, main.dbh_cm, main.stem AS main_stem,
       (SELECT COUNT(*) FROM stem_census own WHERE own.tree_id = t.id AND own.census_id = c.id AND own.status = 'alive') AS live_stems,
       (SELECT SUM(own.dbh_cm * own.dbh_cm) * 3.141592653589793 / 40000 FROM stem_census own WHERE own.tree_id = t.id AND own.census_id = c.id) AS basal_area_m2,
       main.hom_m, main.height_m, main.layer, main.stage, main.date,
       c.ordinal AS census_order, t.plot_id, c.id AS census_id, t.species_id, t.id AS tree_id, main.stem_id
FROM tree t
JOIN census c ON c.plot_id = t.plot_id
JOIN stem_census main ON main.census_id = c.id AND main.stem_id = (
    SELECT own.stem_id FROM stem_census own WHERE own.tree_id = t.id AND own.census_id = c.id
    ORDER BY CASE WHEN own.recorded_status = 'alive' THEN 0 WHEN own.status = 'alive' THEN 1
                  WHEN own.status = 'missing' THEN 2 WHEN own.recorded_status = 'dead' THEN 3 ELSE 4 END,
             COALESCE(own.dbh_cm, 0) DESC, LENGTH(LTRIM(own.stem, '0')), LTRIM(own.stem, '0'), own.stem
    LIMIT 1)
""",
    "tree_fate": """
WITH pair AS (
    SELECT c0.id AS from_id, c1.id AS to_id, c0.label AS from_census, c1.label AS to_census,
           CASE WHEN COALESCE(c0.min_dbh_cm, 0) > COALESCE(c1.min_dbh_cm, 0) THEN c0.min_dbh_cm
                ELSE COALESCE(c1.min_dbh_cm, 0) END AS min_dbh_cm,
           NOT EXISTS (
               SELECT 1 FROM census c WHERE c.plot_id = c0.plot_id AND c.ordinal > c0.ordinal
               AND c.ordinal < c1.ordinal AND EXISTS (SELECT 1 FROM measurement WHERE census_id = c.id)) AS consecutive
    FROM census c0 JOIN census c1 ON c1.plot_id = c0.plot_id AND c1.ordinal > c0.ordinal
    WHERE EXISTS (SELECT 1 FROM measurement WHERE census_id = c0.id))
SELECT b.plot, b.tag, b.species, pair.from_census, pair.to_census, pair.consecutive, pair.min_dbh_cm,
       CASE WHEN (a.recorded_status = 'alive' AND (pair.min_dbh_cm = 0 OR a.dbh_cm >= pair.min_dbh_cm - 1e-09)) THEN CASE
            WHEN b.status = 'missing' OR EXISTS (
                SELECT 1 FROM unsurveyed_stem u WHERE u.stem_id = COALESCE(a.stem_id, b.stem_id)
                AND u.census_id IN (pair.from_id, b.census_id)) THEN 'missing'
            WHEN b.status = 'dead' THEN 'died'
            WHEN b.dbh_cm IS NULL OR b.dbh_cm >= pair.min_dbh_cm - 1e-09 THEN 'survived'
            ELSE 'shrank' END
        WHEN a.status = 'alive' AND a.dbh_cm IS NULL THEN NULL
        WHEN (b.recorded_status = 'alive' AND (pair.min_dbh_cm = 0 OR b.dbh_cm >= pair.min_dbh_cm - 1e-09)) AND NOT EXISTS (
                SELECT 1 FROM unsurveyed_stem u WHERE u.stem_id = COALESCE(a.stem_id, b.stem_id)
                AND u.census_id IN (pair.from_id, b.census_id)) THEN 'recruited' END AS fate,
       a.status AS status_start, b.status AS status_end, a.dbh_cm AS dbh_start_cm, b.dbh_cm AS dbh_end_cm,
       b.plot_id, b.tree_id, a.stem_id AS start_stem_id, b.stem_id AS end_stem_id
FROM pair
JOIN tree_census b ON b.census_id = pair.to_id
LEFT JOIN tree_census a ON a.census_id = pair.from_id AND a.tree_id = b.tree_id
""",
    "neighbour_pair": """
SELECT p.name AS plot, t.tag, s.tag AS stem, nt.tag AS neighbour_tag, ns.tag AS neighbour_stem,
       n.distance_m, chosen.radius_m, chosen.min_dbh_cm,
       t.plot_id, s.tree_id, n.stem_id, ns.tree_id AS neighbour_tree_id, n.neighbour_stem_id
FROM neighbour n
JOIN stem s ON s.id = n.stem_id
JOIN tree t ON t.id = s.tree_id
JOIN stem ns ON ns.id = n.neighbour_stem_id
JOIN tree nt ON nt.id = ns.tree_id
JOIN plot p ON p.id = t.plot_id
JOIN neighbour_set chosen ON chosen.plot_id = t.plot_id
""",
    "seedling_transition": """
SELECT p.name AS plot, q.transect, q.name AS quadrat, sp.code AS species,
       c0.label AS from_census, c1.label AS to_census,
       a.new_count AS new_start, a.old_count AS old_start, b.new_count AS new_end, b.old_count AS old_end,
       q.plot_id, a.quadrat_id, a.species_id, c0.id AS from_census_id, c1.id AS to_census_id
FROM seedling_count a
JOIN quadrat q ON q.id = a.quadrat_id
JOIN plot p ON p.id = q.plot_id
JOIN species sp ON sp.id = a.species_id
JOIN census c0 ON c0.id = a.census_id
JOIN census c1 ON c1.plot_id = c0.plot_id AND c1.ordinal = (
    SELECT MIN(n.ordinal) FROM census n WHERE n.plot_id = c0.plot_id AND n.ordinal > c0.ordinal)
JOIN seedling_count b ON b.quadrat_id = a.quadrat_id AND b.species_id = a.species_id AND b.census_id = c1.id
""",
}


def upgrade() -> None:
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
