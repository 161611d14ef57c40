"""Observations of the log ratio of neonatal to later under-five deaths, with their errors."""

import numpy as np
import pandas as pd

from pyb3.fitting.registration_errors import births_behind, relative_error
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.standard_errors import MINIMUM_VR_ERROR

MAX_VR_VARIATION = 0.10
SMALL_AREA_BIRTHS = 25_000
ALL_SURVEYS = "All surveys"

# The error of the log ratio where none is reported: in other areas, and in small ones.
_DEFAULT_ERRORS = {
    "DHS": (0.13, 0.26),
    "MICS": (0.16, 0.21),
    "Other DHS": (0.14, 0.24),
    "Others": (0.16, 0.22),
    VR: (0.20, 0.20),
}
_DRAFT_DEFAULT_ERROR = 0.10


def area_ratios(
    rows: pd.DataFrame,
    fitted: np.ndarray,
    births: pd.DataFrame | None,
    latest_births: float,
    specification: int,
) -> pd.DataFrame:
    """One area's paired NMR rows, with `log_observed`, `sampling_variance` and `error_group`.

    `fitted` is the estimated U5MR at each row's date, or NaN. It stands in for a missing partner.
    Rows whose NMR is not below their U5MR have no ratio, and are left out.
    """
    rows = rows.assign(
        fitted=np.where(np.isnan(fitted), rows["under_five"], fitted),
        is_paired=rows["under_five"].notna(),
        under_five=np.where(rows["under_five"].isna(), fitted, rows["under_five"]),
        variation=relative_error(rows["value"], rows["se"], births_behind(rows, births)),
    )
    rows = _pooled_backwards(rows[rows["under_five"].notna()])
    rows = rows[rows["value"] < rows["under_five"]]
    later_share = 1 - rows["value"] / rows["under_five"]
    # For Poisson deaths Var(log ratio) = 1/neonatal + 1/later, which the paper finds by
    # simulation. Against a fitted U5MR, an error in NMR moves both parts of the ratio.
    error = rows["variation"] / later_share ** np.where(rows["is_paired"], 0.5, 1)
    group = rows["source"].where(rows["source"].isin(_DEFAULT_ERRORS), "Others")
    group = group.mask(rows["source_type"] == VR, VR)
    error = error.mask((group == VR) & (error < MINIMUM_VR_ERROR), MINIMUM_VR_ERROR)
    is_small = latest_births < SMALL_AREA_BIRTHS
    default = group.map({name: errors[is_small] for name, errors in _DEFAULT_ERRORS.items()})
    if specification == 2015:
        default[:], group = _DRAFT_DEFAULT_ERROR, group.where(group == VR, ALL_SURVEYS)
    return rows.assign(
        log_observed=np.log(rows["value"] / (rows["under_five"] - rows["value"])),
        sampling_variance=error.fillna(default) ** 2,
        error_group=group,
    )


def _pooled_backwards(rows: pd.DataFrame) -> pd.DataFrame:
    """Merge noisy single years of registration with the years before, weighting by births."""
    single = (rows["source"] == "VR") & ~(rows["interval"] > 1) & rows["variation"].notna()
    if not (single & (rows["variation"] > MAX_VR_VARIATION)).any():
        return rows
    years = rows[single].sort_values(["series", "year"], ascending=False)
    blocks, deaths, previous = [0], 0.0, None
    for series, year, variation in years[["series", "year", "variation"]].to_numpy():
        follows = previous is not None and series == previous[0] and previous[1] - year < 1.01
        starts = not follows or deaths >= MAX_VR_VARIATION**-2
        blocks.append(blocks[-1] + starts)
        deaths, previous = variation**-2 + (0 if starts else deaths), (series, year)
    block = np.array(blocks[1:])
    counts = years["variation"] ** -2
    births = counts / years["value"]
    merged = years.groupby(block).head(1).copy()
    for column in ("year", "value", "under_five", "fitted"):
        total = (years[column] * births).groupby(block).sum()
        merged[column] = (total / births.groupby(block).sum()).to_numpy()
    merged["variation"] = counts.groupby(block).sum().to_numpy() ** -0.5
    return pd.concat([rows[~single], merged]).sort_index()
