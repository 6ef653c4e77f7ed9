"""One species' rows and caveats, gathered before they join those of other species."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from plotdb.methods.arrays import Floats
from plotdb.methods.bootstrap import percentile_limits


@dataclass
class Findings:
    species: str
    trees: int = 0  # in the starting population of its smallest period
    rows: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    caveats: list[tuple[str, str]] = field(default_factory=list)  # a table, and what to beware of in it
    reasons: list[str] = field(default_factory=list)  # why lambda is missing
    conclusions: list[str] = field(default_factory=list)
    figure_data: dict[str, Any] = field(default_factory=dict)

    def add(self, table: str, columns: dict[str, Any]) -> None:
        """Add one row, or several where some columns are arrays."""
        length = max((len(values) for values in columns.values() if np.ndim(values)), default=1)
        self.rows[table].append(pd.DataFrame({"species": self.species} | columns, index=range(length)))

    def warn(self, table: str, text: str) -> None:
        self.caveats.append((table, text))


def with_limits(name: str, values: Floats) -> dict[str, Any]:
    """Three columns from an estimate, in the first row, and its replicates in the rest."""
    lower, upper = np.where(np.isnan(values[0]), np.nan, percentile_limits(values[1:]))
    return {name: values[0], f"{name}_lower": lower, f"{name}_upper": upper}
