"""Trees gathered by their dbh. Tapes are read to a millimetre, so thousands of trees share a few sizes."""

import numpy as np

from plotdb.methods.arrays import Flags, Floats


class Tally:
    """Weighted totals at each distinct dbh, which are all that the curves need to know of the trees."""

    def __init__(self, dbh: Floats, weights: Floats | None = None) -> None:
        self._order = np.argsort(dbh, kind="stable")
        self.dbh, self._starts = np.unique(dbh[self._order], return_index=True)
        self._weights = np.ones((1, len(dbh))) if weights is None else weights[:, self._order]
        self.trees = np.add.reduceat(self._weights, self._starts, axis=1)

    def total(self, values: Floats | Flags) -> Floats:
        """The sum of one value a tree, shaped (replicates, distinct dbh). NaN counts as nothing."""
        return np.add.reduceat(self._weights * np.nan_to_num(values[self._order]), self._starts, axis=1)

    @property
    def largest(self) -> Floats:
        """The dbh of the largest tree in each replicate."""
        return np.where(self.trees > 0, self.dbh, self.dbh[0]).max(axis=1)
