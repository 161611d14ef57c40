"""What the published IMR, NMR and 10q5 show: their crises, and how IMR follows from U5MR."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logit

from pyb3.indicators.infant.families import family_infant_mortality
from pyb3.indicators.infant.sahel import sahel_infant_mortality
from pyb3.indicators.under_five.area import LATEST_FIRST_YEAR
from pyb3.workflows.reconcile.published import PublishedCurve

# Mean gaps that still count as exact. Copies of one family's table differ by about 0.05%.
_EXACT_FAMILY, _EXACT_EQUATION = 0.002, 0.0003
_LEAST_RANGE = 1.3  # U5MR must change by this factor for a match to be more than chance


class InfantMethod(NamedTuple):
    options: dict[str, Any]
    words: str
    pattern: Callable[[np.ndarray], np.ndarray] | None = None  # IMR from U5MR
    rivals: tuple[str, ...] = ()


def crises_of_part(part: PublishedCurve, whole: pd.Series, added: pd.Series) -> pd.Series:
    """Crisis rates of IMR or NMR by year, from U5MR without crises and what they `added` to it."""
    whole, added = whole.reindex(part.years), added.reindex(part.years)
    if whole.isna().any() or not added.any():
        return pd.Series(dtype=float)
    return pd.Series(part.additions_within(whole.to_numpy(), added.to_numpy()), part.years).dropna()


def infant_method(
    calm: pd.DataFrame, rounding: float, life_tables: pd.DataFrame | None
) -> InfantMethod:
    """`calm` has `u5mr` and `imr` by year, without HIV, for the years that have no crisis."""
    rows = calm[(calm.index >= LATEST_FIRST_YEAR) & calm["imr"].between(0, calm["u5mr"], "neither")]
    under_five, infant = rows["u5mr"].to_numpy(), rows["imr"].to_numpy()
    relation = InfantMethod({"method": "relation"}, "the published relation of IMR to U5MR")
    if not len(rows) or under_five.max() < _LEAST_RANGE * under_five.min():
        return relation
    slack = float(np.mean(rounding / infant)) / 2
    if slack > 2 * _EXACT_FAMILY:  # figures that are rounded so coarsely fit several patterns
        return relation
    regional = logit(sahel_infant_mortality(under_five, 0) / under_five)
    intercept = round(float(np.median(logit(infant / under_five) - regional).clip(-3, 3)), 6)
    methods = [
        InfantMethod(
            {"intercept": intercept},
            f"the Sahel equation, with intercept {intercept:g}",
            partial(sahel_infant_mortality, intercept=intercept),
        )
    ]
    for name, family in () if life_tables is None else life_tables.groupby("family"):
        pattern = partial(family_infant_mortality, family=family)
        methods.append(InfantMethod({"family": name}, f"the life table {name}", pattern))
    gaps = [np.abs(np.log(m.pattern(under_five) / infant)).mean() for m in methods if m.pattern]
    limits = [_EXACT_EQUATION] + [_EXACT_FAMILY] * (len(methods) - 1)
    exact = [methods[k] for k in np.argsort(gaps) if gaps[k] <= limits[k] + slack]
    return exact[0]._replace(rivals=tuple(m.words for m in exact[1:])) if exact else relation
