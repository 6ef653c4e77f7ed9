"""The rules of counting, as SQL that both engines run. Views and analyses share this one copy.

The views use correlated subqueries, not window functions, so that a filter on any column reaches
the tables underneath and a query about one species reads only that species.
"""

DBH_TOLERANCE_CM = 1e-9  # 76 mm must be at least 7.6 cm

# A plot's seedling counts and gap surveys are censuses too, but say nothing of its trees.
HAS_STEMS = "EXISTS (SELECT 1 FROM measurement WHERE census_id = {census}.id)"

_OTHER_RECORDS = "FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id"

STEM_CENSUS = f"""
SELECT p.name AS plot, c.label AS census, t.tag, s.tag AS stem, sp.code AS species, q.name AS quadrat,
       s.x_m AS x, s.y_m AS y,
       CASE WHEN m.status <> 'missing' THEN m.status
            WHEN m.status IS NULL AND 'dead' = (
                SELECT o.status {_OTHER_RECORDS}
                AND oc.ordinal < c.ordinal ORDER BY oc.ordinal DESC LIMIT 1) THEN 'dead'
            WHEN EXISTS (
                SELECT 1 {_OTHER_RECORDS}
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
    SELECT 1 {_OTHER_RECORDS} AND oc.ordinal < c.ordinal)
    AND {HAS_STEMS.format(census="c")})
"""

_OWN_STEMS = "FROM stem_census own WHERE own.tree_id = t.id AND own.census_id = c.id"

# Stems are ranked alive, missing, dead, so the first gives the tree its status as well as its size.
# Shorter tags come first, which puts stem 2 before stem 10.
TREE_CENSUS = f"""
SELECT main.plot, main.census, t.tag, main.species, t.sex, main.quadrat, main.x, main.y,
       main.status, main.recorded_status, main.dbh_cm, main.stem AS main_stem,
       (SELECT COUNT(*) {_OWN_STEMS} AND own.status = 'alive') AS live_stems,
       (SELECT SUM(own.dbh_cm * own.dbh_cm) * 3.141592653589793 / 40000 {_OWN_STEMS}) AS basal_area_m2,
       main.hom_m, main.height_m, main.layer, main.stage, main.date,
       c.ordinal AS census_order, t.plot_id, c.id AS census_id, t.species_id, t.id AS tree_id, main.stem_id
FROM tree t
JOIN census c ON c.plot_id = t.plot_id
JOIN stem_census main ON main.census_id = c.id AND main.stem_id = (
    SELECT own.stem_id {_OWN_STEMS}
    ORDER BY CASE WHEN own.recorded_status = 'alive' THEN 0 WHEN own.status = 'alive' THEN 1
                  WHEN own.status = 'missing' THEN 2 WHEN own.recorded_status = 'dead' THEN 3 ELSE 4 END,
             COALESCE(own.dbh_cm, 0) DESC, LENGTH(LTRIM(own.stem, '0')), LTRIM(own.stem, '0'), own.stem
    LIMIT 1)
"""


def large_enough(dbh_cm: str, min_dbh_cm: str) -> str:
    return f"{dbh_cm} >= {min_dbh_cm} - {DBH_TOLERANCE_CM}"


def counted(row: str, min_dbh_cm: str) -> str:
    """Whether a row of either census view is in the population. With no minimum, no dbh is needed."""
    sized = large_enough(f"{row}.dbh_cm", min_dbh_cm)
    return f"({row}.recorded_status = 'alive' AND ({min_dbh_cm} = 0 OR {sized}))"


def fate(start_census_id: str, min_dbh_cm: str) -> str:
    """The fate of an individual with rows `a` at the start (null if not yet known) and `b` at the end."""
    unsurveyed = f"""EXISTS (
                SELECT 1 FROM unsurveyed_stem u WHERE u.stem_id = COALESCE(a.stem_id, b.stem_id)
                AND u.census_id IN ({start_census_id}, b.census_id))"""
    return f"""CASE WHEN {counted("a", min_dbh_cm)} THEN CASE
            WHEN b.status = 'missing' OR {unsurveyed} THEN 'missing'
            WHEN b.status = 'dead' THEN 'died'
            WHEN b.dbh_cm IS NULL OR {large_enough("b.dbh_cm", min_dbh_cm)} THEN 'survived'
            ELSE 'shrank' END
        WHEN a.status = 'alive' AND a.dbh_cm IS NULL THEN NULL
        WHEN {counted("b", min_dbh_cm)} AND NOT {unsurveyed} THEN 'recruited' END"""


# Every pair of censuses, at the larger of their minimum diameters.
TREE_FATE = f"""
WITH pair AS (
    SELECT c0.id AS from_id, c1.id AS to_id, c0.label AS from_census, c1.label AS to_census,
           CASE WHEN COALESCE(c0.min_dbh_cm, 0) > COALESCE(c1.min_dbh_cm, 0) THEN c0.min_dbh_cm
                ELSE COALESCE(c1.min_dbh_cm, 0) END AS min_dbh_cm,
           NOT EXISTS (
               SELECT 1 FROM census c WHERE c.plot_id = c0.plot_id AND c.ordinal > c0.ordinal
               AND c.ordinal < c1.ordinal AND {HAS_STEMS.format(census="c")}) AS consecutive
    FROM census c0 JOIN census c1 ON c1.plot_id = c0.plot_id AND c1.ordinal > c0.ordinal
    WHERE {HAS_STEMS.format(census="c0")})
SELECT b.plot, b.tag, b.species, pair.from_census, pair.to_census, pair.consecutive, pair.min_dbh_cm,
       {fate("pair.from_id", "pair.min_dbh_cm")} AS fate,
       a.status AS status_start, b.status AS status_end, a.dbh_cm AS dbh_start_cm, b.dbh_cm AS dbh_end_cm,
       b.plot_id, b.tree_id, a.stem_id AS start_stem_id, b.stem_id AS end_stem_id
FROM pair
JOIN tree_census b ON b.census_id = pair.to_id
LEFT JOIN tree_census a ON a.census_id = pair.from_id AND a.tree_id = b.tree_id
"""

NEIGHBOUR_PAIR = """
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
"""
