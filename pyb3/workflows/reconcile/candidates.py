"""The settings that an area's data and its published curve make worth trying."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyb3.config import AreaOptions
from pyb3.draws import stretches
from pyb3.fitting.incomplete_vr import EARLY_NINETIES, within
from pyb3.fitting.splines import KNOT_SPACING
from pyb3.inputs.observations.source_types import VR
from pyb3.workflows.reconcile.published import PublishedCurve

# Alkema and New (2014) assume minimum completeness from 50% to 90%.
_COMPLETENESS = (0.5, 0.6, 0.7, 0.8, 0.9)
_NO_MINIMUM = 0.1
_SHORTFALL = 0.97  # VR under this share of the published curve may be incomplete
_MOST_TURNING_YEARS = 8


class Setting(NamedTuple):
    """One key of an area's options. `parts` counts the choices in it; fewer is simpler."""

    key: str
    value: Any
    words: str
    parts: int = 1


def candidates(
    rows: pd.DataFrame,
    excluded: list[str],
    published: PublishedCurve,
    options: AreaOptions,
    residuals: np.ndarray,
    is_global: bool,
) -> Iterator[Setting]:
    """Each differs from `options` in one key.

    Args:
        rows: The observations that are fitted under `options`.
        excluded: The series that their file leaves out altogether.
        published: The curve to be explained.
        options: The area's options so far.
        residuals: The log of our curve over the published one; NaN in years that are not judged.
        is_global: Whether `options` give the area the global smoothing.
    """
    whose = "its own" if is_global else "the global"
    yield Setting("global_smoothing", not is_global, f"{whose} smoothing")
    yield from _constant(published)
    yield from _incomplete_vr(rows, published, options)
    if rows["series"].nunique() > 1:
        for name in rows["series"].unique():
            yield Setting("leave_out", [name], f"{name!r} left out")
    for name in excluded:
        if name not in options.take_in:
            yield Setting("take_in", [name], f"{name!r} taken in")
    yield from _local_smoothing(published.years, residuals)


def _constant(published: PublishedCurve) -> Iterator[Setting]:
    last = published.years[-1]
    # A crisis may have hidden where the level stretch begins, or all of it.
    starts = {
        published.years[part.start] - 1
        for part in stretches(published.is_crisis)
        if part.stop - part.start > 3 and last - published.years[part.stop - 1] <= 5
    }
    for first, end in published.flat_periods():
        if published.is_crisis[published.years > end].all():
            starts |= {first - 1, first, first + 1}
        # The curve is level only from about a knot inside either end of the period.
        for before, after in product(np.arange(4) * KNOT_SPACING / 2, repeat=2):
            period = [float(first - before), float(end + after)]
            yield Setting("constant", [period], "constant from {:g} to {:g}".format(*period), 2)
    for year in sorted(starts):
        yield held_from(year)


def held_from(year: float) -> Setting:
    return Setting("constant_from", int(year), f"held constant from {int(year)}")


def _local_smoothing(years: np.ndarray, residuals: np.ndarray) -> Iterator[Setting]:
    """Around the year in which the curves differ most."""
    worst = int(years[np.nanargmax(np.abs(residuals))])
    for middle in range(worst - 4, worst + 5, 2):
        yield Setting(
            "less_smoothing", [[middle - 1, middle + 1]], f"less smoothing around {middle}", 2
        )
        for half in (3, 6):
            period = [middle - half, middle + half]
            yield Setting(
                "more_smoothing", [period], "more smoothing from {} to {}".format(*period), 3
            )


def _incomplete_vr(
    rows: pd.DataFrame, published: PublishedCurve, options: AreaOptions
) -> Iterator[Setting]:
    registered = rows[rows["source_type"] == VR].sort_values("year")
    share = registered["value"] / np.interp(registered["year"], published.years, published.rates)
    if options.incomplete_vr:
        yield Setting("incomplete_vr", False, "VR complete throughout")
    if not (share < _SHORTFALL).any() or len(registered) == len(rows):
        return
    years, early = registered["year"] // 1, within(registered["year"], EARLY_NINETIES)
    # The pair of the early 1990s stands alone, years before any other registration.
    has_pair = 1 < early.sum() <= 3 and not years.isin((1989, 1996, 1997)).any()
    pair = {"trend": list(EARLY_NINETIES)} if has_pair else {}
    if pair:
        yield _vr(pair)
    years = years[~early] if pair else years
    for first, last in _periods(np.unique(years).astype(int).tolist(), share[years.index], years):
        if first < last and not pair:
            yield _vr({"trend": [first, last]})
        bounds = pair | {"lower_bound": [first, last]}
        yield _vr(bounds)
        lowest = share[years.index][years.between(first, last)].median()
        for minimum in sorted(_COMPLETENESS, key=lambda m: abs(m - (2 * lowest - 1)))[:3]:
            yield _vr(bounds | {"minimum_completeness": minimum})
    if options.incomplete_vr and (period := options.incomplete_vr.lower_bound):
        yield from _refined(pair | {"lower_bound": [int(year) for year in period]})


def _periods(distinct: list[int], share: pd.Series, years: pd.Series) -> list[tuple[int, int]]:
    """All of the registration, or the part before or after it turns complete."""
    if not distinct:
        return []
    first, last = distinct[0], distinct[-1]
    is_short = (share.groupby(years).mean() < _SHORTFALL).to_numpy()
    # How many years each split would get wrong, if the earlier part were the incomplete one.
    wrong = np.cumsum(~is_short) + (is_short.sum() - np.cumsum(is_short))
    periods = [(first, last)]
    periods += [
        (first, distinct[k]) for k in np.argsort(wrong, kind="stable")[:_MOST_TURNING_YEARS]
    ]
    later = np.argsort(-wrong[:-1], kind="stable")[: _MOST_TURNING_YEARS // 2] + 1
    return list(dict.fromkeys(periods + [(distinct[k], last) for k in later]))


def _refined(bounds: dict[str, Any]) -> Iterator[Setting]:
    """Other minimums for a period that is already bounded, among them ones that change."""
    first, last = bounds["lower_bound"]
    for minimum in (*_COMPLETENESS, 0.95):
        yield _vr(bounds | {"minimum_completeness": minimum})
        for year in range(last, first, -max(1, (last - first) // 5)):
            yield _vr(bounds | {"minimum_completeness": {year - 1: _NO_MINIMUM, year: minimum}})
    for early, late in product(_COMPLETENESS, repeat=2) if first < last else ():
        if early < late:
            yield _vr(bounds | {"minimum_completeness": {first: early, last: late}})


def _vr(value: dict[str, Any]) -> Setting:
    words = []
    if "trend" in value:
        words.append("VR as a trend from {} to {}".format(*value["trend"]))
    if "lower_bound" in value:
        words.append("VR as a lower bound from {} to {}".format(*value["lower_bound"]))
    minimum = value.get("minimum_completeness")
    if isinstance(minimum, dict):
        shares = " and ".join(f"{share:.0%} in {year}" for year, share in minimum.items())
        words.append(f"with a minimum completeness of {shares}")
    elif minimum:
        words.append(f"at least {minimum:.0%} complete")
    return Setting(
        "incomplete_vr", value, ", ".join(words), len(value) + 2 * isinstance(minimum, dict)
    )
