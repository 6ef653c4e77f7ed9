"""The tables of `size-matrix`, in order, and the gathering of every species' findings into them."""

from collections import defaultdict
from collections.abc import Sequence

import pandas as pd

from plotdb.methods.size_model.logistic import MAX_DEGREE
from plotdb.studies.size_matrix.findings import Findings
from plotdb.studies.study import Study

# Those columns of `periods` that are null, not absent, when a period has no model at all.
FITTED_COLUMNS = (
    *(f"lambda{per}{limit}" for per in ("", "_annual") for limit in ("", "_lower", "_upper")),
    *(
        "p_lambda_is_1",
        "doubling_years",
        "halving_years",
        "failed_replicates",
        "weibull_alpha",
        "weibull_gamma",
    ),
    *(f"growth_{term}" for term in ("form", "a", "b", "threshold_cm", "sd_cm")),
    *(f"mortality_{power}" for power in range(MAX_DEGREE + 1)),
    *("overstory_0", "overstory_1", "reproductive_dbh_cm"),
)

_MAIN = {
    "periods": "Each period's growth rate, with 95% limits, and its fitted curves.",
    "differences": "Annual growth rate, less that of the reference period.",
    "hypotheses": "How the population could persist through disturbance.",
    "regimes": "Annual growth when disturbance recurs. Periodic limits are the bootstrap's; random ones show "
    "the error of the simulation alone.",
    "elasticity_sums": "The share of lambda owed to each process.",
    "overall_sensitivity": "The most that lambda can change for a small change in the matrix of unit length.",
    "classes": "Each class's trees, vital rates and share. Growth is the chance that a survivor moves up.",
    "size_distributions": "The Weibull distribution of dbh, with its Kolmogorov-Smirnov test.",
    "recruitment_test": "The test of constant recruitment.",
}
_DETAIL = {
    "recruitment": "Recruits in each interval, and the number expected at a constant rate.",
    "growth_tests": "Paired t tests of the same trees' growth in two periods.",
    "growth_trees": "Remeasured survivors used for the growth curve, and those left out by each rule.",
    "mortality": "The fitted risk of leaving the population within the period, with its 95% band.",
    "entries": "Each matrix entry, with its sensitivity and elasticity.",
    "class_elasticities": "Elasticities by class. Survival is the sum of stasis, growth and shrinkage.",
    "fecundity_scaling": "Lambda with every fecundity multiplied.",
    "survival_scaling": "Lambda with the survival of some sizes multiplied.",
    "survival_thresholds": "The survival factor that takes lambda to its lower limit; null if none does, or "
    "there is no limit.",
    "swaps": "The closed period's lambda with some vital rates taken from the open period.",
}


def publish(study: Study, findings: Sequence[Findings], *, survey: bool) -> None:
    """A `survey` of all species keeps each one's caveats in a table, where they do not bury the rest."""
    for name, caption in (_MAIN | _DETAIL).items():
        parts = [part for found in findings for part in found.rows.get(name, [])]
        if parts or name == "periods":
            frame = (
                pd.concat(parts) if parts else pd.DataFrame(columns=["species", "period", *FITTED_COLUMNS])
            )
            study.table(name, frame, caption, detail=name in _DETAIL or (survey and name != "periods"))
    if survey:
        _summarise(study, findings)
        return
    for found in findings:
        for reason in found.reasons:
            study.warn(f"{found.species} has no lambda: {reason}.", "periods")
        for table, text in found.caveats:
            study.warn(f"{found.species}: {text}", table)
        for conclusion in found.conclusions:
            study.note(f"{found.species}: {conclusion}")
    if len(findings) == 1:
        study.figure_data.update(findings[0].figure_data)


def _summarise(study: Study, findings: Sequence[Findings]) -> None:
    rows = [
        {
            "species": found.species,
            "trees": found.trees,
            "periods_estimated": sum(part["lambda"].notna().sum() for part in found.rows.get("periods", [])),
            "reason": "; ".join(found.reasons) or None,
        }
        for found in findings
    ]
    study.table(
        "species",
        pd.DataFrame(rows),
        "Every species, its fewest starting trees, and why any lambda is missing.",
    )
    by_reason = defaultdict(list)
    for found in findings:
        for reason in found.reasons:
            by_reason[reason].append(found.species)
    for reason, species in by_reason.items():
        study.warn(f"No lambda for {', '.join(species)}: {reason}.", "species")
    caveats = [(found.species, table, text) for found in findings for table, text in found.caveats]
    if caveats:
        frame = pd.DataFrame(caveats, columns=["species", "table", "caveat"])
        study.table("caveats", frame, "What to beware of in each species' results.", detail=True)
        study.warn(
            f"{frame['species'].nunique()} species have caveats, such as assumed sizes of reproduction or "
            "failed replicates. Read them with --table caveats before relying on a species' figures.",
            "periods",
        )
