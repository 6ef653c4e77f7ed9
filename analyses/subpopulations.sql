-- Lin and Augspurger's (2008) subpopulations in plain SQL, with the paper's settings: the `trees` table of
-- `plotdb subpopulations`, for a rectangular plot surveyed in full. Store the pairs, then run it:
--
--   plotdb neighbours --radius 12 --min-dbh 7.6
--   plotdb sql subpopulations.sql --param plot=scbi --param species=cagl --param from=1 --param to=3
--
-- The radius and minimum dbh are those of the stored pairs, so with none stored there are no rows.
-- The plot's edges are taken from the extent of its stems; edit `edge` if your boundary differs.
WITH setting AS MATERIALIZED (
    SELECT n.plot_id, n.radius_m - 1e-6 AS buffer_m, n.min_dbh_cm - 1e-9 AS min_dbh,
           41 - 1e-9 AS canopy_dbh, 100 AS min_trees
    FROM neighbour_set n JOIN plot p ON p.id = n.plot_id WHERE p.name = CAST(:plot AS TEXT)),

edge AS MATERIALIZED (
    SELECT MIN(x_m) AS west, MAX(x_m) AS east, MIN(y_m) AS south, MAX(y_m) AS north
    FROM stem JOIN tree ON tree.id = stem.tree_id WHERE plot_id = (SELECT plot_id FROM setting)),

-- tree_fate has each tree's state at both censuses; its own `fate` is for the censuses' minimum dbh.
fate AS MATERIALIZED (
    SELECT tag, species, stem_id_start, dbh_cm_start, dbh_cm_end,
           CASE WHEN dbh_cm_start >= min_dbh THEN stem_id_start ELSE stem_id_end END AS stem_id,
           CASE WHEN dbh_cm_start >= min_dbh THEN
                    CASE WHEN status_end = 'missing' THEN 'missing' WHEN status_end = 'dead' THEN 'died'
                         WHEN dbh_cm_end < min_dbh THEN 'shrank' ELSE 'survived' END
                WHEN status_start = 'alive' AND dbh_cm_start IS NULL THEN NULL
                WHEN dbh_cm_end >= min_dbh THEN 'recruited' END AS fate
    FROM tree_fate CROSS JOIN setting
    WHERE plot = CAST(:plot AS TEXT) AND from_census = CAST(:from AS TEXT) AND to_census = CAST(:to AS TEXT)),

target AS MATERIALIZED (
    SELECT f.* FROM fate f JOIN stem s ON s.id = f.stem_id CROSS JOIN setting CROSS JOIN edge
    WHERE f.fate IS NOT NULL AND f.species = CAST(:species AS TEXT)
      AND s.x_m BETWEEN west + buffer_m AND east - buffer_m
      AND s.y_m BETWEEN south + buffer_m AND north - buffer_m),

-- Every neighbour's own row, then one row for each target that it is near: grouping by the neighbour's
-- stem hands its fate to those targets, which both engines do quickly.
meeting AS (
    SELECT stem_id AS neighbour, NULL AS tag, NULL AS own_fate, NULL AS own_start, NULL AS own_end,
           fate, dbh_cm_start, dbh_cm_end
    FROM fate WHERE fate IN ('died', 'survived')
    UNION ALL
    SELECT p.neighbour_stem_id, t.tag, t.fate, t.dbh_cm_start, t.dbh_cm_end, NULL, NULL, NULL
    FROM target t LEFT JOIN neighbour p ON p.stem_id = t.stem_id),

pair AS (
    SELECT tag, own_fate, own_start, own_end, MAX(fate) OVER w AS fate,
           MAX(dbh_cm_start) OVER w AS dbh_start, MAX(dbh_cm_end) OVER w AS dbh_end
    FROM meeting WINDOW w AS (PARTITION BY neighbour)),

counted AS MATERIALIZED (
    SELECT tag, own_fate AS fate, CASE WHEN own_fate IN ('recruited', 'missing') THEN 0 ELSE 1 END AS starting,
           SUM(CASE WHEN pair.fate = 'died' AND dbh_start >= canopy_dbh THEN 1 ELSE 0 END) AS dead_canopy,
           SUM(CASE WHEN pair.fate = 'survived' AND CASE WHEN own_fate = 'recruited'
                    THEN dbh_end - own_end ELSE dbh_start - own_start END > 1e-9 THEN 1 ELSE 0 END) AS persistent
    FROM pair CROSS JOIN setting WHERE tag IS NOT NULL GROUP BY tag, own_fate),

split AS MATERIALIZED (
    SELECT cut, dead_canopy > 0 AS disturbed, SUM(starting) AS trees,
           SUM(CASE WHEN persistent > cut THEN starting ELSE 0 END) AS high
    FROM counted CROSS JOIN (SELECT persistent AS cut FROM counted UNION SELECT 0) cuts
    GROUP BY cut, dead_canopy > 0),

chosen AS MATERIALIZED (
    SELECT * FROM split WHERE cut = (
        SELECT cut FROM split WHERE trees > 0 GROUP BY cut
        ORDER BY ROUND(SUM(ABS(1.0 * high / trees - 0.5)), 12), cut LIMIT 1))

SELECT tag, fate, dead_canopy, persistent,
       CASE WHEN disturbed THEN 'disturbed' ELSE 'undisturbed' END ||
       CASE WHEN high < min_trees OR trees - high < min_trees THEN ''
            WHEN persistent > cut THEN '-high' ELSE '-low' END AS subpopulation
FROM counted JOIN chosen ON disturbed = (dead_canopy > 0) CROSS JOIN setting
ORDER BY tag
