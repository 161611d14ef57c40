"""The conventions of UN IGME's and UNICEF's downloads: codes beside labels, statuses, quintiles."""

import re
from dataclasses import replace

import pandas as pd

from pyb3.formats import numbers
from pyb3.formats.tables import Table, fold
from pyb3.formats.words import by_spelling

STATUS_HEADERS = ("include", "Observation Status", "OBS_STATUS", "Inclusion", "Inclusion.U5MR")
WEALTH_HEADERS = ("Wealth Quintile", "quintile")

STATUSES = by_spelling(
    {
        "included": (
            *("true", "t", "yes", "y", "1", "in", "Included in IGME"),
            *("wahr", "vrai", "verdadero"),
        ),
        "excluded": (
            *("false", "f", "no", "n", "0", "ex", "Excluded from IGME"),
            *("falsch", "faux", "falso"),
        ),
        "official": ("Normal value", "a"),
    }
)
_QUINTILES = by_spelling(
    {
        "": ("total", "t", "all", "national"),
        "Q1": ("1", "lowest", "poorest", "first"),
        "Q2": ("2", "second", "poorer"),
        "Q3": ("3", "middle", "third"),
        "Q4": ("4", "fourth", "richer"),
        "Q5": ("5", "highest", "richest", "fifth"),
    }
)


def with_labels(table: Table) -> Table:
    """SDMX gives most fields as a code and a label, in two columns or as `CODE:Label` in one.

    Joined columns are parted, and of two columns with one name the later, the label, is kept.
    """
    parts = [re.fullmatch(r"([A-Z_]+):\s*(.+)", header) for header in table.cells.columns]
    if not any(parts) and table.find("OBS_VALUE") is None:
        return table
    columns: dict[str, pd.Series] = {}
    for position, joined in enumerate(parts):
        cells = table.cells.iloc[:, position]
        own = [cells]
        if joined:
            halves = {cell: re.split(r":\s+", cell, maxsplit=1) for cell in set(cells)}
            own = [cells.map({c: h[end] for c, h in halves.items()}) for end in (0, -1)]
        headers = joined.groups() if joined else [cells.name]
        for header, column in zip(headers, own, strict=True):
            columns[fold(str(header))] = column.astype(object).rename(str(header))
    return replace(table, cells=pd.concat(columns.values(), axis=1))


def words(cells: pd.Series) -> pd.Series:
    """Folded cells, '' where missing. Of `MRY0: Infant mortality rate`, the label counts."""
    folded = {
        c: "" if c.lower() in numbers.MISSING else fold(re.sub("[.,]0$", "", c.split(": ")[-1]))
        for c in set(cells)
    }
    return cells.map(folded).astype(object)


def codes(cells: pd.Series) -> pd.Series:
    """Of `GHA: Ghana`, the code."""
    pattern = re.compile(r"^([A-Z]{3}|WORLD|[A-Z]+_\w+): .*")
    return cells.map({cell: pattern.sub(r"\1", cell) for cell in set(cells)}).astype(object)


def quintiles(table: Table, stated: str | None) -> tuple[pd.Series, pd.Series]:
    """Which rows to read, and the ending, such as ` Q1`, that makes a quintile an area.

    The rows for the whole population are read, unless there are none or `stated` says otherwise.
    """
    column = table.find(*WEALTH_HEADERS)
    groups = words(table.text(column)).map(_QUINTILES)
    whole, quintile = groups == "", groups.notna() & (groups != "")
    choices = {"total": whole, "quintiles": quintile, "all": whole | quintile}
    if stated is not None and stated.lower() not in choices:
        raise table.error(f"wealth={stated} is not one of {', '.join(choices)}.")
    choice = (stated or ("total" if whole.any() else "quintiles")).lower()
    if choice == "quintiles" and not whole.any():
        table.refuse(groups.isna(), column, "is not a wealth quintile from 1 to 5.")
    return choices[choice], (" " + groups.fillna("").astype(object)).where(quintile, "")
