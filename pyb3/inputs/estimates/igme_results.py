"""IGME's wide Results.csv, with a column a year, to and from the long layout of estimates."""

import re
from collections.abc import Mapping

import pandas as pd

from pyb3.files import PathLike, write_csv
from pyb3.formats.tables import Table, fold
from pyb3.formats.words import SEXES
from pyb3.inputs.spellings import INDICATOR_NAMES, INDICATORS
from pyb3.messages import warn

COLUMNS = ("Country.Name", "ISO.Code", "Quantile", "Indicator", "Subgroup")
KEYS = ["area", "indicator", "sex", "year"]
VALUES = ["median", "lower", "upper"]


def indicators_of(table: Table, column: str | None) -> pd.Series:
    """Our names for a column of indicators. One that we have no name for keeps its own."""
    if column is None:
        message = f"{table.name} has no indicator column; it was read as U5MR."
        warn(message)
        return pd.Series("u5mr", index=table.cells.index)
    words = table.text(column)
    table.refuse(words == "", column, "is empty.")
    return words.map({word: INDICATORS.get(fold(word), word) for word in set(words)})


def sexes_of(table: Table, column: str | None) -> pd.Series:
    words = table.text(column)
    sexes = words.map({word: SEXES.get(fold(word)) for word in set(words)})
    table.refuse(sexes.isna(), column, "is not total, male or female.")
    return sexes


def from_igme_results(table: Table) -> pd.DataFrame:
    """A row for each area, indicator, sex and year that has a value. Areas are ISO codes."""
    area = table.require("ISO.Code", "iso", "Country.Name", "area")
    quantile = table.require("Quantile")
    table.refuse(table.text(area) == "", area, "is empty.")
    keys = pd.DataFrame(
        {
            "area": table.text(area),
            "indicator": indicators_of(table, table.find("Indicator")),
            "sex": sexes_of(table, table.find("Subgroup", "Sex")),
            "quantile": table.text(quantile).map(fold),
        }
    )
    table.refuse(~keys["quantile"].isin(VALUES), quantile, "is not Lower, Median or Upper.")
    table.refuse(keys.duplicated(), area, "has this indicator, subgroup and quantile twice.")
    wide = pd.DataFrame({year: table.numbers(header) for year, header in _years(table).items()})
    wide.index = pd.MultiIndex.from_frame(keys)
    long = wide.melt(var_name="year", ignore_index=False).dropna().reset_index()
    estimates = long.pivot(index=KEYS, columns="quantile", values="value")
    return estimates.reindex(columns=VALUES).rename_axis(columns=None).reset_index()


def _years(table: Table) -> dict[float, str]:
    years: dict[float, str] = {}
    for header in table.cells.columns:
        if found := re.fullmatch(r"[Xx]?(\d{4})(?:[.,](\d+))?", header):
            year = float(f"{found[1]}.{found[2] or 5}")
            if year in years:
                raise table.error("this year has two columns.", column=header)
            years[year] = header
    if not years:
        raise table.error("there is no column of a year, such as 'X1990.5'.")
    return years


def to_igme_results(
    estimates: pd.DataFrame, *, names: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """The wide layout. `names` gives the country name of an area, which is else the area itself."""
    long = estimates.melt(KEYS, VALUES, var_name="quantile")
    wide = long.pivot(index=[*KEYS[:3], "quantile"], columns="year", values="value").sort_index()
    wide.columns = pd.Index([f"X{year:g}" for year in wide.columns])
    keys = wide.index.to_frame(index=False)
    labels = [
        keys["area"].map(lambda area: (names or {}).get(area, area)),
        keys["area"],
        keys["quantile"].str.capitalize(),
        keys["indicator"].map(lambda key: INDICATOR_NAMES.get(key, key)),
        keys["sex"].str.capitalize(),
    ]
    return pd.concat([pd.concat(labels, axis=1, keys=COLUMNS), wide.reset_index(drop=True)], axis=1)


def write_igme_results(
    estimates: pd.DataFrame, path: PathLike, *, names: Mapping[str, str] | None = None
) -> None:
    write_csv(to_igme_results(estimates, names=names), path)
