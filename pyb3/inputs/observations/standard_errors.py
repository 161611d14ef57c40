"""The default and minimum standard errors of Alkema and New (2014), on the log scale."""

import pandas as pd

from pyb3.inputs.observations.source_types import CENSUS_INDIRECT, VR

MINIMUM_VR_ERROR = 0.025
DEFAULT_ERROR = 0.10
DEFAULT_CENSUS_ERROR = 0.025


def log_error(rows: pd.DataFrame) -> pd.Series:
    is_census = rows["source_type"] == CENSUS_INDIRECT
    default = is_census.map({True: DEFAULT_CENSUS_ERROR, False: DEFAULT_ERROR})
    error = (rows["se"] / rows["value"]).fillna(default)
    return error.mask((rows["source_type"] == VR) & (error < MINIMUM_VR_ERROR), MINIMUM_VR_ERROR)
