"""Rates as rows of our own layout of observations."""

from pathlib import Path

import pandas as pd

from pyb3.draws import SEXES
from pyb3.files import marks
from pyb3.formats.tables import Table
from pyb3.records.periods import INDICATORS, Estimate

COLUMNS = ["area", "indicator", "sex", "series", "source", "method", "survey_year", "year"]
COLUMNS += ["value", "se", "include"]
MOTHERS_ADJUSTED = "(MM adjusted)"

Row = tuple[object, ...]


def as_observations(table: Table, rows: list[Row], **about: str | float) -> pd.DataFrame:
    """From rows of area, indicator, sex and an `Estimate`. `about` has the other columns."""
    found = pd.DataFrame(rows, columns=["area", "indicator", "sex", *Estimate._fields])
    found[["value", "se"]] *= 1000
    found["se"] = found["se"].where(found["se"] > 1e-9)
    if empty := (found["value"] == 0).sum():
        table.notes.append(f"{empty:,} rates rest on no deaths. They are 0, and have no error.")
    found = found.assign(**about).round({"year": 4, "interval": 4})
    return in_order(found[[*COLUMNS, "interval"]])


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    order = {name: place for place, name in enumerate((*INDICATORS, *SEXES))}
    return rows.sort_values(
        ["area", "indicator", "sex", "series", "year"],
        key=lambda column: column.map(order) if column.name in ("indicator", "sex") else column,
        ignore_index=True,
    )


def written_series(path: Path) -> pd.DataFrame | None:
    """The series of a file with our columns and one source, unlike those that users compile."""
    if not marks.table(*COLUMNS)(path):
        return None
    columns = ["area", "series", "source", "method"]
    rows = pd.read_csv(path, usecols=columns, dtype=str, keep_default_na=False)
    rows["series"] = rows["series"].str.removesuffix(f" {MOTHERS_ADJUSTED}")
    is_one = rows["source"].nunique() == rows["method"].nunique() == 1
    return rows.drop_duplicates() if is_one else None
