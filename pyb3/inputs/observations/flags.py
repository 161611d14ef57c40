"""What a row's flags say of it: that it misses deaths, or that its level bias is fixed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyb3.inputs.observations.source_types import REPEATED_TYPES, VR
from pyb3.messages import about

SWITCHES = ("lower_bound", "has_bias", "fixed_level_bias")
COMPLETENESS = ("minimum_completeness", "maximum_completeness")
UNFLAGGED = dict.fromkeys(SWITCHES, False) | dict.fromkeys(COMPLETENESS, np.nan)
# A register may count too many deaths, but a larger figure is a percentage.
BEYOND_ANY_COMPLETENESS = 2

_SERIES = ["area", "indicator", "sex", "series", "source_type", "survey_year"]


def misses_deaths(rows: pd.DataFrame) -> pd.Series:
    """The rows that their flags keep from showing the level of mortality."""
    return rows["has_bias"] | (rows["lower_bound"] & (rows["source_type"] == VR))


def is_flagged_vr(rows: pd.DataFrame) -> pd.Series:
    return misses_deaths(rows) & (rows["source_type"] == VR)


def spread_over_series(rows: pd.DataFrame) -> None:
    """A survey's biases are those of its whole series, so one included row flags all, in place."""
    for flag in SWITCHES:
        flagged = rows[flag] & rows["include"] & (rows["source_type"] != VR)
        if flagged.any():
            rows[flag] |= flagged.groupby([rows[k] for k in _SERIES], dropna=False).transform("any")


def notes_on_idle_flags(rows: pd.DataFrame) -> Iterator[str]:
    """Of the flags that mean nothing where they stand."""
    is_ratio = (rows["indicator"] == "nmr") | (rows["sex"] != "total")
    has_completeness = rows[list(COMPLETENESS)].notna().any(axis=1)
    idle = {
        "of NMR or by sex are flagged as missing deaths, but those models fit ratios, with no"
        " bounds or completeness": is_ratio & misses_deaths(rows),
        "are flagged as lower bounds but are not registration, and were fitted as ordinary rows": (
            rows["lower_bound"] & (rows["source_type"] != VR)
        ),
        "have a completeness but are not flagged as lower bounds, so it was not used": (
            has_completeness & ~rows["lower_bound"]
        ),
        "are flagged with a fixed level bias, but their kind has no bias of its own to fix": (
            rows["fixed_level_bias"] & ~rows["source_type"].isin(REPEATED_TYPES)
        ),
    }
    for cause, which in idle.items():
        own = rows[which & rows["include"]]
        places = (f"{file} row {row}" for file, row in own[["file", "row"]].to_numpy())
        if text := about(own["area"], f"{{count}} observations {cause}: {{}}.", places):
            yield text


def counted(rows: pd.DataFrame) -> dict[str, int]:
    """How many of the rows each flag bears on, by the words for what it does to them."""
    is_vr = rows["source_type"] == VR
    bounds, has_minimum = is_vr & rows["lower_bound"], rows["minimum_completeness"] > 0
    cases = {
        "VR observations are lower bounds": bounds & ~has_minimum,
        "VR observations are bounds on both sides, by their completeness": bounds & has_minimum,
        "VR observations share their area's unknown completeness": is_vr & rows["has_bias"],
        "other observations share their series' unknown completeness": ~is_vr & rows["has_bias"],
        "observations are flagged with a fixed level bias": (
            rows["fixed_level_bias"] & rows["source_type"].isin(REPEATED_TYPES)
        ),
    }
    return {words: int(which.sum()) for words, which in cases.items() if which.any()}
