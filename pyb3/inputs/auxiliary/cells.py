"""The columns that every auxiliary table shares: areas, mid-years, amounts, and their keys."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from pyb3.formats.tables import Source, Table, read_table
from pyb3.formats.words import SEXES
from pyb3.inputs import sdmx
from pyb3.inputs.spellings import AREA_CODES, AREA_NAMES, AREA_NUMBERS, usual_spellings
from pyb3.messages import about, note, warn

AREA = (*AREA_CODES, *AREA_NUMBERS, *AREA_NAMES, "Location")
YEAR = ("year", "Time", "TIME_PERIOD", "Reference date (as of 1 July)")
FIRST_YEAR, LAST_YEAR = 1700, 2300
_OF_IGME_CODE = ("uncode", "ISO3Code", "unaids.hiv", "add.adj")


def open_table(source: Source, columns: Iterable[str], sheet: str | None = None) -> Table:
    table = read_table(source, [*AREA, *YEAR, *columns], sheet=sheet, latin_1=_OF_IGME_CODE)
    for message in table.notes:
        warn(message)
    return sdmx.with_labels(table)


def say_read(table: Table, rows: pd.DataFrame, what: str, taken: Iterable[str]) -> None:
    """Tell the user what a file gave, and the unit, variant or grouping that was `taken`."""
    span = f", {int(rows['year'].min())} to {int(rows['year'].max())}" if "year" in rows else ""
    details = "".join(f"; {detail}" for detail in dict.fromkeys(taken) if detail)
    note(f"{table.name}: read {what} of {rows['area'].nunique():,} area(s){span}{details}.")


def labels(table: Table, *names: str) -> pd.Series:
    """A column of names. Those that differ in letter case or spacing take the usual spelling."""
    column = table.require(*names)
    table.refuse(table.text(column) == "", column, "is empty.")
    spellings = usual_spellings(table.text(column))
    for name, chosen in spellings.items():
        message = f"{table.name}: {name!r} was taken to be {chosen!r}."
        warn(about([chosen], message) if names == AREA else message)
    return table.text(column).replace(spellings)


def areas_and_years(table: Table, column: str | None = None) -> pd.DataFrame:
    """Each row's area and mid-year. The calendar year 2023 and the mid-year 2023.5 are the same."""
    areas = labels(table, *AREA)
    column = column or table.require(*YEAR)
    years = table.numbers(column)
    valid = years.between(FIRST_YEAR, LAST_YEAR) & (years % 0.5 == 0)
    table.refuse(~valid, column, "is not a year such as 2023 or 2023.5.")
    return pd.DataFrame({"area": areas, "year": np.floor(years) + 0.5})


def amounts(table: Table, column: str | None, *, counts: bool = False) -> pd.Series:
    values = table.numbers(column, counts=counts)
    table.refuse(values < 0, column, "is negative.")
    return values


def both_sexes(table: Table) -> Table:
    """The rows for both sexes together, in a table that may also have rows by sex."""
    column = table.find("sex")
    total = sdmx.words(table.text(column)).map(SEXES) == "total"
    if len(total) and not total.any():
        raise table.error("has no rows for both sexes together ('total').", column=column)
    if not total.all():
        message = f"{table.name}: only the rows for both sexes together were read."
        warn(message)
    return table.rows(total)


def one_row_each(table: Table, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Sorted rows without exact repeats. Two different values for one key are an error."""
    if rows.empty:
        raise table.error("has no rows with a value.")
    rows = rows.drop_duplicates()
    repeated = rows[rows.duplicated(keys)]
    if len(repeated):
        key = repeated[keys].iloc[0]
        first = rows.index[(rows[keys] == key).all(axis=1)][0]
        cause = f"{', '.join(map(str, key))} already has another value in row {first}."
        raise table.error(cause, int(repeated.index[0]))
    return rows.sort_values(keys).reset_index(drop=True)
