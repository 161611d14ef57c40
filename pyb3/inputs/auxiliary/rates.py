"""Mortality from crises and from HIV: long or wide tables, and UN IGME's own files."""

from pathlib import Path

import numpy as np
import pandas as pd

from pyb3.draws import HALVES
from pyb3.errors import suggestion
from pyb3.formats.tables import Source, Table, fold
from pyb3.inputs import stated, units
from pyb3.inputs.auxiliary import original_rates as original
from pyb3.inputs.auxiliary.cells import (
    YEAR,
    amounts,
    areas_and_years,
    both_sexes,
    one_row_each,
    open_table,
    say_read,
)
from pyb3.messages import note

_RATE_COLUMNS = {
    "u5mr": ("u5mr", "Crisis rate 0-5"),
    "imr": ("imr", "Crisis rate 0-1"),
    "nmr": ("nmr",),
    "10q5": ("10q5", "Crisis rate 5-14"),
}
# The workbook's `Crisis d0-5` is the rate times the population, not deaths, and is never read.
_DEATH_COLUMNS = {
    "u5mr": "u5_deaths",
    "imr": "infant_deaths",
    "nmr": "neonatal_deaths",
    "10q5": "10q5_deaths",
}
_RATE = ("rate", "value")
_HEADERS = [*YEAR, "indicator", *_RATE, "deaths", *_DEATH_COLUMNS.values()]
_HEADERS += [name for names in _RATE_COLUMNS.values() for name in names]
_KEYS = ["area", "year", "indicator"]
_YES, _NO = ("true", "yes", "y", "t", "1"), ("false", "no", "n", "f", "0", "", "na")


def read_crises(source: Source) -> pd.DataFrame:
    """Crisis mortality as `area, year, indicator, rate, deaths, good_vr`, with mid-years.

    `indicator` is u5mr (the default), imr, nmr or 10q5. A row has a `rate` per 1,000, which is
    used as it is, or else `deaths`, which count only if they meet UN IGME's criteria. `good_vr`
    marks a crisis that high-quality vital registration shows: it counts whatever its size.
    """
    table, rows = _read(source, "crises")
    if original.layout_of(table):
        return rows.assign(good_vr=False)
    column = table.find("good_vr")
    flags = table.text(column).str.casefold()
    table.refuse(~flags.isin([*_YES, *_NO]), column, "is neither true nor false.")
    rows["good_vr"] = flags.isin(_YES).loc[rows.index].to_numpy()
    return one_row_each(table, rows, _KEYS)


def read_hiv(source: Source) -> pd.DataFrame:
    """HIV mortality as `area, year, indicator, rate`, with mid-years and rates per 1,000.

    The tables of UN IGME's R code also have `by_igme_rules`, for `Additions` to read them so.
    """
    table, rows = _read(source, "HIV mortality")
    if original.layout_of(table):
        return rows.drop(columns="deaths").assign(by_igme_rules=True)
    for bad, cause in [
        (rows.rate.isna(), "HIV mortality must be a rate per 1,000, not deaths."),
        ((rows.indicator == "nmr") & (rows.rate > 0), "the method has no neonatal HIV deaths."),
    ]:
        if bad.any():
            raise table.error(cause, int(rows.index[bad][0]))
    return one_row_each(table, rows.drop(columns="deaths"), _KEYS)


def _read(source: Source, what: str) -> tuple[Table, pd.DataFrame]:
    file, facts = stated.split(source)
    table = open_table(file, [*_HEADERS, *original.HEADERS], facts.get("sheet"))
    layout = original.layout_of(table)
    stated.checked(source, ("indicator",) if layout else ("unit",))
    if layout:
        return table, _original_rows(source, table, layout, what)
    table = both_sexes(table)
    rows = _rows(table)
    has_rate = table.cells.index.to_series().isin(rows.index[rows.rate.notna()])
    per = units.per_of_rows(table.rows(has_rate), facts.get("unit")).fillna(1000)
    rows["rate"] *= 1000 / per.reindex(rows.index).to_numpy()
    if (beyond := rows.rate >= 1000).any():
        cause = f"{rows.rate[beyond].iloc[0]:g} is not a rate per 1,000."
        raise table.error(cause, int(rows.index[beyond][0]))
    if len(rows):
        taken = [f"rates {units.rate_unit(own)}" for own in per.unique()]
        say_read(table, rows, what, [*taken, "deaths in persons" * bool(rows.deaths.notna().any())])
    return table, rows


