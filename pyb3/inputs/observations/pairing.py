"""The under-five mortality that belongs with an observation of NMR or IMR."""

import numpy as np
import pandas as pd

from pyb3.inputs.observations.source_types import VR

SAME_DATE, INTERPOLATED, UNPAIRED = "same date", "interpolated", "unpaired"


def paired_with_under_five(table: pd.DataFrame, indicator: str) -> pd.DataFrame:
    """The indicator's included rows, with the `under_five` of their own source, and the `pairing`.

    A survey pairs with the U5MR series of the same name, whose errors it shares. Registration
    pairs with the area's registration, whatever its name. Where the periods differ, that series
    is averaged over the observation's period. Excluded U5MR rows serve when no included one does.
    """
    totals = table[(table["sex"] == "total") & (table["value"] > 0) & table["year"].notna()]
    is_registration = totals["source_type"] == VR
    totals = totals.assign(partner=totals["series"].mask(is_registration, totals["source"]))
    rows = totals[totals["include"] & (totals["indicator"] == indicator)].copy()
    candidates = dict(list(totals[totals["indicator"] == "u5mr"].groupby(["area", "partner"])))
    rows["under_five"], rows["pairing"] = np.nan, UNPAIRED
    for key, own in rows.groupby(["area", "partner"]):
        if key not in candidates:
            continue
        series = candidates[key]
        options = [series[series["include"]], *(part for _, part in series.groupby("series"))]
        for option in options:
            own = own[rows.loc[own.index, "pairing"] == UNPAIRED]
            if len(option) and len(own):
                rows.loc[own.index, "under_five"], rows.loc[own.index, "pairing"] = _match(
                    own, option
                )
    # Periods that differ can put a small area's NMR above its partner.
    impossible = rows["value"] >= rows["under_five"]
    rows.loc[impossible, "under_five"] = np.nan
    rows.loc[impossible, "pairing"] = UNPAIRED
    return rows.drop(columns="partner")


def _match(rows: pd.DataFrame, series: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    series = series.sort_values("year")
    dates, values = series["year"].to_numpy(), series["value"].to_numpy()
    years, length = rows["year"].to_numpy(), rows["interval"].to_numpy()
    apart = np.abs(years[:, None] - dates)
    nearest = apart.argmin(axis=1)
    other_length = np.abs(length - series["interval"].to_numpy()[nearest]) > 0.01
    same = (apart.min(axis=1) < 0.01) & ~other_length
    # Surveys have no gaps, so any date inside one counts; registration may have long ones.
    reach = series["interval"].fillna(1).to_numpy() / 2 + 0.01
    covered = (apart <= reach).any(axis=1)
    if (series["source_type"] != VR).all():
        covered |= (years > dates[0]) & (years < dates[-1])
    points = years[:, None] + np.nan_to_num(length)[:, None] * np.linspace(-0.45, 0.45, 10)
    averaged = np.where(covered, np.interp(points, dates, values).mean(axis=1), np.nan)
    pairing = np.select([same, covered], [SAME_DATE, INTERPOLATED], UNPAIRED)
    return np.where(same, values[nearest], averaged), pairing
