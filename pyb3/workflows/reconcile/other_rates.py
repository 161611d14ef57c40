"""What the published IMR, NMR and 10q5 show: their crises, and how IMR follows from U5MR."""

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
    gap: float
    rivals: tuple[str, ...] = ()


def crises_of_part(part: PublishedCurve, whole: pd.Series, added: pd.Series) -> pd.Series:
    """Crisis rates of IMR or NMR by year, from U5MR without crises and what they `added` to it."""
    whole, added = whole.reindex(part.years), added.reindex(part.years)
    if whole.isna().any() or not added.any():
        return pd.Series(dtype=float)
    return pd.Series(part.additions_within(whole.to_numpy(), added.to_numpy()), part.years).dropna()


def infant_method(
    relation: pd.DataFrame, rounding: float, life_tables: pd.DataFrame | None
) -> InfantMethod:
    """`relation` has `year, u5mr, imr`, without crises and HIV."""
    rows = relation[relation["year"] >= LATEST_FIRST_YEAR]
    under_five, infant = rows["u5mr"].to_numpy(), rows["imr"].to_numpy()
    fallback = InfantMethod({"method": "relation"}, "the published relation of IMR to U5MR", 0.0)
    if not len(rows) or under_five.max() < _LEAST_RANGE * under_five.min():
        return fallback
    slack = float(np.mean(rounding / infant)) / 2

    def gap(predicted: np.ndarray) -> float:
        return float(np.abs(np.log(predicted / infant)).mean())

    regional = sahel_infant_mortality(under_five, 0)
    intercept = round(
        float(np.median(logit(infant / under_five) - logit(regional / under_five))), 6
    )
    exact = []
    if (left := gap(sahel_infant_mortality(under_five, intercept))) <= _EXACT_EQUATION + slack:
        words = f"the Sahel equation, with intercept {intercept:g}"
        exact += [InfantMethod({"intercept": intercept}, words, left)] * (abs(intercept) <= 3)
    for name, family in () if life_tables is None else life_tables.groupby("family"):
        if (left := gap(family_infant_mortality(under_five, family))) <= _EXACT_FAMILY + slack:
            exact.append(InfantMethod({"family": name}, f"the life table {name}", left))
    # Figures that are rounded too coarsely fit several patterns, and show none.
    if not exact or slack > 2 * _EXACT_FAMILY:
        return fallback
    best, *rivals = sorted(exact, key=lambda method: method.gap)
    return best._replace(rivals=tuple(rival.words for rival in rivals))
