"""One survey or register under two names, which a fit would count twice."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyb3.inputs.consistency.doubts import Doubt
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import exclude
from pyb3.messages import about, naming

_SAME_FIELDWORK = 1.0  # years: a survey of 2015-16 is dated by either year
_SAME_DATE, _SAME_VALUE = 0.11, 0.003
_FEWEST_SHARED = 3
_PROGRAMMES = {"DHS": "DHS", "Other DHS": "DHS", "MICS": "MICS"}


class _Series(NamedTuple):
    name: str
    source: str
    method: str
    survey_year: float
    is_register: bool
    curated_in: str  # its file, if that is in one of UN IGME's layouts
    rows: np.ndarray
    years: np.ndarray
    values: np.ndarray


def without_copies(table: pd.DataFrame, is_igme: pd.Series) -> tuple[pd.DataFrame, list[str]]:
    """The table with each copy of a series excluded, and the notes that say so.

    A copy has the source, method, fieldwork, dates and values of its original.
    """
    table = table.copy()
    copies: dict[tuple[str, str], None] = {}
    for (area, *_), first, second in _pairs(table, is_igme):
        same, shared = _repeated_rows(first, second)
        is_copy = shared >= min(2, len(first.years), len(second.years)) and same.sum() >= shared
        if is_copy and _is_one_source(first, second) and first.method == second.method:
            reason = f"a copy of the series {first.name!r}"
            exclude(table, table.index.to_series().isin(second.rows[same]), reason)
            copies[area, f"{second.name!r} repeats {first.name!r} in {area}"] = None
    note = about(
        (area for area, _ in copies),
        "One survey or register is there under two names, and counts once: {}.",
        (label for _, label in copies),
    )
    return table, [note] if note else []


def doubts_about_twins(rows: pd.DataFrame, is_igme: pd.Series) -> list[Doubt]:
    """Series that are no copies, but seem to rest on the same births."""
    found: dict[tuple[str, ...], list[str]] = {}
    for key, first, second in _pairs(rows, is_igme):
        same = _repeated_rows(first, second)[0]
        most = max(_FEWEST_SHARED, 0.9 * min(len(first.years), len(second.years)))
        is_alike = same.sum() >= most and np.ptp(second.values[same]) > 0
        if is_alike or _is_one_source(first, second):
            found.setdefault(key, []).append(f"{first.name!r} and {second.name!r}")
    message = (
        "Two series seem to be one survey or register, by their source and fieldwork or by their"
        " values. Both were fitted, so it counts twice and the intervals are too narrow. If they"
        " are one, name either under leave_out in the configuration, or exclude its rows."
    )
    return [
        Doubt(area, indicator, sex, "one survey may count twice", message, naming(own, "{}", 3))
        for (area, indicator, sex), own in found.items()
    ]


def _pairs(
    table: pd.DataFrame, is_igme: pd.Series
) -> Iterator[tuple[tuple[str, ...], _Series, _Series]]:
    """The included series of each area, indicator and sex, two by two, the better known first.

    UN IGME has seen to it that no survey counts twice within one of its files.
    """
    rows = table.assign(curated_in=table["file"].where(is_igme, ""))[table["include"]]
    files = rows.groupby("area")["curated_in"]
    rows = rows[(files.transform("nunique") > 1) | (rows["curated_in"] == "")]
    # One name must win in every indicator, since NMR and IMR find their U5MR by it.
    rows = rows.assign(size=rows.groupby(["area", "series"])["value"].transform("size"))
    rows = rows.sort_values(["size", "series", "year"], ascending=[False, True, True])
    keys = ["area", "indicator", "sex", "series", "source", "method", "survey_year"]
    columns = [rows.index.to_numpy(), rows["year"].to_numpy(), rows["value"].to_numpy()]
    labels = rows[[*keys, "source_type", "curated_in"]].to_numpy()
    found: dict[tuple[str, ...], list[_Series]] = {}
    groups = rows.groupby(keys, sort=False, dropna=False).indices.values()
    for own in sorted(groups, key=lambda own: own[0]):
        area, indicator, sex, name, source, method, end, kind, curated_in = labels[own[0]]
        series = _Series(
            name, source, method, end, kind == VR, curated_in, *(c[own] for c in columns)
        )
        found.setdefault((area, indicator, sex), []).append(series)
    for key, own_series in found.items():
        for first, second in combinations(own_series, 2):
            if not first.curated_in or first.curated_in != second.curated_in:
                yield key, first, second


def _repeated_rows(first: _Series, second: _Series) -> tuple[np.ndarray, int]:
    """Which rows of `second` are also in `first`, and how many share a date with one of those."""
    same_date = np.abs(second.years[:, None] - first.years) < _SAME_DATE
    same_value = np.isclose(second.values[:, None], first.values, rtol=_SAME_VALUE, atol=0)
    return (same_date & same_value).any(axis=1), int(same_date.any(axis=1).sum())


def _is_one_source(first: _Series, second: _Series) -> bool:
    if first.is_register or second.is_register:
        shared = np.intersect1d(first.years // 1, second.years // 1)
        fewest = min(_FEWEST_SHARED, len(first.years), len(second.years))
        return (first.source, first.method) == (second.source, second.method) and (
            len(shared) >= fewest
        )
    ends = [s.years[-1] if np.isnan(s.survey_year) else s.survey_year for s in (first, second)]
    if abs(ends[0] - ends[1]) > _SAME_FIELDWORK:
        return False
    if first.source in _PROGRAMMES:  # its summary and full histories are of the same births
        return _PROGRAMMES[first.source] == _PROGRAMMES.get(second.source)
    methods = {s.method.split()[0] for s in (first, second)}
    return first.source == second.source and len(methods) == 1
