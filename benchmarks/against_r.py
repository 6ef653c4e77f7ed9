"""plotdb against what a lab would otherwise write: whole processes, in one run, as ratios.

usage: python benchmarks/against_r.py DATA BASELINES [PART...]

DATA holds scbi/ and simulated-seedlings/; BASELINES holds trees.R and seedlings_jags.R.
"""

import csv
import json
import sys
import tempfile
from pathlib import Path

from processes import Command, Timing, compile_plotdb, medians, plotdb_command, timed

REPEATS = 5
JAGS_ITERATIONS = "4000"
ANALYSES = {
    "subpopulations": ("cagl", "--from 1 --to 3"),
    "survival": ("cagl", ""),
    "size-matrix": (
        "fagr",
        "--min-dbh 2 --classes 2,4,6,11,16,28,40,52,64 --growth linear --mortality-degree 2 "
        "--reproductive-dbh 16 --no-trim --bootstrap 1000",
    ),
}
TO_CSV = (
    "a <- commandArgs(TRUE); for (i in 1:3) data.table::fwrite("
    'get(load(sprintf("%s/scbi.stem%d.rdata", a[1], i))), sprintf("%s/stem%d.csv", a[2], i))'
)
BARE_PANDAS = """import sys, pandas, {module}
db = {connection}
for file in sys.argv[2:]:
    pandas.read_csv(file).to_sql("stem", db, if_exists="append", index=False)"""
CONNECTIONS = {
    "sqlalchemy": "sqlalchemy.create_engine('sqlite:///' + sys.argv[1])",
    "sqlite3": "sqlite3.connect(sys.argv[1])",
}


def report(work: str, ours: Timing, other: str, theirs: Timing) -> None:
    ratio = theirs.seconds / ours.seconds
    print(f"| {work} | {ours.seconds:.2f} s | {other} | {theirs.seconds:.2f} s | {ratio:.2f} |", flush=True)


def load(data: Path, scratch: Path) -> None:
    timed(["Rscript", "-e", TO_CSV, data / "scbi", scratch])
    files, db = sorted(scratch.glob("stem?.csv")), scratch / "loaded.sqlite"
    others: dict[str, Command] = {
        f"pandas `read_csv` + `to_sql`, through {module}": [
            sys.executable,
            "-c",
            BARE_PANDAS.format(module=module, connection=connection),
            db,
            *files,
        ]
        for module, connection in CONNECTIONS.items()
    }
    others["`sqlite3 .import`"] = ["sqlite3", db, *(f".import --csv {file} {file.stem}" for file in files)]
    commands = [plotdb_command("load", "trees", *files, "--plot", "scbi", "--db", db), *others.values()]
    ours, *theirs = medians(commands, REPEATS, before=lambda: db.unlink(missing_ok=True))
    for name, timing in zip(others, theirs, strict=True):
        report("`load trees`", ours, name, timing)


def analysis(name: str, data: Path, baselines: Path, scratch: Path) -> None:
    db = scratch / "scbi.sqlite"
    if not db.exists():
        timed(
            plotdb_command("load", "trees", *sorted(data.glob("scbi/*.rdata")), "--plot", "scbi", "--db", db)
        )
    species, flags = ANALYSES[name]
    commands = [
        plotdb_command(name, "--species", species, *flags.split(), "--db", db),
        ["Rscript", baselines / "trees.R", data / "scbi", scratch, species, name],
    ]
    ours, r = medians(commands, REPEATS)
    report(f"`{name}`", ours, "R", r)


def seedlings(data: Path, baselines: Path, scratch: Path) -> None:
    counts, db = data / "simulated-seedlings/counts.csv", scratch / "seedlings.sqlite"
    timed(plotdb_command("load", "seedlings", counts, "--plot", "sim", "--species", "acru", "--db", db))
    effects = ["--effect", "gap", "--effect", "shrub", "--effect", "gap:shrub"]
    ours = timed(plotdb_command("seedlings", *effects, "--format", "json", "--db", db))
    jags = timed(["Rscript", baselines / "seedlings_jags.R", counts, scratch / "jags.csv", JAGS_ITERATIONS])
    with (scratch / "jags.csv").open() as file:
        their_draws = min(float(row["ess"]) for row in csv.DictReader(file))
    our_draws = json.loads(ours.output)["tables"]["diagnostics"][0]["min_ess"]
    ratio = (our_draws / ours.seconds) / (their_draws / jags.seconds)
    print(
        f"| `seedlings`, slowest parameter | {our_draws:.0f} effective draws in {ours.seconds:.1f} s | JAGS "
        f"| {their_draws:.0f} in {jags.seconds:.0f} s | {ratio:.0f} |"
    )


def start_up() -> None:
    ours, imports = medians(
        [plotdb_command("--help"), [sys.executable, "-c", "import pandas, sqlalchemy"]], 11
    )
    report("`--help`", ours, "importing pandas and SQLAlchemy", imports)


def main(data: Path, baselines: Path, parts: list[str]) -> None:
    compile_plotdb()
    print("| Work | plotdb | Against | Its time | Times as fast |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for part in parts or ["help", "load", *ANALYSES, "seedlings"]:
            if part == "help":
                start_up()
            elif part == "load":
                load(data, Path(folder))
            elif part == "seedlings":
                seedlings(data, baselines, Path(folder))
            else:
                analysis(part, data, baselines, Path(folder))


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])
