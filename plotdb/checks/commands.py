"""`check`: flag doubtful records, and accept findings. The records themselves are never altered."""

import math
from collections.abc import Iterator
from typing import Any, Self

import pandas as pd
from pydantic import Field, model_validator
from sqlalchemy import Connection, select

from plotdb.checks.findings import COLUMNS, NO_FINDINGS, identified
from plotdb.checks.limits import Limits
from plotdb.checks.records import Stand
from plotdb.checks.rules import RULES
from plotdb.errors import UsageError, choices
from plotdb.options import BaseOptions, CommaList
from plotdb.queries.plots import Plot, all_plots, censuses, find_plot
from plotdb.result import Draft, Presentation, Result
from plotdb.store.bulk import read_frame
from plotdb.store.changes import Change
from plotdb.store.database import Database
from plotdb.store.schema import history, trees

_EXAMPLES = 3
_METHODS = (
    "Each stem's records were compared with its earlier ones, with the rest of its tree, and with the plot's "
    "outline and dates. An error cannot be true as recorded; a warning is only unlikely. "
    "No record was altered."
)


class _Choice(BaseOptions):
    plot: str | None = Field(None, description="Only this plot; by default all are checked.")
    census: CommaList[str] = Field([], description="Only findings at these censuses, and those of no census.")
    quadrat: CommaList[str] = Field([], description="Only findings in these quadrats.")
    rule: CommaList[str] = Field([], description=f"Only these rules: {', '.join(RULES)}.")
    skip: CommaList[str] = Field([], description="Leave out these rules.")
    accept: CommaList[str] = Field(
        [], description="Accept findings, by id or all of a rule's, so that they stay quiet. Needs --reason."
    )
    reason: str | None = Field(None, description="Why the findings are accepted, for the history.")


class CheckOptions(Limits, _Choice):
    @model_validator(mode="after")
    def _names_and_reason(self) -> Self:
        for name in (*self.rule, *self.skip):
            if name not in RULES:
                raise ValueError(f"There is no rule {name!r}. {choices(name, RULES, most=len(RULES))}")
        if bool(self.accept) != bool((self.reason or "").strip()):
            raise ValueError("--accept and --reason go together: say which findings are accepted, and why")
        return self

    @property
    def rules(self) -> list[str]:
        return [name for name in RULES if name in (self.rule or RULES) and name not in self.skip]


def check(db: Database, **options: Any) -> Result:
    """Flag doubtful records. The keywords are the flags of `plotdb check`; see the table `findings`."""
    chosen = CheckOptions.parse(options)
    draft = Draft("check", chosen.model_dump(mode="json"), Presentation("Checks of the records", _METHODS))
    with db.reading() as conn:
        places = [find_plot(conn, chosen.plot)] if chosen.plot else all_plots(conn) or [find_plot(conn, None)]
        _require_names(conn, places, chosen)
        found = pd.concat([_check_plot(conn, plot, chosen, draft) for plot in places], ignore_index=True)
    found = _chosen(found, chosen)
    if chosen.accept:
        with db.changing("accept", chosen.reason or "") as change:
            _accept(change, found, {plot.name: plot.id for plot in places}, chosen, draft)
    with db.reading() as conn:
        _tabulate(conn, found, chosen, draft)
    return draft.result()


def _require_names(conn: Connection, places: list[Plot], options: CheckOptions) -> None:
    """A misspelt filter must not pass for a clean result."""
    query = """SELECT CASE transect WHEN '' THEN name ELSE transect || '/' || name END AS name
               FROM quadrat WHERE plot_id IN :plots ORDER BY 1"""
    quadrats = read_frame(conn, query, plots=[plot.id for plot in places])["name"].tolist()
    labels = [census.label for plot in places for census in censuses(conn, plot)]
    for what, wanted, known in (("census", options.census, labels), ("quadrat", options.quadrat, quadrats)):
        for name in (name for name in wanted if name not in known):
            raise UsageError(f"There is no {what} {name!r}. {choices(name, dict.fromkeys(known))}")


def _check_plot(conn: Connection, plot: Plot, options: CheckOptions, draft: Draft) -> pd.DataFrame:
    stand = Stand(conn, plot)
    found = pd.concat([NO_FINDINGS, *_run_rules(stand, options, draft)])
    if stand.censuses and not plot.boundary and "outside-plot" in options.rules and stand.stems["x"].count():
        draft.warn(
            f"Plot {plot.name} has no boundary, so only stems far from all others are seen to be outside it. "
            f"Set one with `plotdb plot {plot.name} --boundary`."
        )
    return identified(stand, found)


