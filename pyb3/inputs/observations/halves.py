"""Observations of 5q5 and 5q10, the two halves of 10q5."""

import numpy as np
import pandas as pd

from pyb3.draws import HALVES
from pyb3.inputs.observations.periods import SAME_PERIOD, beside
from pyb3.messages import about

_KEYS = [*SAME_PERIOD, "sex"]


def wholes_from_halves(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Add a row of 10q5 for each period of a series that has both halves and no 10q5."""
    younger, older = (table[table["include"] & (table["indicator"] == name)] for name in HALVES)
    if younger.empty or older.empty:
        return table
    other, other_error = (beside(younger, older, _KEYS, column) for column in ("value", "se"))
    given = beside(younger, table[table["indicator"] == "10q5"], _KEYS, "value")
    surviving, others_surviving = 1 - younger["value"] / 1000, 1 - other / 1000
    errors = younger["se"].mask(younger["value"] == 0, 0), other_error.mask(other == 0, 0)
    error = np.hypot(errors[0] * others_surviving, errors[1] * surviving)
    wholes = younger.assign(
        indicator="10q5",
        value=1000 * (1 - surviving * others_surviving),
        se=np.where(error > 0, error, np.nan),
    )[other.notna() & given.isna()]
    if wholes.empty:
        return table
    notes.append(about(wholes["area"], "{count} observations of 10q5 were made from 5q5 and 5q10."))
    return pd.concat([table, wholes], ignore_index=True)


def observed_shares(table: pd.DataFrame) -> pd.DataFrame:
    """The included totals of 10q5 that have a half beside them, with their `share`.

    That is the part of the cumulative hazard at ages 5-14 that falls at ages 5-9.
    """
    rows = table[table["include"] & (table["sex"] == "total")]
    rows = rows.assign(hazard=-np.log1p(-rows["value"] / 1000))
    wholes = rows[(rows["indicator"] == "10q5") & (rows["value"] > 0)]
    younger, older = (
        beside(wholes, rows[rows["indicator"] == name], _KEYS, "hazard") for name in HALVES
    )
    share = (younger / (younger + older)).fillna(younger / wholes["hazard"])
    return wholes.assign(share=share.fillna(1 - older / wholes["hazard"]).clip(0, 1)).dropna(
        subset="share"
    )
