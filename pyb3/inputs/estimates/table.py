"""Finished estimates, ours or published, as one long table."""

from pathlib import Path

import pandas as pd

from pyb3.errors import InputError
from pyb3.formats.tables import Source, Table, read_table
from pyb3.inputs.estimates import igme_results
from pyb3.inputs.estimates.igme_results import KEYS, VALUES
from pyb3.messages import warn


def read_estimates(source: Source) -> pd.DataFrame:
    """The columns area, indicator, sex, year, median, lower and upper, sorted by the first four.

    `source` is a run's folder, or a table in the layout of estimates.csv or of IGME's Results.csv.
    Years are mid-years: 2023 is read as 2023.5. Bounds that are not given are NaN.
    """
    if not isinstance(source, pd.DataFrame) and Path(source).is_dir():
        source = _table_in(Path(source))
    table = read_table(source, [*KEYS, *VALUES, *igme_results.COLUMNS])
    is_wide = table.find("Quantile") and not table.find("median")
    estimates = igme_results.from_igme_results(table) if is_wide else _from_long(table)
    notes = list(table.notes)
    without_median = estimates["median"].isna()
    if without_median.all():
        raise table.error("holds no estimates.")
    if without_median.any():
        notes.append(f"{table.name}: {without_median.sum()} rows without a median were left out.")
    for note in notes:
        warn(note)
    types = dict.fromkeys(KEYS[:3], str) | dict.fromkeys(["year", *VALUES], float)
    return estimates[~without_median].astype(types).sort_values(KEYS, ignore_index=True)


def _table_in(folder: Path) -> Path:
    for name in ("estimates.csv", "Results.csv"):
        if (folder / name).is_file():
            return folder / name
    raise InputError(f"{folder}: this folder holds neither estimates.csv nor Results.csv.")


def _from_long(table: Table) -> pd.DataFrame:
    area, year, median = (table.require(name) for name in ("area", "year", "median"))
    table.refuse(table.text(area) == "", area, "is empty.")
    years = table.numbers(year)
    table.refuse(~years.between(1000, 3000), year, "is not a year.")
    columns = {
        "area": table.text(area),
        "indicator": igme_results.indicators_of(table, table.find("indicator")),
        "sex": igme_results.sexes_of(table, table.find("sex")),
        "year": years.mask(years % 1 == 0, years + 0.5),
    }
    for name, header in zip(
        VALUES, [median, table.find("lower"), table.find("upper")], strict=True
    ):
        columns[name] = table.numbers(header)
    estimates = pd.DataFrame(columns)
    table.refuse(estimates["median"] < 0, median, "is negative.")
    table.refuse(estimates.duplicated(KEYS), area, "has this indicator, sex and year twice.")
    return estimates
