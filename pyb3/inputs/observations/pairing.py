"""The under-five mortality that belongs with an observation of NMR or IMR."""

from typing import TypeAlias

import numpy as np
import pandas as pd

from pyb3.inputs.observations.source_types import VR

SAME_DATE, INTERPOLATED, UNPAIRED = "same date", "interpolated", "unpaired"
Columns: TypeAlias = dict[str, np.ndarray]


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
    partners = totals[totals["indicator"] == "u5mr"].sort_values("year", kind="stable")
    candidates: dict = partners.groupby(["area", "partner"]).indices
    groups: dict = rows.groupby(["area", "partner"]).indices
    # As arrays, since a table for each series would take most of a run's preparation.
    own, other = _arrays(rows), _arrays(partners)
    under_five, pairing = np.full(len(rows), np.nan), np.full(len(rows), UNPAIRED, dtype=object)
    for key, at in groups.items():
        if (series := candidates.get(key)) is None:
            continue
        names = other["series"][series]
        options = [other["include"][series], *(names == name for name in sorted(set(names)))]
        for option in options:
            at = at[pairing[at] == UNPAIRED]
            if option.any() and len(at):
                under_five[at], pairing[at] = _match(_taken(own, at), _taken(other, series[option]))
    rows["under_five"], rows["pairing"] = under_five, pairing
    # Periods that differ can put a small area's NMR above its partner.
    impossible = rows["value"] >= rows["under_five"]
    rows.loc[impossible, "under_five"] = np.nan
    rows.loc[impossible, "pairing"] = UNPAIRED
    return rows.drop(columns="partner")


def _arrays(rows: pd.DataFrame) -> Columns:
    numbers = {name: rows[name].to_numpy(dtype=float) for name in ("year", "interval", "value")}
    return numbers | {
        "series": rows["series"].to_numpy(dtype=object),
        "include": rows["include"].to_numpy(dtype=bool),
        "is_registration": (rows["source_type"] == VR).to_numpy(dtype=bool),
    }


def _taken(columns: Columns, positions: np.ndarray) -> Columns:
    return {name: values[positions] for name, values in columns.items()}


def _match(rows: Columns, series: Columns) -> tuple[np.ndarray, np.ndarray]:
    """`series` is in order of date."""
    dates, values, years, length = series["year"], series["value"], rows["year"], rows["interval"]
    apart = np.abs(years[:, None] - dates)
    nearest = apart.argmin(axis=1)
    other_length = np.abs(length - series["interval"][nearest]) > 0.01
    same = (apart.min(axis=1) < 0.01) & ~other_length
    # Surveys have no gaps, so any date inside one counts; registration may have long ones.
    reach = np.nan_to_num(series["interval"], nan=1) / 2 + 0.01
    covered = (apart <= reach).any(axis=1)
    if not series["is_registration"].any():
        covered |= (years > dates[0]) & (years < dates[-1])
    points = years[:, None] + np.nan_to_num(length)[:, None] * np.linspace(-0.45, 0.45, 10)
    averaged = np.where(covered, np.interp(points, dates, values).mean(axis=1), np.nan)
    pairing = np.select([same, covered], [SAME_DATE, INTERPOLATED], UNPAIRED)
    return np.where(same, values[nearest], averaged), pairing