def _run_rules(stand: Stand, options: CheckOptions, draft: Draft) -> Iterator[pd.DataFrame]:
    if not stand.censuses:
        draft.note(f"Plot {stand.plot.name} has no tagged plants to check.")
        return
    for name in options.rules:
        if test := RULES[name].of_plot:
            yield from (part.assign(rule=name) for part in test(stand, options) if len(part))
    for visit in stand.visits():
        label = visit.census.label
        if math.isnan(visit.day) and len(stand.censuses) > 1:
            draft.warn(
                f"Census {label} of plot {stand.plot.name} has no dates, so growth and the size of recruits "
                f"are not checked there. Give one with `plotdb plot {stand.plot.name} --date {label}=YEAR`."
            )
        for name in options.rules if label in (options.census or [label]) else []:
            if rule := RULES[name].of_census:
                yield from (
                    part.assign(rule=name, census=label) for part in rule(visit, options) if len(part)
                )


def _chosen(found: pd.DataFrame, options: CheckOptions) -> pd.DataFrame:
    """In the order of the rules, then of the plots and tags; within those, of the censuses."""
    if options.quadrat:
        found = found[found["quadrat"].isin(options.quadrat)]
    found = found.assign(
        severity=found["rule"].map({name: rule.severity for name, rule in RULES.items()}).astype("str"),
        rank=found["rule"].map({name: at for at, name in enumerate(RULES)}),
        length=found["tag"].str.len(),
    )
    return found.sort_values(["rank", "plot", "length", "tag", "stem"], kind="stable", na_position="first")


def _accept(
    change: Change, found: pd.DataFrame, plot_ids: dict[str, int], options: CheckOptions, draft: Draft
) -> None:
    if unknown := sorted(set(options.accept) - set(found["finding"]) - set(options.rules)):
        raise UsageError(
            f"This check has no finding or rule {', '.join(unknown)}, so nothing was accepted. Copy the id "
            "from `plotdb check`, and give the same plot and thresholds as you did there."
        )
    named = found["finding"].isin(options.accept) | found["rule"].isin(options.accept)
    new = found[named & found["accepted"].isna()]
    stem = ("/" + new["stem"]).replace("/", "")
    place = ("Tag " + new["tag"] + stem + ". ").fillna("") + ("Census " + new["census"] + ". ").fillna("")
    rows = new[["finding", "rule"]].assign(
        plot_id=new["plot"].map(plot_ids), description=place + new["detail"]
    )
    change.insert(trees.accepted_finding, rows)
    found.loc[new.index, "accepted"] = change.id
    draft.note(f"Findings accepted: {len(new):,}." + f" Stored as change {change.id}." * change.kept)


def _tabulate(conn: Connection, found: pd.DataFrame, options: CheckOptions, draft: Draft) -> None:
    is_open = found["accepted"].isna()
    findings = found.loc[is_open, COLUMNS]
    counts = found.groupby(["rule", is_open]).size()
    rules = [
        (
            name,
            RULES[name].severity,
            counts.get((name, True), 0),
            counts.get((name, False), 0),
            RULES[name].meaning,
        )
        for name in options.rules
    ]
    examples = findings.groupby("rule").head(_EXAMPLES)
    few = len(examples) == len(findings)
    change = history.change.c
    query = select(change.id.label("change"), change.made_at, change.made_by, change.reason).filter_by(
        kind="accept"
    )
    accepted = found.loc[~is_open, [*COLUMNS, "accepted"]].rename(columns={"accepted": "change"})
    accepted = accepted.merge(read_frame(conn, query, {"change": "Int64"}), on="change")
    draft.table("findings", findings, "Every open finding.", detail=not few or findings.empty)
    draft.table(
        "rules",
        pd.DataFrame(rules, columns=["rule", "severity", "open", "accepted", "meaning"]),
        "Findings by rule.",
    )
    draft.table("examples", examples, f"The first {_EXAMPLES} findings of each rule.", detail=few)
    draft.table("accepted", accepted, "Findings that were accepted, and why.", detail=True)
    errors = int((findings["severity"] == "error").sum())
    draft.note(
        f"Open errors: {errors:,}. Open warnings: {len(findings) - errors:,}. Accepted: {len(accepted):,}."
    )
