"""What each census recorded: stems, trees, density and basal area."""

import math

import pandas as pd
from pydantic import Field

from plotdb.methods.classes import NO_CLASS, class_labels, size_class
from plotdb.queries.neighbours import basal_area_m2
from plotdb.queries.plots import as_date, census_day
from plotdb.queries.stems import stems_at
from plotdb.studies.selection import Selection
from plotdb.studies.study import About, PlotOptions, Study

ABOUT = About(
    title="Plot summary",
    methods=(
        "Stems are counted as they were recorded, and a tree is alive if any of its stems is. A stem that "
        "was missing but later found alive is counted apart, as presumed alive. Basal area is the summed "
        "cross-section of measured live stems at breast height. Densities divide by the area surveyed at "
        "that census."
    ),
    example="plotdb summary --min-dbh 10 --out results",
)

_SIZE_BOUNDS = (1, 2, 5, 10, 20, 30, 40, 50, 60, 80, 100)
_TOTALS = {
    "live_stems": "stems_per_ha",
    "live_trees": "trees_per_ha",
    "basal_area_m2": "basal_area_m2_per_ha",
}


class Options(PlotOptions):
    min_dbh: float = Field(0, ge=0, description="Count only live stems of at least this dbh in cm.")


def run(study: Study, options: Options) -> None:
    chosen = Selection(study, options)
    if chosen.boundary is None:
        study.warn(
            f"Plot {chosen.plot.name} has no boundary or stem positions, so densities are null. "
            f"Set one with `plotdb plot {chosen.plot.name} --boundary XMIN,YMIN,XMAX,YMAX`."
        )
    bounds = [options.min_dbh, *(bound for bound in _SIZE_BOUNDS if bound > options.min_dbh)]
    censuses, species, sizes = [], [], []
    for census in chosen.censuses:
        stems = stems_at(study.conn, census, chosen.species.values())
        recorded = stems["recorded_status"]
        stems = stems.assign(
            size=size_class(stems["dbh_cm"], bounds), basal_area=basal_area_m2(stems["dbh_cm"])
        )
        live = stems[(recorded == "alive") & ((stems["size"] != NO_CLASS) | (options.min_dbh == 0))]
        area_ha = math.nan if chosen.boundary is None else chosen.mapped_area(census).area / 10_000

        by_species = _totals(live)
        whole = {name: by_species[name].sum(min_count=int(len(live) > 0)) for name in _TOTALS}
        censuses.append(
            {
                "census": census.label,
                "date": as_date(census_day(study.conn, census)),
                "observations": recorded.notna().sum(),
                "live_stems": whole["live_stems"],
                "live_trees": whole["live_trees"],
                "unmeasured_stems": ((recorded == "alive") & stems["dbh_cm"].isna()).sum(),
                "presumed_alive": ((stems["status"] == "alive") & (recorded != "alive")).sum(),
                "dead_stems": (recorded == "dead").sum(),
                "missing_stems": (stems["status"] == "missing").sum(),
                "species": by_species["species"].count(),
                "basal_area_m2": whole["basal_area_m2"],
                "area_ha": area_ha,
            }
            | {density: whole[total] / area_ha for total, density in _TOTALS.items()}
        )
        by_species.insert(0, "census", census.label)
        species.append(by_species.assign(**{d: by_species[total] / area_ha for total, d in _TOTALS.items()}))
        in_class = live["size"].value_counts().reindex(range(len(bounds)), fill_value=0).to_numpy()
        sizes.append(
            pd.DataFrame({"census": census.label, "size_class": class_labels(bounds), "stems": in_class})
        )

    study.table("censuses", pd.DataFrame(censuses), f"What each census of plot {chosen.plot.name} recorded.")
    study.table("species", pd.concat(species), "Live stems by species, largest basal area first.")
    study.table("sizes", pd.concat(sizes), "Measured live stems by dbh class in cm.", detail=True)
    study.figure_data |= {"stems": live, "boundary": chosen.boundary}


def _totals(live: pd.DataFrame) -> pd.DataFrame:
    groups = live.groupby("species", dropna=False)
    table = pd.DataFrame(
        {
            "live_stems": groups.size(),
            "live_trees": groups["tree_id"].nunique(),
            "basal_area_m2": groups["basal_area"].sum(min_count=1),
        }
    )
    return table.sort_values("basal_area_m2", ascending=False, kind="stable").reset_index()
