"""Where each record puts its stem: in which quadrat, and at what point of the plot."""

import numpy as np
import pandas as pd
import shapely

from plotdb.errors import DataError
from plotdb.ingest.loading import Load
from plotdb.ingest.names import quadrat_ids
from plotdb.ingest.stems.spellings import one_spelling
from plotdb.ingest.stems.stored import Stored


def place_on_ground(job: Load, records: pd.DataFrame, stored: Stored) -> pd.DataFrame:
    """Settle the quadrats' names, and turn positions within a quadrat into plot coordinates."""
    known = stored.read("SELECT plot_id, name AS quadrat FROM quadrat WHERE plot_id IN :plots")
    records = records.assign(quadrat=one_spelling(job.draft, records, known, "quadrat", apart="census_id"))
    if "qx" not in records:
        return records
    local = records["qx"].notna()
    corners = _corners(job, records[local], stored)
    records.loc[local, ["x_m", "y_m"]] = (records.loc[local, ["qx", "qy"]].to_numpy() + corners[:, :2]).round(
        9
    )
    kind = "a position within a quadrat that has no outline"
    remedy = "Correct the quadrat's name, or outline it with `plotdb load quadrats`."
    return job.refuse(records, local & records["x_m"].isna(), None, kind, remedy, records["quadrat"])


def _corners(job: Load, records: pd.DataFrame, stored: Stored) -> np.ndarray:
    """The lower left corner of each record's quadrat. Names cannot give it: sites count from 0 or from 1."""
    outlined = stored.read(
        """SELECT id AS quadrat_id, geometry_wkt FROM quadrat
           WHERE plot_id IN :plots AND geometry_wkt IS NOT NULL"""
    )
    if outlined.empty:
        raise DataError(
            "The positions are local to quadrats, but no quadrat of the plot is outlined. First run `plotdb "
            "load quadrats`; or, if the file gives each quadrat's corner, add it up with --column "
            "x=CORNER+LOCAL; or load no positions, with --column qx= --column qy=."
        )
    bounds = pd.DataFrame(shapely.bounds(shapely.from_wkt(outlined["geometry_wkt"])), outlined["quadrat_id"])
    return bounds.reindex(quadrat_ids(job, records["plot_id"], records["quadrat"])).to_numpy()
