"""Registration that is known to miss a share of deaths."""

import pandas as pd

from pyb3.errors import InputError, located
from pyb3.formats.tables import Table

ENOUGH = 0.9  # UN IGME's explanatory notes (2018), 2.1.2
HEADERS = ["completeness"]
_FORM = "a share of deaths such as 0.85, or a percentage such as 85"


def read_completeness(table: Table, given: float | None, keys: pd.DataFrame) -> pd.Series | None:
    """The share of deaths that were registered, by the columns of `keys`; None if not stated."""
    column = table.find(*HEADERS)
    if given is not None:
        if not (0.1 <= given <= 1 or 10 <= given <= 100):
            raise InputError(f"--completeness is {_FORM}, not {given:g}.")
        shares = pd.Series(given, keys.index)
    elif column:
        shares, unreadable = table.as_numbers(table.text(column).str.removesuffix("%").str.strip())
        possible = shares.between(0.1, 1) | shares.between(10, 100) | shares.isna()
        table.refuse(unreadable | ~possible, column, f"is not {_FORM}.")
    else:
        return None
    by_key = shares.mask(shares > 1, shares / 100).groupby([keys[name] for name in keys])
    table.refuse(by_key.transform("nunique") > 1, column, "is not the only one of its year.")
    found = by_key.first()
    if found.isna().all():
        return None
    cause = "deaths were divided by their completeness; births and populations were taken as whole."
    cause += " Years without one were taken as complete." * bool(found.isna().any())
    cause += " A completeness found for adults is too high for infants."
    table.notes.append(located(cause, table.name))
    return found.fillna(1)


def corrected(counts: pd.DataFrame, completeness: pd.Series | None) -> pd.DataFrame:
    """The counts with all deaths, and two columns that add up, whose ratio is the completeness."""
    share = 1.0 if completeness is None else completeness.reindex(counts.index).to_numpy()
    deaths = counts.filter(like="deaths").div(share, axis=0)
    expected = deaths.sum(axis=1) + 1  # so that a year without deaths keeps its completeness
    return counts.assign(**deaths, registered=share * expected, expected=expected)