def _original_rows(source: Source, table: Table, layout: dict[str, str], what: str) -> pd.DataFrame:
    """There may be none: that code needs the files even where no country has such deaths."""
    is_hiv = layout is original.HIV
    if is_hiv == (what == "crises"):
        raise table.error(f"is UN IGME's table of {'HIV' if is_hiv else 'crises'}, not of {what}.")
    pair = original.read_pair(source, table, layout)
    for own, rows in pair.values():
        if len(rows):
            one_row_each(own, rows, _KEYS)
    under_five, infant = pair["u5mr"][1].drop_duplicates(), None
    if "imr" in pair:
        infant = pair["imr"][1].drop_duplicates()
        _check_ages_nest(pair["imr"][0], pd.concat([under_five, infant[infant.rate > 0]]))
    rows = original.joined(under_five, infant, is_hiv)
    files = [f"{name.upper()} from {Path(own.name).name}" for name, (own, _) in pair.items()]
    if len(rows):
        say_read(table, rows, what, ["rates per 1,000", *files])
    else:
        note(f"{table.name}: read no {what}: it has no rate above 0.")
    return rows.sort_values(_KEYS, ignore_index=True)


def _rows(table: Table) -> pd.DataFrame:
    places = areas_and_years(table)
    if table.find(*_RATE, "deaths") and not table.find(*_RATE_COLUMNS):
        parts = [_long(table)]
    else:
        parts = _wide(table)
    if not parts:
        raise table.error("there is no column 'rate', nor one named after an indicator ('u5mr').")
    rows = pd.concat(places.join(part) for part in parts)
    rows = rows.dropna(subset=["rate", "deaths"], how="all")
    rows["deaths"] = rows.deaths.to_numpy() + np.where(rows.rate.isna(), 0, np.nan)
    _check_ages_nest(table, rows)
    return rows


def _long(table: Table) -> pd.DataFrame:
    column = table.find("indicator")
    given = table.text(column).map(fold) if column else table.text(None) + "u5mr"
    counted = {fold(name): indicator for indicator, name in _DEATH_COLUMNS.items()}
    indicators = given.map({name: name for name in _RATE_COLUMNS} | counted)
    if indicators.isna().any():
        hint = suggestion(given[indicators.isna()].iloc[0], _RATE_COLUMNS)
        table.refuse(indicators.isna(), column, f"is not u5mr, imr, nmr or 10q5.{hint}")
    is_count = given.isin(counted)
    rate_column = table.find(*_RATE)
    deaths = amounts(table, table.find("deaths"), counts=True)
    deaths = deaths.fillna(amounts(table.rows(is_count), rate_column, counts=True))
    rates = amounts(table.rows(~is_count), rate_column)
    return pd.DataFrame({"indicator": indicators, "rate": rates, "deaths": deaths})


def _wide(table: Table) -> list[pd.DataFrame]:
    parts = []
    half = table.find(*HALVES, *(f"{name}_deaths" for name in HALVES))
    if half and not table.find(*_RATE_COLUMNS["10q5"], _DEATH_COLUMNS["10q5"]):
        raise table.error("is not read: give the ages 5-14 together, as 10q5.", column=half)
    for indicator, names in _RATE_COLUMNS.items():
        rates, deaths = table.find(*names), table.find(_DEATH_COLUMNS[indicator])
        if rates or deaths:
            values = {"rate": amounts(table, rates), "deaths": amounts(table, deaths, counts=True)}
            parts.append(pd.DataFrame({"indicator": indicator} | values))
    return parts


def _check_ages_nest(table: Table, rows: pd.DataFrame) -> None:
    """Infant and neonatal mortality are parts of under-five mortality."""
    parts = rows[rows.indicator.isin(["imr", "nmr"])].reset_index(names="row")
    whole = rows[rows.indicator == "u5mr"]
    pairs = parts.merge(whole, on=["area", "year"], how="left", suffixes=("", "_u5"))
    exceeds = (pairs.rate > pairs.rate_u5 * 1.001) | (pairs.deaths > pairs.deaths_u5)
    for bad, cause in [(pairs.indicator_u5.isna(), "has no"), (exceeds, "exceeds the")]:
        if bad.any():
            row = pairs[bad].iloc[0]
            message = f"the {row.indicator} of {row.area}, {row.year} {cause} u5mr of that year."
            raise table.error(message, int(row.row))
