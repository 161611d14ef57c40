"""What a run holds. Plots and the report are made from this, and `Run` adds its display."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from pyb3.fitting.hyperparameters import Hyperparameters


@dataclass(frozen=True, eq=False, repr=False)
class RunContents:
    """The fields are described in `Run`."""

    estimates: pd.DataFrame
    diagnostics: pd.DataFrame
    draws: xr.Dataset
    observations: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    info: Mapping[str, Any]
    global_fits: Mapping[str, xr.Dataset] = field(default_factory=dict)
    unadjusted_draws: xr.Dataset | None = None
    _hyperparameters: Mapping[str, Hyperparameters] = field(default_factory=dict)
    _jags_inputs: Mapping[tuple[str, str], str] = field(default_factory=dict)
    _folder: Path | None = None  # which it was read from
