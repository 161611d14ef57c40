"""The observations that the configuration takes in or leaves out, against their file's flags."""

import numpy as np
import pandas as pd

from pyb3.config import Config
from pyb3.draws import OLDER
from pyb3.errors import InputError, suggestion
from pyb3.formats.tables import fold
from pyb3.inputs.observations.source_types import REPEATED_TYPES
from pyb3.inputs.observations.table import EXCLUDED_IN_FILE, SERIES_KEY, exclude
from pyb3.messages import warn


def with_configured_inclusion(table: pd.DataFrame, config: Config) -> pd.DataFrame:
    table = table.copy()
    _take_in(table, _named_series(table, config, "take_in") & can_be_taken_in(table))
    exclude(table, _named_series(table, config, "leave_out"), "left out in the configuration")
    younger = {area: own.constant_from for area, own in config.areas.items()}
    older = {area: own.ages_5_14.constant_from for area, own in config.areas.items()}
    start = (
        table["area"].map(younger).mask(table["indicator"].isin(OLDER), table["area"].map(older))
    )
    exclude(
        table, is_after(table["year"], start.astype(float)), "after the estimate is held constant"
    )
    return table


def is_after(dates: pd.Series, year: pd.Series | float) -> pd.Series:
    """Whether each date falls after the end of that calendar year."""
    return dates >= np.floor(year) + 1


def can_be_taken_in(table: pd.DataFrame) -> pd.Series:
    """The rows that only their file's flag keeps out."""
    is_whole = (table[["source", "method"]] != "").all(axis=1) & table["year"].notna()
    return (table["reason"] == EXCLUDED_IN_FILE) & (table["value"] > 0) & is_whole


def _take_in(table: pd.DataFrame, chosen: pd.Series) -> None:
    if not chosen.any():
        return
    table["include"] |= chosen
    table.loc[chosen, "reason"] = ""
    # As for the rows that were included when they were read: no survey ends before its data do.
    rows = table[table["include"] & table["source_type"].isin(REPEATED_TYPES)]
    series = rows.groupby(SERIES_KEY, dropna=False)
    latest = series["year"].transform("max")
    table.loc[rows.index, "survey_year"] = rows["survey_year"].clip(lower=latest).fillna(latest)


def _named_series(table: pd.DataFrame, config: Config, key: str) -> pd.Series:
    named = pd.Series(False, index=table.index)
    for area, series in table["series"].groupby(table["area"]):
        for asked in getattr(config.area(str(area)), key):
            matching = series.map(fold) == fold(asked)
            if not matching.any():
                raise InputError(
                    f"The configuration, at areas.{area}.{key}: there is no series"
                    f" {asked!r}.{suggestion(asked, set(series))}"
                )
            if key == "take_in" and not can_be_taken_in(table.loc[series.index[matching]]).any():
                warn(f"{area}: take_in names {asked!r}, which has no excluded row with a value.")
            named[series.index[matching]] = True
    return named
