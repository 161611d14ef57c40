"""Faulty records: counted by kind, and left out where they must be."""

from collections.abc import Sequence

import pandas as pd

from pyb3.errors import located
from pyb3.formats.tables import Table

LEFT_OUT = "left out"

Check = tuple[str, pd.Series, str]  # a problem, the rows that have it, and what is done with them


def screen(
    table: Table, checks: Sequence[Check], weights: pd.Series, unit: str
) -> tuple[pd.Series, pd.DataFrame]:
    """Which records are kept, and for each problem the count of `unit`, such as births."""
    kept, problems = pd.Series(True, weights.index), []
    for problem, found, handling in checks:
        rows = weights.index[found & kept]
        problems.append((problem, len(rows), rows[0] if len(rows) else None, handling))
        if len(rows):
            cause = f"{problem}: {len(rows):,} {unit}, {handling}. The first is in row {rows[0]}."
            table.notes.append(located(cause, table.name))
        if handling == LEFT_OUT:
            kept &= ~found
    if not (kept & (weights > 0)).any():
        faults = "; ".join(f"{n:,}: {problem}" for problem, n, *_ in problems if n) or "no weights"
        one = {"births": "birth", "women": "woman"}.get(unit, "row")
        raise table.error(f"no {one} can be used ({faults}).")
    report = pd.DataFrame(problems, columns=["problem", unit, "first_row", "handling"])
    return kept, report.astype({"first_row": "Int64"})
