"""The rules of counting, as SQL that both engines run. Views and analyses share this one copy.

The views use correlated subqueries, not window functions, so that a filter on any column reaches
the tables underneath and a query about one species reads only that species.
"""

DBH_TOLERANCE_CM = 1e-9  # 76 mm must be at least 7.6 cm

# A plot's seedling counts and gap surveys are censuses too, but say nothing of its trees.
# MIN always uses the index, where PostgreSQL answers EXISTS by scanning the table.
HAS_STEMS = "{census}.id = (SELECT MIN(census_id) FROM measurement WHERE census_id >= {census}.id)"

_OTHER_RECORDS = "FROM measurement o JOIN census oc ON oc.id = o.census_id WHERE o.stem_id = s.id"

# These two speak of a stem `s` at a census `c`, with its measurement `m` if it has one.
_STATUS = f"""CASE WHEN m.status <> 'missing' THEN m.status
            WHEN m.status IS NULL AND 'dead' = (
                SELECT o.status {_OTHER_RECORDS}
                AND oc.ordinal < c.ordinal ORDER BY oc.ordinal DESC LIMIT 1) THEN 'dead'
            WHEN EXISTS (
                SELECT 1 {_OTHER_RECORDS}
                AND oc.ordinal > c.ordinal AND o.status = 'alive') THEN 'alive'
            ELSE 'missing' END"""
_KNOWN = f"""(m.stem_id IS NOT NULL OR EXISTS (
    SELECT 1 {_OTHER_RECORDS} AND oc.ordinal < c.ordinal))"""
_CENSUSES = f"""JOIN census c ON c.plot_id = t.plot_id AND {HAS_STEMS.format(census="c")}"""

_LIVE_DBH = "CASE WHEN m.status = 'alive' THEN m.dbh_cm END"
_MEASUREMENT = "LEFT JOIN measurement m ON m.stem_id = s.id AND m.census_id = c.id"
_NAMES = """LEFT JOIN plot p ON p.id = t.plot_id
LEFT JOIN species sp ON sp.id = t.species_id
LEFT JOIN quadrat q ON q.id = s.quadrat_id"""
_STATE = f"""q.name AS quadrat, s.x_m AS x, s.y_m AS y,
       {_STATUS} AS status,
       m.status AS recorded_status, {_LIVE_DBH} AS dbh_cm,
       m.hom_m, m.height_m, m.layer, m.stage, m.codes, m.date,
       c.ordinal AS census_order, t.plot_id, c.id AS census_id, t.species_id,
       t.id AS tree_id, s.id AS stem_id"""

STEM_CENSUS = f"""
SELECT p.name AS plot, c.label AS census, t.tag, s.tag AS stem, sp.code AS species, {_STATE}
FROM stem s
JOIN tree t ON t.id = s.tree_id
{_CENSUSES}
{_MEASUREMENT}
{_NAMES}
WHERE {_KNOWN}
"""

_OWN_STEMS = f"FROM stem s {_MEASUREMENT} WHERE s.tree_id = t.id"

# Stems are ranked alive, missing, dead, so the first gives the tree its status as well as its size.
# Shorter tags come first, which puts stem 2 before stem 10.
TREE_CENSUS = f"""
SELECT p.name AS plot, c.label AS census, t.tag, s.tag AS main_stem, sp.code AS species, t.sex,
       (SELECT COUNT(*) {_OWN_STEMS} AND m.status = 'alive') AS live_stems,
       (SELECT SUM(m.dbh_cm * m.dbh_cm) * 3.141592653589793 / 40000
        {_OWN_STEMS} AND m.status = 'alive') AS basal_area_m2,
       {_STATE}
FROM tree t
{_CENSUSES}
JOIN stem s ON s.id = (
    SELECT own.id FROM (
        SELECT s.id, s.tag, COALESCE({_LIVE_DBH}, 0) AS dbh_cm,
            CASE m.status WHEN 'alive' THEN 0 WHEN 'dead' THEN 3 ELSE CASE {_STATUS}
            WHEN 'alive' THEN 1 WHEN 'missing' THEN 2 ELSE 4 END END AS standing
        {_OWN_STEMS} AND {_KNOWN}) own
    ORDER BY own.standing, own.dbh_cm DESC, LENGTH(LTRIM(own.tag, '0')), LTRIM(own.tag, '0'), own.tag
    LIMIT 1)
{_MEASUREMENT}
{_NAMES}
"""

_NEEDED_FOR_FATE = ("stem_id", "status", "recorded_status", "dbh_cm")


def both_ends(start_census_id: str, *columns: str) -> str:
    """COLUMN_start and COLUMN_end, from an individual's rows of a census view grouped together.

    Grouping takes the place of joining the view to itself, which SQLite plans as a scan for every row.
    """
    return ",\n           ".join(
        f"MAX(CASE WHEN census_id {test} {start_census_id} THEN {column} END) AS {column}_{end}"
        for column in (*_NEEDED_FOR_FATE, *columns)
        for end, test in (("start", "="), ("end", "<>"))
    )


def large_enough(dbh_cm: str, min_dbh_cm: str) -> str:
    return f"{dbh_cm} >= {min_dbh_cm} - {DBH_TOLERANCE_CM}"


def counted(end: str, min_dbh_cm: str) -> str:
    """Whether an individual is in the population at the "start" or "end". With no minimum it needs no dbh."""
    sized = large_enough(f"dbh_cm_{end}", min_dbh_cm)
    return f"(recorded_status_{end} = 'alive' AND ({min_dbh_cm} = 0 OR {sized}))"


def fate(start_census_id: str, end_census_id: str, min_dbh_cm: str) -> str:
    """An individual's fate, from the columns of `both_ends`; null if it has none."""
    unsurveyed = f"""EXISTS (
                SELECT 1 FROM unsurveyed_stem u WHERE u.stem_id = COALESCE(stem_id_start, stem_id_end)
                AND u.census_id IN ({start_census_id}, {end_census_id}))"""
    return f"""CASE WHEN {counted("start", min_dbh_cm)} THEN CASE
            WHEN status_end = 'missing' OR {unsurveyed} THEN 'missing'
            WHEN status_end = 'dead' THEN 'died'
            WHEN dbh_cm_end IS NULL OR {large_enough("dbh_cm_end", min_dbh_cm)} THEN 'survived'
            ELSE 'shrank' END
        WHEN status_start = 'alive' AND dbh_cm_start IS NULL THEN NULL
        WHEN {counted("end", min_dbh_cm)} AND NOT {unsurveyed} THEN 'recruited' END"""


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
    WHERE {HAS_STEMS.format(census="c0")} AND {HAS_STEMS.format(census="c1")}),
ends AS (
    SELECT plot, tag, species, from_census, to_census, consecutive, min_dbh_cm,
           plot_id, tree_id, from_id, to_id,
           {both_ends("from_id")}
    FROM pair JOIN tree_census ON census_id IN (from_id, to_id)
    GROUP BY tree_id, from_id, to_id, plot_id,
             plot, tag, species, from_census, to_census, consecutive, min_dbh_cm)
SELECT plot, tag, species, from_census, to_census, consecutive, min_dbh_cm,
       {fate("from_id", "to_id", "min_dbh_cm")} AS fate,
       status_start, status_end, dbh_cm_start, dbh_cm_end, plot_id, tree_id, stem_id_start, stem_id_end
FROM ends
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
