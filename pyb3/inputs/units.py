"""Units, as headers, titles, cells and users write them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pyb3.formats import numbers
from pyb3.formats.tables import Table, fold
from pyb3.inputs.stated import how_to_state

UNIT_HEADERS = ("unit", "Unit of measure", "UNIT_MEASURE", "units")
RATE_UNITS = "per1000, per100, per100000 or probability"

_NAMED_RATES = {"percent": 100, "percentage": 100, "pct": 100, "pcnt": 100, "permille": 1000}
_NAMED_RATES |= {"probability": 1, "proportion": 1, "perthousand": 1000, "perhundred": 100}


def per_in(text: str) -> int | None:
    """The 1,000 of `Deaths per 1,000 live births` or of `D_PER_1000_B`, anywhere in `text`."""
    found = re.search(r"(?<![a-z])per[\s_.-]*(1(?:[,.\s]?0)*)(?!\d)", text, re.IGNORECASE)
    if found:
        return int(re.sub(r"\D", "", found[1]))
    named = re.search(r"\((%|\u2030)\)|per (?:cent|hundred|thousand)\b", text, re.IGNORECASE)
    return None if named is None else _per_of_word(named[1] or named[0])


def per_of(unit: str) -> int | None:
    """As `per_in`, for text that is nothing but a unit."""
    return per_in(unit) or _per_of_word(unit)


def _per_of_word(word: str) -> int | None:
    signs = {"%": 100, "\u2030": 1000, "100": 100, "1000": 1000}
    return signs.get(word) or _NAMED_RATES.get(fold(word))


def per_of_rows(table: Table, stated: str | None) -> pd.Series:
    """Each row's `per`: as `stated`, else from a column of units, else from the title, else NaN."""
    if stated is not None:
        if (per := per_of(stated)) is None:
            raise table.error(f"unit={stated} is not {RATE_UNITS}.")
        return pd.Series(float(per), index=table.cells.index)
    column = table.find(*UNIT_HEADERS)
    cells = table.text(column)
    known = {cell: per_of(cell) for cell in set(cells)}
    # A column in which nothing is a rate's unit holds something else, such as administrative units.
    if any(known.values()):
        unknown = [c for c, per in known.items() if not per and c.lower() not in numbers.MISSING]
        table.refuse(cells.isin(unknown), column, f"is not a rate's unit: {RATE_UNITS}.")
    return cells.map(known).astype(float).fillna(per_in(table.title) or np.nan)


def doubt_about_name(table: Table) -> list[str]:
    """For rates that are read per 1,000 for want of a unit: whether the file's name disagrees."""
    per = per_in(Path(table.name).name)
    if per in (None, 1000):
        return []
    way = how_to_state(table.name, f"unit=per{per}")
    return [f"{table.name} was read per 1,000, though its name says per {per}. If so, {way}."]


def rate_unit(per: float) -> str:
    return "as probabilities" if per == 1 else f"per {per:,.0f}"


def persons_in(text: str) -> int | None:
    """How many persons a count of 1 stands for, where `text` says."""
    for pattern, persons in (
        (r"(?<!per )thousand|(?<!\d)(?<!\d[,.\s'])000s?\b|\bin 1,?000\b|\b1,?000s\b|^1000$", 1000),
        (r"million", 1_000_000),
        (r"\b(?:persons?|people|numbers?|counts?|units?)\b|^(?:1|births)$", 1),
    ):
        if re.search(pattern, text, re.IGNORECASE):
            return persons
    return None
