"""Vital registration (VR) that misses deaths: by its flags, the configuration or a default list.

UN IGME's public files show it as ordinary rows. Taken as complete in a global fit, it makes the
surveys of those countries look too high, and so lowers the estimate of every country that has
surveys alone.
"""

import numpy as np
import pandas as pd

from pyb3.config import AreaOptions, Config, IncompleteVR, Period
from pyb3.draws import OLDER
from pyb3.inputs.observations import flags
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import included

EARLY_NINETIES = (1990, 1995)


def within(years: pd.Series, period: Period | None) -> pd.Series:
    """Whether each date falls in one of the period's calendar years."""
    first, last = np.floor(period or (np.inf, np.inf))
    return (years // 1).between(first, last)


def in_incomplete_periods(rows: pd.DataFrame, option: IncompleteVR) -> pd.Series:
    periods = within(rows["year"], option.trend) | within(rows["year"], option.lower_bound)
    return periods & (rows["source_type"] == VR)


def is_listed(rows: pd.DataFrame, config: Config) -> pd.Series:
    """The VR of `incomplete_vr_areas`. The default list speaks only for UN IGME's own rows.

    Flags win: no list speaks for a rate with flagged VR, nor the default for the internal database.
    """
    areas = [a for a in config.incomplete_vr_areas if config.area(a).incomplete_vr is not False]
    is_covered = rows["is_igme"] & ~rows["is_internal"]
    is_covered |= "incomplete_vr_areas" in config.model_fields_set
    is_vr = rows["source_type"] == VR
    return rows["area"].isin(areas) & is_vr & is_covered & ~rows["has_flagged_vr"]


def with_vr_flags(rows: pd.DataFrame, config: Config) -> pd.DataFrame:
    """The rows without the flags that `incomplete_vr = false` lifts, and with `has_flagged_vr`.

    That is true throughout an area's indicator. As in UN IGME's code, excluded rows count.
    """
    young = [area for area, own in config.areas.items() if own.incomplete_vr is False]
    old = [area for area, own in config.areas.items() if own.ages_5_14.incomplete_vr is False]
    is_complete = (
        rows["area"].isin(young).mask(rows["indicator"].isin(OLDER), rows["area"].isin(old))
    )
    stays = ~(is_complete & (rows["source_type"] == VR))
    rows = rows.assign(**{flag: rows[flag] & stays for flag in ("lower_bound", "has_bias")})
    keys = [rows[key] for key in ("area", "indicator", "sex")]
    return rows.assign(has_flagged_vr=flags.is_flagged_vr(rows).groupby(keys).transform("any"))


def _beside_flagged_under_five(rows: pd.DataFrame) -> pd.Series:
    """A register that misses deaths under five misses them in that year's other rates too."""
    flagged = flags.is_flagged_vr(rows) & (rows["indicator"] == "u5mr") & (rows["sex"] == "total")
    if not flagged.any():
        return flagged
    years = pd.MultiIndex.from_arrays([rows["area"], rows["source"], rows["year"] // 1])
    is_other = ~rows["indicator"].isin(OLDER) & (
        (rows["indicator"] != "u5mr") | (rows["sex"] != "total")
    )
    is_unsaid = (rows["source_type"] == VR) & ~rows["is_internal"]
    return is_other & is_unsaid & years.isin(years[flagged])


def is_incomplete(rows: pd.DataFrame, config: Config) -> pd.Series:
    """Flagged VR, the listed areas' VR, and any area's in the periods of its `incomplete_vr`."""
    marked = is_listed(rows, config) | flags.is_flagged_vr(rows) | _beside_flagged_under_five(rows)
    for (area, is_older), own in rows.groupby(["area", rows["indicator"].isin(OLDER)]):
        options = config.area(str(area))
        if option := (options.ages_5_14 if is_older else options).incomplete_vr:
            marked[own.index] |= in_incomplete_periods(own, option)
    return marked


def with_default_trend(rows: pd.DataFrame, config: Config) -> dict[str, AreaOptions]:
    """The options of the listed areas whose VR of the early 1990s is to give a trend alone."""
    under_five = included(rows, "u5mr")
    early = under_five[is_listed(under_five, config) & within(under_five["year"], EARLY_NINETIES)]
    trend = {"incomplete_vr": IncompleteVR(trend=EARLY_NINETIES)}
    return {
        area: config.area(area).model_copy(update=trend)
        for area in early["area"].unique()
        if config.area(area).incomplete_vr is None
    }
