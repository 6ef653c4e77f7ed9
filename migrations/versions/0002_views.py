"""The documented views."""

from alembic import op

revision = "0002"
down_revision = "0001"

VIEWS = {
    "stem_census": """
SELECT p.name AS plot, c.label AS census, t.tag, s.tag AS stem, sp.code AS species, q.name AS quadrat, s.x_m AS x, s.y_m AS y,
       CASE WHEN m.status <> 'missing' THEN m.status
            WHEN m.status IS NULL AND 'dead' = (
                SELECT o.status FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal < c.ordinal ORDER BY oc.ordinal DESC LIMIT 1) THEN 'dead'
            WHEN EXISTS (
                SELECT 1 FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal > c.ordinal AND o.status = 'alive') THEN 'alive'
            ELSE 'missing' END AS status,
       m.status AS recorded_status, CASE WHEN m.status = 'alive' THEN m.dbh_cm END AS dbh_cm,
       m.hom_m, m.height_m, m.layer, m.stage, m.codes, m.date,
       c.ordinal AS census_order, t.plot_id, c.id AS census_id, t.species_id,
       t.id AS tree_id, s.id AS stem_id
FROM stem s
JOIN tree t ON t.id = s.tree_id
JOIN census c ON c.plot_id = t.plot_id AND c.id = (SELECT MIN(census_id) FROM measurement WHERE census_id >= c.id)
LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id
LEFT JOIN plot p ON p.id = t.plot_id
LEFT JOIN species sp ON sp.id = t.species_id
LEFT JOIN quadrat q ON q.id = s.quadrat_id
WHERE (m.stem_id IS NOT NULL OR EXISTS (
    SELECT 1 FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id AND oc.ordinal < c.ordinal))
""",
    "tree_census": """
SELECT p.name AS plot, c.label AS census, t.tag, s.tag AS main_stem, sp.code AS species, t.sex,
       (SELECT COUNT(*) FROM stem s LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id WHERE s.tree_id = t.id AND m.status = 'alive') AS live_stems,
       (SELECT SUM(m.dbh_cm * m.dbh_cm) * 3.141592653589793 / 40000
        FROM stem s LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id WHERE s.tree_id = t.id AND m.status = 'alive') AS basal_area_m2,
       q.name AS quadrat, s.x_m AS x, s.y_m AS y,
       CASE WHEN m.status <> 'missing' THEN m.status
            WHEN m.status IS NULL AND 'dead' = (
                SELECT o.status FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal < c.ordinal ORDER BY oc.ordinal DESC LIMIT 1) THEN 'dead'
            WHEN EXISTS (
                SELECT 1 FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal > c.ordinal AND o.status = 'alive') THEN 'alive'
            ELSE 'missing' END AS status,
       m.status AS recorded_status, CASE WHEN m.status = 'alive' THEN m.dbh_cm END AS dbh_cm,
       m.hom_m, m.height_m, m.layer, m.stage, m.codes, m.date,
       c.ordinal AS census_order, t.plot_id, c.id AS census_id, t.species_id,
       t.id AS tree_id, s.id AS stem_id
FROM tree t
JOIN census c ON c.plot_id = t.plot_id AND c.id = (SELECT MIN(census_id) FROM measurement WHERE census_id >= c.id)
JOIN stem s ON s.id = (
    SELECT own.id FROM (
        SELECT s.id, s.tag, COALESCE(CASE WHEN m.status = 'alive' THEN m.dbh_cm END, 0) AS dbh_cm,
            CASE m.status WHEN 'alive' THEN 0 WHEN 'dead' THEN 3 ELSE CASE CASE WHEN m.status <> 'missing' THEN m.status
            WHEN m.status IS NULL AND 'dead' = (
                SELECT o.status FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal < c.ordinal ORDER BY oc.ordinal DESC LIMIT 1) THEN 'dead'
            WHEN EXISTS (
                SELECT 1 FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id
                AND oc.ordinal > c.ordinal AND o.status = 'alive') THEN 'alive'
            ELSE 'missing' END
            WHEN 'alive' THEN 1 WHEN 'missing' THEN 2 ELSE 4 END END AS standing
        FROM stem s LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id WHERE s.tree_id = t.id AND (m.stem_id IS NOT NULL OR EXISTS (
    SELECT 1 FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id AND oc.ordinal < c.ordinal))) own
    ORDER BY own.standing, own.dbh_cm DESC, LENGTH(LTRIM(own.tag, '0')), LTRIM(own.tag, '0'), own.tag
    LIMIT 1)
LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id
LEFT JOIN plot p ON p.id = t.plot_id
LEFT JOIN species sp ON sp.id = t.species_id
LEFT JOIN quadrat q ON q.id = s.quadrat_id
""",
    "tree_fate": """
WITH pair AS (
    SELECT c0.id AS from_id, c1.id AS to_id, c0.label AS from_census, c1.label AS to_census,
           CASE WHEN COALESCE(c0.min_dbh_cm, 0) > COALESCE(c1.min_dbh_cm, 0) THEN c0.min_dbh_cm
                ELSE COALESCE(c1.min_dbh_cm, 0) END AS min_dbh_cm,
           NOT EXISTS (
               SELECT 1 FROM census c WHERE c.plot_id = c0.plot_id AND c.ordinal > c0.ordinal
               AND c.ordinal < c1.ordinal AND c.id = (SELECT MIN(census_id) FROM measurement WHERE census_id >= c.id)) AS consecutive
    FROM census c0 JOIN census c1 ON c1.plot_id = c0.plot_id AND c1.ordinal > c0.ordinal
    WHERE c0.id = (SELECT MIN(census_id) FROM measurement WHERE census_id >= c0.id) AND c1.id = (SELECT MIN(census_id) FROM measurement WHERE census_id >= c1.id)),
ends AS (
    SELECT plot, tag, species, from_census, to_census, consecutive, min_dbh_cm,
           plot_id, tree_id, from_id, to_id,
           MAX(CASE WHEN census_id = from_id THEN stem_id END) AS stem_id_start,
           MAX(CASE WHEN census_id <> from_id THEN stem_id END) AS stem_id_end,
           MAX(CASE WHEN census_id = from_id THEN status END) AS status_start,
           MAX(CASE WHEN census_id <> from_id THEN status END) AS status_end,
           MAX(CASE WHEN census_id = from_id THEN recorded_status END) AS recorded_status_start,
           MAX(CASE WHEN census_id <> from_id THEN recorded_status END) AS recorded_status_end,
           MAX(CASE WHEN census_id = from_id THEN dbh_cm END) AS dbh_cm_start,
           MAX(CASE WHEN census_id <> from_id THEN dbh_cm END) AS dbh_cm_end
    FROM pair JOIN tree_census ON census_id IN (from_id, to_id)
    GROUP BY tree_id, from_id, to_id, plot_id,
             plot, tag, species, from_census, to_census, consecutive, min_dbh_cm)
SELECT plot, tag, species, from_census, to_census, consecutive, min_dbh_cm,
       CASE WHEN (recorded_status_start = 'alive' AND (min_dbh_cm = 0 OR dbh_cm_start >= min_dbh_cm - 1e-09)) THEN CASE
            WHEN status_end = 'missing' OR EXISTS (
                SELECT 1 FROM unsurveyed_stem u WHERE u.stem_id = COALESCE(stem_id_start, stem_id_end)
                AND u.census_id IN (from_id, to_id)) THEN 'missing'
            WHEN status_end = 'dead' THEN 'died'
            WHEN dbh_cm_end IS NULL OR dbh_cm_end >= min_dbh_cm - 1e-09 THEN 'survived'
            ELSE 'shrank' END
        WHEN status_start = 'alive' AND dbh_cm_start IS NULL THEN NULL
        WHEN (recorded_status_end = 'alive' AND (min_dbh_cm = 0 OR dbh_cm_end >= min_dbh_cm - 1e-09)) AND NOT EXISTS (
                SELECT 1 FROM unsurveyed_stem u WHERE u.stem_id = COALESCE(stem_id_start, stem_id_end)
                AND u.census_id IN (from_id, to_id)) THEN 'recruited' END AS fate,
       status_start, status_end, dbh_cm_start, dbh_cm_end, plot_id, tree_id, stem_id_start, stem_id_end
FROM ends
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
       q.plot_id, step.quadrat_id, step.species_id, step.from_census_id, step.to_census_id
FROM (
    WITH visit AS (SELECT quadrat_id, species_id, census_id FROM seedling_count v),
    timed AS (
        SELECT DISTINCT c.id, c.ordinal,
            COALESCE(
                ((12 * CAST(SUBSTR(CAST(COALESCE(c.start_date, c.end_date) AS TEXT), 1, 4) AS INTEGER) + CAST(SUBSTR(CAST(COALESCE(c.start_date, c.end_date) AS TEXT), 6, 2) AS INTEGER))
                + (12 * CAST(SUBSTR(CAST(COALESCE(c.end_date, c.start_date) AS TEXT), 1, 4) AS INTEGER) + CAST(SUBSTR(CAST(COALESCE(c.end_date, c.start_date) AS TEXT), 6, 2) AS INTEGER))) / 2.0,
                (SELECT AVG((12 * CAST(SUBSTR(CAST(m.date AS TEXT), 1, 4) AS INTEGER) + CAST(SUBSTR(CAST(m.date AS TEXT), 6, 2) AS INTEGER)))
                 FROM measurement m WHERE m.census_id = c.id)) AS dated,
            CASE WHEN LTRIM(c.label, '0123456789') = '' AND LENGTH(c.label) <= 4
                THEN 12 * CAST(c.label AS INTEGER) END AS numbered
        FROM census c WHERE c.id IN (SELECT census_id FROM visit))
    SELECT quadrat_id, species_id, from_census_id, to_census_id,
           CASE WHEN COALESCE(dated_months, numbered_months) BETWEEN 8 AND 16
                THEN 1 ELSE 0 END AS annual
    FROM (
        SELECT quadrat_id, species_id, census_id AS from_census_id, LEAD(census_id) OVER w AS to_census_id,
               LEAD(dated) OVER w - dated AS dated_months,
               LEAD(numbered) OVER w - numbered AS numbered_months
        FROM visit JOIN timed ON timed.id = visit.census_id
        WINDOW w AS (PARTITION BY quadrat_id, species_id ORDER BY ordinal)) paired
    WHERE to_census_id IS NOT NULL) step
JOIN seedling_count a ON a.quadrat_id = step.quadrat_id AND a.species_id = step.species_id
    AND a.census_id = step.from_census_id
JOIN seedling_count b ON b.quadrat_id = step.quadrat_id AND b.species_id = step.species_id
    AND b.census_id = step.to_census_id
JOIN census c0 ON c0.id = step.from_census_id
JOIN census c1 ON c1.id = step.to_census_id
JOIN quadrat q ON q.id = step.quadrat_id
JOIN plot p ON p.id = q.plot_id
JOIN species sp ON sp.id = step.species_id
WHERE step.annual = 1
""",
}


def upgrade() -> None:
    for name, query in VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
