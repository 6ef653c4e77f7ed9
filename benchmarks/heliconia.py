"""Survival estimated from counts alone, against the known fates of tagged plants.

    python benchmarks/heliconia.py FOLDER

FOLDER holds HDP_survey.csv, the Heliconia acuminata surveys of Bruna et al. (2023; GitHub
BrunaLab/HeliconiaSurveys, MIT licence). Its 13 plots serve as transects, and their subplots as quadrats.
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import plotdb

PLANT_COLUMNS = {
    "plot": "",
    "tag": "plant_id",
    "census": "year",
    "seedling": "recorded_sdlg",
    "status": "census_status",
}
STATUSES = {"measured": "alive", "dead": "dead", "missing": "missing"}


def from_tagged_plants(survey: pd.DataFrame, folder: Path) -> plotdb.Result:
    """plotdb makes the counts, leaving out the plants that the tags show to be missing."""
    db = plotdb.connect(folder / "plants.sqlite", create=True)
    survey[["transect", "quadrat"]].drop_duplicates().to_csv(folder / "quadrats.csv", index=False)
    survey[["quadrat", *filter(None, PLANT_COLUMNS.values())]].to_csv(folder / "plants.csv", index=False)
    plotdb.load_quadrats(db, folder / "quadrats.csv", plot="heliconia")
    plotdb.load_plants(db, folder / "plants.csv", species="heac", column=PLANT_COLUMNS, status=STATUSES)
    return plotdb.seedlings(db, draws=500, warmup=200)


def from_plants_seen(survey: pd.DataFrame, folder: Path) -> plotdb.Result:
    """What a crew with no tags would have written down: the live plants that it saw in each subplot."""
    seen = survey[survey["census_status"] == "measured"]
    seen = seen.assign(new=seen["recorded_sdlg"], old=~seen["recorded_sdlg"])
    visits = (
        survey[["transect", "quadrat"]].drop_duplicates().merge(seen[["transect", "year"]].drop_duplicates())
    )
    counts = seen.groupby(list(visits))[["new", "old"]].sum()
    counts.reindex(pd.MultiIndex.from_frame(visits), fill_value=0).to_csv(folder / "counts.csv")
    db = plotdb.connect(folder / "counts.sqlite", create=True)
    plotdb.load_seedlings(db, folder / "counts.csv", plot="heliconia", species="heac")
    return plotdb.seedlings(db, draws=500, warmup=200)


def seen_alive_again(survey: pd.DataFrame) -> pd.Series:
    """The lowest survival that the tags allow, in which every plant that was never found again has died."""
    seen = survey[survey["census_status"] == "measured"]
    again = seen["year"] < seen.groupby("plant_id")["year"].transform("max")
    had_the_chance = seen["year"] < seen.groupby("transect")["year"].transform("max")
    return again[had_the_chance].groupby(seen["recorded_sdlg"].map({True: "new", False: "old"})).mean()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    survey = pd.read_csv(parser.parse_args().folder / "HDP_survey.csv", low_memory=False)
    survey = survey.assign(transect=survey["plot_id"], quadrat=survey["plot_id"] + " " + survey["subplot"])
    print("== seen_alive_again", seen_alive_again(survey).round(3).to_string(header=False), sep="\n")
    for counting in (from_tagged_plants, from_plants_seen):
        with tempfile.TemporaryDirectory() as folder:
            result = counting(survey, Path(folder))
        parameters = result.tables["parameters"].query("term in ('old', 'find')").iloc[:, :6]
        tables = [parameters, *(result.tables[name] for name in ("years", "predictive_check", "diagnostics"))]
        print(
            f"== {counting.__name__}",
            *(table.round(3).to_string(index=False) for table in tables),
            *result.warnings,
            sep="\n\n",
        )


if __name__ == "__main__":
    main()
