"""The flagged rows, which loess would take for the level of mortality."""

import pandas as pd

from pyb3.config import Config
from pyb3.inputs.observations.flags import is_flagged_vr, misses_deaths
from pyb3.inputs.observations.table import included


def beyond_loess(rows: pd.DataFrame, config: Config) -> pd.Series:
    """Those that miss deaths, but for registration that is set to give a trend alone."""
    trends = [area for area, own in config.areas.items() if own.loess.get("vr") == "trend"]
    return misses_deaths(rows) & ~(is_flagged_vr(rows) & rows["area"].isin(trends))


def loess_rows(rows: pd.DataFrame, indicator: str, config: Config) -> pd.DataFrame:
    rows = included(rows, indicator)
    return rows[~beyond_loess(rows, config)]
