"""UN IGME's sums over the members of each region, on arrays by year, draw and area.

Regional rates are not deaths over births. They are those of the first week's cohort:
q0 and NMR weigh each area by its births, and the annual probability at ages 1-4 by the survivors
of last year's births. `members` has a row for each area and a 0/1 column for each region.
"""

from collections.abc import Mapping

import numpy as np

from pyb3.demography import cohorts
from pyb3.demography.schedules import SPLIT, Exposure, count_deaths
from pyb3.draws import HALVES, OLDER

LEAST_COVERAGE = 0.5


def pooled_rates(
    q: Mapping[str, np.ndarray], exposure: Exposure, members: np.ndarray
) -> dict[str, np.ndarray]:
    """Regional probabilities; NaN where the areas with estimates hold under half the children."""

    def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        weighted = values * weights.astype(values.dtype)
        absent = np.isnan(weighted)
        with np.errstate(invalid="ignore"):
            total = _sum(np.where(absent, 0, weighted), members)
            return total / _sum(np.where(absent, 0, weights.astype(values.dtype)), members)

    def covered(values: np.ndarray, people: np.ndarray) -> np.ndarray:
        people = np.nan_to_num(people)
        held = _sum(people * ~np.isnan(values[:, :1]), members)
        return held >= LEAST_COVERAGE * _sum(people, members)

    pooled = {i: mean(q[i], exposure.births) for i in ("imr", "nmr") if i in q}
    if "u5mr" in q:
        q0 = np.where(np.isnan(q["u5mr"]), np.nan, q[SPLIT])
        earlier = np.concatenate([q0[:1], np.where(np.isnan(q0[:-1]), q0[1:], q0[:-1])])
        survivors = exposure.births_a_year_earlier.astype(q0.dtype) * (1 - earlier)
        annual = mean(cohorts.annual_child_probability(q0, q["u5mr"]), survivors)
        pooled[SPLIT] = mean(q0, exposure.births)
        with np.errstate(divide="ignore"):  # a draw at the cap leaves no survivors
            pooled["u5mr"] = -np.expm1(
                np.log1p(-pooled[SPLIT]) + 4 * np.log1p(-np.minimum(annual, 1))
            )
    if "10q5" in q:
        pooled["10q5"] = -np.expm1(-10 * mean(cohorts.central_rate(q["10q5"]), exposure.population))
    for name in q.keys() & HALVES:
        pooled[name] = -np.expm1(-5 * mean(cohorts.central_rate(q[name], 5), exposure.of(name)))
    if q.keys() >= set(OLDER):
        # A member with 10q5 alone has that rate at both ages.
        even = cohorts.central_rate(q["10q5"])
        lacking = np.isnan(q["5q5"] + q["5q10"])
        first, second = (
            mean(np.where(lacking, even, cohorts.central_rate(q[name], 5)), exposure.of(name))
            for name in HALVES
        )
        pooled["10q5"] = -np.expm1(-5 * (first + second))
    return {
        i: np.where(covered(q["u5mr" if i == SPLIT else i], exposure.of(i)), values, np.nan)
        for i, values in pooled.items()
    }


def filled(
    indicator: str, q: Mapping[str, np.ndarray], fallback: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """What an indicator's deaths need, with `fallback` wherever its rate is missing."""
    names = [indicator, SPLIT] if indicator == "u5mr" else [indicator]
    return {name: np.where(np.isnan(q[indicator]), fallback[name], q[name]) for name in names}


def pooled_deaths(
    indicator: str,
    q: Mapping[str, np.ndarray],
    pooled: Mapping[str, np.ndarray],
    exposed: np.ndarray,
    members: np.ndarray,
) -> np.ndarray:
    """Sums of the members' rounded deaths. A member without a rate takes its region's."""
    own = np.rint(count_deaths(indicator, q, exposed))
    totals = _sum(np.nan_to_num(own), members)
    lead = (
        0 if indicator in OLDER else 5 if indicator == "u5mr" else 1
    )  # years that deaths look back
    is_shown = _throughout(~np.isnan(pooled[indicator][:, 0]), lead)
    is_exposed = _throughout(~np.isnan(exposed[:, 0]), lead)
    is_shown &= is_exposed @ members > 0
    lacking = np.isnan(own[:, 0]) & is_exposed
    for region in range(members.shape[1]):
        gaps = lacking & is_shown[:, [region]] & (members[:, region] > 0)
        if gaps.any():
            years, areas = np.flatnonzero(gaps.any(axis=1)), np.flatnonzero(gaps.any(axis=0))
            span = slice(years[0] - lead, years[-1] + 1)
            rates = filled(
                indicator,
                {name: q[name][span][..., areas] for name in {indicator, SPLIT} & q.keys()},
                {name: values[span][..., [region]] for name, values in pooled.items()},
            )
            more = np.rint(count_deaths(indicator, rates, exposed[span][..., areas]))
            totals[span, :, region] += np.where(gaps[span][:, None, areas], more, 0).sum(axis=2)
    return np.where(is_shown[:, None], totals, np.nan)


def _sum(values: np.ndarray, members: np.ndarray) -> np.ndarray:
    flat = values.reshape(-1, values.shape[2]) @ members.astype(values.dtype)
    return flat.reshape(*values.shape[:2], members.shape[1])


def _throughout(holds: np.ndarray, lead: int) -> np.ndarray:
    """Whether something holds in a year and in the `lead` years before it."""
    padded = np.concatenate([np.zeros((lead, holds.shape[1]), dtype=bool), holds])
    return np.logical_and.reduce([padded[lag : lag + len(holds)] for lag in range(lead + 1)])
