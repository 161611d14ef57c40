"""Rates from registration counts, by the period life table of UN IGME's explanatory notes (2.1)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pyb3.draws import SEXES
from pyb3.records.completeness import ENOUGH
from pyb3.records.periods import Estimate, Key, Pooling, as_rows, pool_backwards

# Width, and years lived in the group by those who die in it.
_OLDER_GROUPS = {"1-4": (4, 1.6), "5-9": (5, 2.5), "10-14": (5, 2.5)}
_GROUPS_OF = {"nmr": ["neonatal"], "imr": ["0"], "u5mr": ["0", "1-4"], "4q1": ["1-4"]}
_GROUPS_OF |= {"10q5": ["5-9", "10-14"], "5q5": ["5-9"], "5q10": ["10-14"]}
_HIGH_INFANT_DEATH_RATE = 0.05
_LONGEST_ONLY_PERIOD = 12  # years
_LONGEST_GAP = 5  # years; a period does not reach across a longer one

Counts = dict[str, np.ndarray]  # by name: a value for each year, latest first, or each replicate


def registration_rows(
    counts: pd.DataFrame, pooling: Pooling, a0: float | None
) -> Iterator[tuple[object, ...]]:
    """From the counts that `completeness.corrected` gives, by area, sex and year."""
    for area, of_area in counts.groupby(level="area"):
        all_years = np.unique(of_area.index.get_level_values("year"))[::-1]
        for years in np.split(all_years, np.flatnonzero(-np.diff(all_years) > _LONGEST_GAP) + 1):
            by_sex = {sex: _arrays(of_area, area, sex, years) for sex in SEXES}
            for family in pooling.families():
                estimate = partial(_estimates, by_sex, years, family, a0)
                periods = pool_backwards(len(years), estimate, pooling)
                if len(periods) == 1 and pooling.period_years is None and pooling.max_cv is None:
                    # One period of decades would hide the trend, and leave it to the prior.
                    width = math.ceil(len(years) / math.ceil(len(years) / _LONGEST_ONLY_PERIOD))
                    parts = replace(pooling, period_years=width)
                    periods = pool_backwards(len(years), estimate, parts)
                yield from as_rows(str(area), [estimates for _, estimates in periods])


def life_table(
    counts: Counts, indicator: str, a0: float, by_births: bool
) -> tuple[np.ndarray, np.ndarray]:
    """A probability of dying, and its error for Poisson deaths. NaN where nobody was exposed.

    With `by_births`, infant deaths are divided by births instead of the population aged 0.
    """
    surviving, relative_variance = np.ones(1), np.zeros(1)
    for group in _GROUPS_OF[indicator]:
        base = _base(group, by_births)
        deaths, exposed = (
            counts[f"deaths {group}"],
            np.where(counts[base] > 0, counts[base], np.nan),
        )
        width, lived = (1, 1) if base == "births" else _OLDER_GROUPS.get(group, (1, a0))
        divisor = 1 + (width - lived) * deaths / exposed
        q = np.minimum(width * deaths / exposed / divisor, 1 - 1e-12)
        surviving = surviving * (1 - q)
        slope = width / divisor**2 / (1 - q) / exposed  # the delta method
        relative_variance = relative_variance + slope**2 * deaths
    return 1 - surviving, surviving * np.sqrt(relative_variance)


def default_a0(by_sex: dict[str, Counts]) -> float:
    """The notes' 0.1 or 0.3, the same for both sexes."""
    for counts in by_sex.values():
        known = (counts["population 0"] > 0) & (counts["deaths 0"] >= 0)
        if known.any():
            rate = counts["deaths 0"][known].sum() / counts["population 0"][known].sum()
            return 0.3 if rate >= _HIGH_INFANT_DEATH_RATE else 0.1
    return 0.1


def _arrays(counts: pd.DataFrame, area: object, sex: str, years: np.ndarray) -> Counts:
    rows = counts.reindex(pd.MultiIndex.from_product([[area], [sex], years.tolist()]))
    return dict(zip(rows.columns, rows.to_numpy(dtype=float).T, strict=True))


def _estimates(
    by_sex: dict[str, Counts], years: np.ndarray, keys: list[Key], a0: float | None, span: slice
) -> dict[Key, Estimate]:
    within = {sex: {name: v[span] for name, v in counts.items()} for sex, counts in by_sex.items()}
    a0 = default_a0(within) if a0 is None else a0
    found = {key: _estimate(within[key[1]], years[span], key[0], a0) for key in keys}
    return {key: estimate for key, estimate in found.items() if estimate}


def _estimate(counts: Counts, years: np.ndarray, indicator: str, a0: float) -> Estimate | None:
    """An indicator over those of the years that have all of its counts."""
    groups = _GROUPS_OF[indicator]
    by_births = np.isfinite(counts["births"]).sum() > np.isfinite(counts["population 0"]).sum()
    needed = [name for group in groups for name in (_base(group, by_births), f"deaths {group}")]
    known = ~np.isnan([counts[name] for name in needed]).any(axis=0)
    if not known.any():
        return None
    names = (*needed, "births", "registered", "expected")
    sums = {name: counts[name][known].sum(keepdims=True) for name in names}
    (q,), (se,) = life_table(sums, indicator, a0, by_births)
    if np.isnan(q):
        return None
    if groups[0] in ("neonatal", "0") and sums["births"][0] > 0:
        se = np.sqrt(q / sums["births"][0])  # Alkema and New (2014), 3.2.1
    share = sums["registered"][0] / sums["expected"][0]
    is_enough = bool(share >= ENOUGH - 1e-9)
    return Estimate(years[known].mean() + 0.5, q, se / share**0.5, float(known.sum()), is_enough)


def _base(group: str, by_births: bool) -> str:
    """What a group's deaths are divided by."""
    return (
        "births" if group == "neonatal" or (group == "0" and by_births) else f"population {group}"
    )
