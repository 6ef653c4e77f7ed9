"""What follows from the measurements once they are stored."""

from sqlalchemy import select

from plotdb.ingest.loading import Load
from plotdb.store.bulk import read_frame
from plotdb.store.schema import trees

_IDS_AT_ONCE = 10_000

_LEFT_OPEN = """
SELECT DISTINCT v.stem_id, v.census_id FROM stem_census v
JOIN stem s ON s.tree_id = v.tree_id JOIN measurement m ON m.stem_id = s.id AND m.census_id = v.census_id
WHERE v.plot_id IN :plots AND v.recorded_status IS NULL AND v.status = 'missing' AND m.status = 'dead'
AND NOT EXISTS (SELECT 1 FROM stem o JOIN measurement om ON om.stem_id = o.id
                WHERE o.tree_id = v.tree_id AND om.census_id = v.census_id AND om.status <> 'dead')
ORDER BY v.stem_id, v.census_id
"""


def close_dead_trees(job: Load, plot_ids: list[int]) -> None:
    """A tree table follows only the main stem, so when it says dead, the former main stems are dead too."""
    if plot_ids:
        stems = read_frame(job.change.conn, _LEFT_OPEN, plots=plot_ids)
        job.change.insert(trees.measurement, stems.assign(status="dead"))


def remove_unrecorded(job: Load, stem_ids: list[int]) -> None:
    """Remove any of these stems that a corrected file has left with no measurement, and their bare trees."""
    change, stem, tree = job.change, trees.stem.c, trees.tree.c
    measured = select(trees.measurement).where(trees.measurement.c.stem_id == stem.id).exists()
    has_stems = select(trees.stem).where(stem.tree_id == tree.id).exists()
    is_recalled = select(trees.former_stem_tag).where(trees.former_stem_tag.c.tree_id == tree.id).exists()
    for first in range(0, len(stem_ids), _IDS_AT_ONCE):
        some = stem.id.in_(stem_ids[first : first + _IDS_AT_ONCE])
        gone = dict(change.conn.execute(select(stem.id, stem.tree_id).where(some, ~measured)).all())
        change.delete_where(trees.former_stem_tag, trees.former_stem_tag.c.stem_id.in_(gone))
        change.delete_where(trees.stem, stem.id.in_(gone))
        bare = change.conn.scalars(
            select(tree.id).where(tree.id.in_(gone.values()), ~has_stems, ~is_recalled)
        ).all()
        change.delete_where(trees.former_tree_tag, trees.former_tree_tag.c.tree_id.in_(bare))
        change.delete_where(trees.tree, tree.id.in_(bare))
