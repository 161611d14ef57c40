"""Births, populations and regions, in our layouts and those of World Population Prospects (WPP).

Each reader also takes its own result, so a function may accept either a file or a read table.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Callable

import pandas as pd

from pyb3.files import PathLike, as_path
from pyb3.formats.sources import read_bytes
from pyb3.formats.tables import Source, Table, fold
from pyb3.inputs.auxiliary.cells import (
    AREA,
    YEAR,
    amounts,
    areas_and_years,
    both_sexes,
    labels,
    one_row_each,
    open_table,
)
from pyb3.inputs.auxiliary.rates import read_crises, read_hiv

__all__ = ["read_births", "read_crises", "read_hiv", "read_population", "read_regions"]

_BIRTHS = ("births", "Births (thousands)", "live births")
_POPULATION = ("population", "PopTotal")
_AGE = ("age", "AgeGrp", "age group")
_AGE_COLUMNS = ("5-14", "5-9", "10-14")
_AGES = set(range(5, 15))
_WPP_SHEETS = ("Estimates", "Medium variant")
_WPP_PLACE = ("LocID", "Location code")


def read_births(source: Source) -> pd.DataFrame:
    """Live births as `area, year, births`, with mid-years. WPP's thousands become births."""
    return _each_sheet(source, [*YEAR, *_BIRTHS], _births)


def _births(table: Table) -> pd.DataFrame:
    column = table.require(*_BIRTHS)
    in_thousands = _is_wpp(table) or "thousands" in fold(column)
    table = both_sexes(_wpp_countries(table))
    rows = areas_and_years(table).assign(births=_people(table, column, in_thousands))
    return one_row_each(table, rows.dropna(), ["area", "year"])


def read_population(source: Source) -> pd.DataFrame:
    """The mid-year population aged 5-14 as `area, year, population`.

    Ages come in an `age` column (5-14, 5-9 and 10-14, or single years; other ages are passed
    over) or as the columns `5-9` and `10-14`. With neither, `population` is that aged 5-14.
    """
    return _each_sheet(source, [*YEAR, *_POPULATION, *_AGE, *_AGE_COLUMNS], _population)


def _population(table: Table) -> pd.DataFrame:
    in_thousands = _is_wpp(table)
    table = both_sexes(_wpp_countries(table))
    columns = {age: column for age in _AGE_COLUMNS if (column := table.find(age))}
    if columns and not table.find(*_POPULATION):
        places = areas_and_years(table)
        parts = ["5-14"] if "5-14" in columns else list(columns)
        rows = pd.concat(
            places.assign(age=age, population=_people(table, columns[age], in_thousands))
            for age in parts
        )
    else:
        ages = _age_labels(table)
        table = table.rows(ages.map({age: bool(_span(age) & _AGES) for age in ages.unique()}))
        people = _people(table, table.require(*_POPULATION), in_thousands)
        rows = areas_and_years(table).assign(age=ages[people.index], population=people)
    return _sum_over_ages(table, one_row_each(table, rows.dropna(), ["area", "year", "age"]))


def read_regions(source: Source) -> pd.DataFrame:
    """Memberships as `area, region`. An area has a row for each region that it is in."""
    table = open_table(source, ["region"])
    rows = pd.DataFrame({"area": labels(table, *AREA), "region": labels(table, "region")})
    nested = rows.area.isin(rows.region) & (rows.area != rows.region)
    cause = "is itself a region. List the areas of each region in full."
    table.refuse(nested, table.require(*AREA), cause)
    return one_row_each(table, rows, ["region", "area"])


def _each_sheet(
    source: Source, columns: list[str], read: Callable[[Table], pd.DataFrame]
) -> pd.DataFrame:
    """WPP's workbooks have the past on one sheet and the projection on another."""
    if isinstance(source, pd.DataFrame) or not _has_wpp_sheets(source):
        return read(open_table(source, columns))
    rows = pd.concat(read(open_table(source, columns, sheet)) for sheet in _WPP_SHEETS)
    return rows.drop_duplicates(["area", "year"]).sort_values(["area", "year"], ignore_index=True)


def _has_wpp_sheets(path: PathLike) -> bool:
    if not as_path(path).is_file():  # a pipe can be read only once
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(read_bytes(path))) as archive:
            listing = archive.read("xl/workbook.xml")
    except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError):
        return False
    return all(f'name="{sheet}"'.encode() in listing for sheet in _WPP_SHEETS)


def _is_wpp(table: Table) -> bool:
    return bool(table.find(*_WPP_PLACE) or (table.find("Variant") and not table.find("area")))


def _wpp_countries(table: Table) -> Table:
    """A WPP table without its aggregates, which have no ISO code, and its other variants."""
    if not _is_wpp(table):
        return table
    table = table.rows(table.text(table.require(*AREA[1:], AREA[0])) != "")
    variant = table.text(table.find("Variant")).map(fold)
    central = variant.isin(["estimates", "medium", "mediumvariant"])
    return table.rows(central) if central.any() else table


def _people(table: Table, column: str, in_thousands: bool) -> pd.Series:
    values = amounts(table, column, counts=not in_thousands)
    return (values * 1000).round(6) if in_thousands else values


def _age_labels(table: Table) -> pd.Series:
    column = table.find(*_AGE)
    if column is None:
        return pd.Series("5-14", index=table.cells.index)
    ages = table.text(column).str.replace(r"\s*(?:[-\u2013]|to)\s*", "-", regex=True)
    table.refuse(
        ~ages.str.fullmatch(r"[0-9]{1,3}(?:-[0-9]{1,3}|\+)?"),
        column,
        "is not an age group such as 5-9. Has a spreadsheet turned it into a date?",
    )
    return ages


def _span(age: str) -> set[int]:
    limits = [int(limit) for limit in re.findall(r"\d+", age)]
    return set(range(limits[0], 130 if age.endswith("+") else limits[-1] + 1))


def _sum_over_ages(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.groupby(["area", "year"])
    for place, ages in groups.age.agg(tuple).drop_duplicates().items():
        if sorted(year for age in ages for year in _span(age)) != sorted(_AGES):
            raise table.error(f"the ages {', '.join(ages)} of {place} do not make up 5-14.")
    return groups.population.sum().reset_index()
