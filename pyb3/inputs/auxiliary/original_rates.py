"""The HIV and crisis tables of UN IGME's R code, which keeps U5MR and IMR in a file each."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pyb3.files import as_path
from pyb3.formats.tables import Source, Table
from pyb3.inputs import stated
from pyb3.inputs.auxiliary.cells import amounts, areas_and_years, open_table

HIV = {"countrycode.hiv": "area", "year.hiv": "year", "unaids.hiv": "rate"}
CRISES = {"countrycode.adj": "area", "year.adj": "year", "add.adj": "rate"}
HEADERS = [*HIV, *CRISES]

_INDICATOR = re.compile("(?<![a-z])(U5MR|IMR)(?![a-z])", re.IGNORECASE)
_PAIRED_NAME = re.compile("data(UNAIDS|PostAdj)", re.IGNORECASE)


def layout_of(table: Table) -> dict[str, str] | None:
    return next((layout for layout in (HIV, CRISES) if table.find([*layout][-1])), None)


def partner_of(source: Source) -> Path | None:
    """The IMR file beside one of U5MR, and the reverse, while both have that code's names."""
    file, facts = stated.split(source)
    if isinstance(file, pd.DataFrame) or "indicator" in facts:
        return None
    path, other = as_path(file), {"U5MR": "IMR", "IMR": "U5MR"}
    partner = path.parent / _INDICATOR.sub(lambda found: other[found[0].upper()], path.name)
    return (
        partner if _PAIRED_NAME.match(path.name) and partner != path and partner.is_file() else None
    )


def read_pair(
    source: Source, table: Table, layout: dict[str, str]
) -> dict[str, tuple[Table, pd.DataFrame]]:
    """By indicator, the table of `source` and that of its partner, each with its rows."""
    indicator = stated.split(source)[1].get("indicator", _named_in(table.name)).lower()
    if indicator not in ("u5mr", "imr"):
        raise table.error(f"indicator={indicator} is not u5mr or imr.")
    tables = {indicator: table}
    if partner := partner_of(source):
        tables[_named_in(str(partner))] = open_table(partner, HEADERS)
    if "u5mr" not in tables:
        raise table.error("is of IMR by its name, and needs the file of U5MR beside it.")
    return {name: (own, _rows(own, layout, name)) for name, own in tables.items()}


def _named_in(file: str) -> str:
    found = _INDICATOR.search(Path(file).name)
    return found[0].lower() if found else "u5mr"


def _rows(table: Table, layout: dict[str, str], indicator: str) -> pd.DataFrame:
    area, year, rate = (table.require(header) for header in layout)
    table.refuse(table.text(area) == "", area, "is empty.")
    rates = amounts(table, rate)
    table.refuse(~(rates < 1000), rate, "is not a rate per 1,000.")
    keys = replace(table, cells=table.cells[[area, year]].rename(columns={area: "area"}))
    rows = areas_and_years(keys, year)
    return rows.assign(indicator=indicator, rate=rates, deaths=np.nan)


def joined(under_five: pd.DataFrame, infant: pd.DataFrame | None, is_hiv: bool) -> pd.DataFrame:
    """Both rates in the years of U5MR. A country of zeros has none, and an unlisted IMR is 0."""
    is_struck = under_five["rate"] > 0
    under_five = under_five[
        is_struck.groupby(under_five["area"]).transform("any") if is_hiv else is_struck
    ]
    if infant is None:
        return under_five
    parts = [under_five]
    for area, own in under_five.groupby("area"):
        given = infant[infant["area"] == area].set_index("year")["rate"].sort_index()
        rates = given.reindex(own["year"], fill_value=0).to_numpy()
        if is_hiv and len(given):
            rates = np.interp(own["year"], given.index, given, left=0)
        parts.append(own.assign(indicator="imr", rate=rates))
    return pd.concat(parts)
