"""Log-linear comparisons of recruitment, mortality and growth among the subpopulations."""

import pandas as pd

from plotdb.methods.glm import Family
from plotdb.methods.subpopulations import main_effect_tests
from plotdb.studies.study import Study
from plotdb.studies.subpopulations.groups import Grouping

_COLUMNS = ["component", "source", "chi_square", "df", "p"]


def compare(study: Study, grouping: Grouping, n_classes: int) -> pd.DataFrame:
    """The sources are disturbance and crowding; or the subpopulation, once a level has been pooled."""
    sources = ["subpopulation"] if grouping.pooled else ["disturbance", "crowding"]
    trees = grouping.trees
    trees = trees.assign(
        size_class=trees["class_start"],
        recruit=trees["fate"] == "recruited",
        died=trees["fate"] == "died",
        grew=trees["class_end"] > trees["class_start"],
        large=trees["starting"] & (trees["class_start"] == n_classes - 1),
    )
    starting = trees[trees["starting"]]
    by_size = [*sources, "size_class"]
    models: dict[str, tuple[pd.DataFrame, list[str], str, str, Family]] = {
        "recruitment per large tree": (trees, sources, "recruit", "large", "poisson"),
        "recruitment per starting tree": (trees, sources, "recruit", "starting", "poisson"),
        "mortality": (starting, by_size, "died", "starting", "logit"),
        "growth": (starting[~starting["large"]], by_size, "grew", "starting", "logit"),
    }
    rows = []
    for component, (members, factors, event, exposure, family) in models.items():
        cells = members.groupby(factors)[[event, exposure]].sum().reset_index()
        cells = cells[cells[exposure] > 0]
        tests = {}
        if cells[event].any():
            levels = {factor: cells[factor].to_numpy() for factor in factors}
            tests = main_effect_tests(levels, cells[event], cells[exposure], family)
        rows += [
            {"component": component, "source": f} | (vars(tests[f]) if tests else {"df": 0}) for f in factors
        ]
        if untested := [factor for factor in factors if not tests or tests[factor].df == 0]:
            cause = f"too few groups have {exposure} trees" if tests or cells.empty else "no tree shows it"
            study.warn(
                f"{component.capitalize()} cannot be compared by {' or '.join(untested)}: {cause}. "
                "Try a longer interval or other --classes.",
                "comparisons",
            )
    return pd.DataFrame(rows, columns=_COLUMNS)
