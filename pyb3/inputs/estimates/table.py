"""Finished estimates, ours or published, as one long table."""

from pathlib import Path

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.files import as_path
from pyb3.formats.tables import Source, Table, read_table
from pyb3.inputs import sdmx, stated
from pyb3.inputs.estimates import layouts
from pyb3.inputs.estimates.cells import Estimates, parse_estimates
from pyb3.inputs.estimates.igme_results import KEYS
from pyb3.messages import naming, note, warn, warn_of_areas

FACTS = ("indicator", "sex", "unit", "area", "column", "wealth")
_OF_OBSERVATIONS = ("method", "se", "survey_year", "Series Category", "Series Type")
_LOWEST_NATIONAL_U5MR = 1.0


def read_estimates(source: Source) -> pd.DataFrame:
    """The columns area, indicator, sex, year, median, lower and upper, sorted by the first four.

    `source` is a run's folder, or a table of estimates: ours, or one that UN IGME or UNICEF
    publishes. Rates are per 1,000, and years are mid-years: 2023 is read as 2023.5. Bounds that
    are not given are NaN.
    """
    return open_estimates(source).table


def open_estimates(source: Source) -> Estimates:
    """As `read_estimates`, and which of the areas are regions."""
    source, facts = stated.checked(source, FACTS)
    is_ours = isinstance(source, pd.DataFrame) or as_path(source).is_dir()
    if not isinstance(source, pd.DataFrame) and is_ours:
        source = _table_in(as_path(source))
    whole = sdmx.with_labels(read_table(source, layouts.KNOWN_HEADERS, sheet=facts.get("sheet")))
    table = _without_observations(whole)
    found = parse_estimates(table, facts)
    if found.table.empty:
        raise table.error("holds no estimates.")
    if observations := len(whole.cells) - len(table.cells):
        found.taken.append(f"not {observations:,} observations")
    if not is_ours:
        note(f"{table.name}: read {'; '.join([_contents(found.table), *found.taken])}.")
    for message in (*table.notes, *found.assumed):
        warn(message)
    if not is_ours:
        _warn_of_low_rates(found.table, table.name)
    return found


def official_rows(table: Table, facts: dict[str, str]) -> Estimates:
    """The official rows of a file of observations. Their faults are reported, and stop nothing."""
    if table.cells.empty:
        return Estimates()
    try:
        return parse_estimates(table, facts, lenient=True)
    except InputError as error:
        return Estimates(assumed=[f"The official estimates were not read. {error}"])


def warn_of_other_scale(a: pd.DataFrame, b: pd.DataFrame, names: str) -> None:
    """Two tables of estimates that lie about a power of ten apart are in different units."""
    pairs = a.merge(b, on=KEYS)
    pairs = pairs[(pairs["median_x"] > 0) & (pairs["median_y"] > 0)]
    apart = np.log10(pairs["median_x"] / pairs["median_y"]).groupby(pairs["indicator"]).median()
    for indicator, digits in apart[apart.abs() > 0.75].items():
        warn(
            f"{names} differ {10 ** abs(digits):,.0f}-fold in {indicator}. Is one of them in"
            " another unit? State it after the file's name, as in FILE:unit=per100."
        )


def _table_in(folder: Path) -> Path:
    for name in ("estimates.csv", "Results.csv"):
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"{folder}: this folder holds neither estimates.csv nor Results.csv.")


def _without_observations(table: Table) -> Table:
    if table.find("median", *layouts.QUANTILE):
        return table
    status = sdmx.words(table.text(table.find(*sdmx.STATUS_HEADERS))).map(sdmx.STATUSES)
    has_sources = table.find("source") and table.find("value") and not table.find("lower")
    if status.isin(("included", "excluded")).any() or has_sources or table.find(*_OF_OBSERVATIONS):
        if not (status == "official").any():
            raise table.error(
                "holds observations, and no estimates. If its rows are estimates, head their"
                " column 'median'."
            )
        return table.rows(status == "official")
    return table


def _contents(rows: pd.DataFrame) -> str:
    areas = rows["area"].unique()
    return (
        f"{naming(rows['indicator'], '{}')} ({', '.join(rows['sex'].unique())}) for"
        f" {areas[0] if len(areas) == 1 else f'{len(areas):,} areas'},"
        f" {rows['year'].min():g} to {rows['year'].max():g}"
    )


def _warn_of_low_rates(rows: pd.DataFrame, name: str) -> None:
    low = rows[(rows["indicator"] == "u5mr") & rows["median"].between(0.05, _LOWEST_NATIONAL_U5MR)]
    warn_of_areas(
        low["area"],
        f"{name}: U5MR is below 1 per 1,000, lower than in any country, for {{}}. If the rates"
        f" are per 100, {stated.how_to_state(name, 'unit=per100')}.",
    )
