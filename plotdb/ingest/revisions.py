"""What a load would alter among the stored records."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy import Connection, Table

from plotdb.ingest.comparing import Comparison, describe, spell

COLUMNS = ["file", "row", "record", "column", "stored", "new"]
_SHOWN = 15


class Revisions:
    """A list of stored values that the files contradict, in the user's terms."""

    def __init__(self) -> None:
        self._parts: list[pd.DataFrame] = []

    def __len__(self) -> int:
        return sum(map(len, self._parts))

    def add_values(
        self, conn: Connection, table: Table, key: Sequence[str], found: Comparison, places: pd.DataFrame
    ) -> None:
        """List each differing value. `places` has the `file` and `row` of each record."""
        altered = found.differs[found.differs.any(axis=1)]
        if altered.empty:
            return
        records = describe(conn, table, found.stored.loc[altered.index], key)
        for name in altered.columns[altered.any()]:
            rows = altered.index[altered[name]]
            self._parts.append(
                places.loc[rows].assign(
                    record=records,
                    column=name.removesuffix("_id"),
                    stored=spell(conn, table, found.stored.loc[rows, name]),
                    new=spell(conn, table, found.given.loc[rows, name]),
                )
            )

    def add_removals(
        self, conn: Connection, table: Table, key: Sequence[str], rows: pd.DataFrame, file: str
    ) -> None:
        """List stored records that a corrected file no longer has."""
        listed = {"record": describe(conn, table, rows, key), "stored": "present", "new": "removed"}
        self._parts.append(pd.DataFrame({"file": file, "column": table.name, **listed}))

    def frame(self) -> pd.DataFrame:
        whole = pd.concat(self._parts, ignore_index=True).reindex(columns=COLUMNS).astype({"row": "Int64"})
        return whole.sort_values(["file", "row"], kind="stable", ignore_index=True)

    def refusal(self) -> str:
        """The message for a load that lacks --replace."""
        lines = [f"Stored values that would change: {len(self):,}. Nothing was written."]
        shown = self.frame().head(_SHOWN).astype("str")
        shown["row"] = "row " + shown["row"]
        for one in shown.fillna({"stored": "(empty)", "new": "(empty)"}).to_dict("records"):
            place = ", ".join(one[name] for name in ("file", "row", "record") if pd.notna(one[name]))
            lines.append(f"  {place}: {one['column']} {one['stored']} -> {one['new']}")
        if len(self) > _SHOWN:
            lines.append(f"  and {len(self) - _SHOWN:,} more (--dry-run --table changes lists them all)")
        return "\n".join([*lines, "To apply these changes, load again with --replace."])
