"""U5MR from an earlier run or from published estimates, in place of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from pyb3.errors import InputError
from pyb3.messages import warn

_NAMES = {"crises": "crisis", "hiv": "HIV"}


@dataclass(frozen=True)
class GivenU5MR:
    """Published figures include crises and HIV. A run says whether it had them, and which.

    Attributes:
        table: The estimates, in the layout of estimates.csv.
        draws: Those of an earlier run.
        unadjusted: Its draws without crises and HIV, for the areas that had either.
        added: By `crises` and `hiv`, what that run added; None where it did not keep the table.
    """

    table: pd.DataFrame
    draws: xr.DataArray | None = None
    unadjusted: xr.DataArray | None = None
    added: Mapping[str, pd.DataFrame | None] = field(default_factory=dict)

    def additions(self, role: str, given: pd.DataFrame | None) -> pd.DataFrame | None:
        """The crisis or HIV table for the new run: the given one, else the earlier run's."""
        if given is not None or role not in self.added:
            return given
        if self.added[role] is None:
            raise InputError(
                "The run that gives U5MR added both crises and HIV, and did not keep the two"
                f" apart. Give its {_NAMES[role]} table again, with --{role}."
            )
        warn(f"The {_NAMES[role]} mortality of the run that gives U5MR was carried over.")
        return self.added[role]
