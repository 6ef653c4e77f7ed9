"""Writes docs/commands.md from the commands themselves: python tests/reference.py"""

import re
from collections import Counter
from pathlib import Path

import typer

from plotdb.catalogue import ANALYSES, LOADERS
from plotdb.cli import COMMANDS, app

PAGE = Path(__file__).parents[1] / "docs/commands.md"

HEAD = """\
# Command reference

Every command also has `--help`. This page is written by `python tests/reference.py`.

Standard output holds only the result; progress and warnings go to standard error. The exit status is 0,
1 for bad data or a database that cannot be used, and 2 for bad usage. `--format json` prints
`{"analysis": ..., "options": {...}, "warnings": [...], "tables": {NAME: [{column: value}]}}`,
with null for no value. `--format csv` prints the first table, or the one named by `--table`.
"""


def commands():
    root = typer.main.get_command(app)
    found = {name: root.build(name) for name in (*COMMANDS, *ANALYSES)}
    load = found.pop("load")
    return {f"load {kind}": load.build(kind) for kind in LOADERS} | found


def rows(command):
    for p in command.params:
        flag = isinstance(p, typer.core.TyperOption)
        spelt = " / ".join(p.opts + p.secondary_opts) if flag else (p.metavar or p.name).upper()
        spelt += f" {p.metavar}" if flag and p.metavar else ""
        yield p.opts[0], "| `{}` | {} |".format(*(text.replace("|", "\\|") for text in (spelt, p.help or "")))


def reference():
    everything = commands()
    uses = Counter(row for command in everything.values() for row in rows(command))
    first = {}
    for (flag, row), count in uses.most_common():
        if count > 3 and flag.startswith("--"):
            first.setdefault(flag, row)
    header = "| Argument or flag | Meaning |\n|---|---|"
    parts = [HEAD, "## Shared flags\n", header, *first.values()]
    for name, command in everything.items():
        summary, example = re.split("Examples?:", command.help.replace("\b", ""))
        own = [row for flag, row in rows(command) if first.get(flag) != row]
        shared = [f"`{flag}`" for flag, row in rows(command) if first.get(flag) == row]
        examples = "\n".join(line.strip() for line in example.strip().splitlines())
        parts += [f"\n## plotdb {name}\n", " ".join(summary.split()), f"\n```console\n{examples}\n```"]
        parts += ["", header, *own] if own else []
        parts += [f"\nShared flags: {', '.join(shared)}."] if shared else []
    return "\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), "utf-8")
