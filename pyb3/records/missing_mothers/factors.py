"""A table of factors, or the two tables of Spectrum's quantities, read and checked."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.formats.tables import Source, Table
from pyb3.inputs.auxiliary.cells import amounts, labels, one_row_each, open_table
from pyb3.inputs.spellings import AREA_CODES, AREA_NAMES
from pyb3.messages import note
from pyb3.records.missing_mothers.spectrum import ANNUAL, BY_AGE, OLDEST, spectrum_factors

_YEARS = ["survey_year", "estimate_year"]
_FEWEST_YEARS = 8

Factors = dict[str, pd.Series]  # by area, '' if the table names none; then by the two mid-years


def read_factors(sources: Sequence[Source]) -> Factors:
    tables = [
        open_table(source, [*_YEARS, "factor", "age", *ANNUAL, *BY_AGE]) for source in sources
    ]
    annual = [table for table in tables if table.find("hiv_mothers", "infant_infections")]
    by_age = [table for table in tables if table.find(*BY_AGE)]
    if len(tables) == 1 and not annual and not by_age:
        factors = _given(tables[0])
    elif len(tables) == 2 and len(annual) == len(by_age) == 1:
        factors = _computed(annual[0], by_age[0])
    else:
        raise InputError(
            f"--missing-mothers takes one table of factors (area, {', '.join(_YEARS)}, factor), or"
            f" is given twice for Spectrum's: by year ({', '.join(ANNUAL)}), and by year and age"
            f" ({', '.join(BY_AGE)})."
        )
    names = " and ".join(table.name for table in tables)
    note(f"{names}: read factors for missing mothers in {len(factors)} area(s).")
    return factors


def _rows(table: Table, keys: list[str], values: list[str]) -> pd.DataFrame:
    area = table.find(*AREA_CODES, *AREA_NAMES)
    rows = pd.DataFrame({"area": labels(table, area) if area else table.text(None)})
    for name in (*keys, *values):
        column = table.require(name)
        rows[name] = amounts(table, column, counts=name in ("births", *ANNUAL[2:]))
        table.refuse(rows[name].isna(), column, "is not a number.")
        if name.endswith("year"):
            is_year = rows[name].between(1900, 2100) & (rows[name] % 0.5 == 0)
            table.refuse(~is_year, column, "is not a year such as 2018 or 2018.5.")
            rows[name] //= 1
    return rows


def _given(table: Table) -> Factors:
    rows = _rows(table, _YEARS, ["factor"])
    cause = "is not a factor by which to multiply U5MR, such as 1.08. Is it the inverse?"
    table.refuse(~rows["factor"].between(0.98, 3), table.require("factor"), cause)
    rows[_YEARS] += 0.5
    rows = one_row_each(table, rows, ["area", *_YEARS])
    return {str(area): own.set_index(_YEARS)["factor"] for area, own in rows.groupby("area")}


def _computed(annual: Table, by_age: Table) -> Factors:
    yearly, aged = _rows(annual, ["year"], ANNUAL), _rows(by_age, ["year", "age"], BY_AGE)
    annual.refuse(~yearly["srb"].between(0.8, 1.3), annual.require("srb"), "is not near 1.05.")
    for name in ("hiv_mothers", "infant_infections"):
        annual.refuse(
            yearly[name] >= yearly["births"], annual.require(name), "is not under births."
        )
    for name in ("surv_m", "surv_f"):
        is_share = aged[name].between(0.5, 1.01) | (aged["age"] > OLDEST)
        by_age.refuse(~is_share, by_age.require(name), "is not a share that survives a year.")
    yearly = one_row_each(annual, yearly, ["area", "year"])
    factors = {}
    for area, own in one_row_each(by_age, aged, ["area", "year", "age"]).groupby("area"):
        years = np.arange(own["year"].min(), own["year"].max() + 1)
        totals = yearly[yearly["area"] == area].set_index("year")
        if len(lacking := np.setdiff1d(years, totals.index)):
            raise annual.error(f"has no row for {area} {lacking[0]:g}, which {by_age.name} has.")
        grid = pd.MultiIndex.from_product([years.tolist(), range(OLDEST + 1)])
        cells = own.set_index(["year", "age"]).reindex(grid)
        for year, age in cells.index[cells["surv_f"].isna()]:
            cause = f"has no row for {area} {year:g} at age {age:g}. Ages 0 to {OLDEST} are needed."
            raise by_age.error(cause)
        if len(years) < _FEWEST_YEARS:
            raise by_age.error(f"has under {_FEWEST_YEARS} years for {area}. Give all from 1970.")
        arrays = {
            name: cells[name].to_numpy(dtype=float).reshape(len(years), -1) for name in BY_AGE
        }
        factors[str(area)] = found = spectrum_factors(totals.loc[years], arrays)
        if not found.between(0.9, 3).all():
            raise by_age.error(f"gives impossible factors for {area}. Are all counts of persons?")
    return factors
