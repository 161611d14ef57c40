"""Progress: annual rates of reduction, and the Sustainable Development Goal's targets."""

from collections.abc import Mapping
from types import MappingProxyType

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography.point_estimates import has_draws, point_or_medians
from pyb3.draws import DIMS, RATES, indicator_and_sex, quantiles
from pyb3.errors import InputError
from pyb3.messages import warn, warn_about

SDG_TARGETS: Mapping[str, float] = MappingProxyType({"u5mr": 25.0, "nmr": 12.0})
SDG_YEAR = 2030
MDG_REDUCTION = 4.4  # percent a year: U5MR down by two thirds from 1990 to 2015
_REQUIRED = ("required", "required_lower", "required_upper")


def rate_of_reduction(
    draws: xr.Dataset, start: float, end: float, *, point: xr.Dataset | None = None
) -> pd.DataFrame:
    """The annual rate of reduction in percent: -100 log(rate at `end` / rate at `start`) / years.

    A row for each area, indicator and sex: `start, end, median, lower, upper`. `median` is the
    reduction between the two medians, or the two values of `point`, as UN IGME reports it; the
    90% bounds come from the reduction within each draw. 1990 and 1990.5 are the same year.
    """
    start, end = year_of(draws, start), year_of(draws, end)
    if start >= end:
        raise InputError(f"The period must start before it ends, not run {start:g} to {end:g}.")
    ends = draws[[name for name in draws if indicator_and_sex(str(name))[0] in RATES]]
    ends = ends.sel(year=[start, end])
    centre = point_or_medians(ends, point)
    tables = []
    for name in map(str, ends):
        middle, each = (
            _reduction(_at(source, name, start), _at(source, name, end), end - start)
            for source in (centre, ends)
        )
        indicator, sex = indicator_and_sex(name)
        keys = {"area": _areas(draws), "indicator": indicator, "sex": sex}
        period = {"start": start, "end": end}
        tables.append(pd.DataFrame(keys | period | _interval(middle, each)))
    table = pd.concat(tables, ignore_index=True).dropna(subset="median")
    warn_about(
        sorted(set(_areas(draws)) - set(table.area)),
        f"There is no rate of reduction for {{}}, with no estimate in {start:g} or {end:g}.",
    )
    return table.reset_index(drop=True)


def judged(reduction: pd.DataFrame, target: float | None = None) -> pd.DataFrame:
    """Rates of reduction with a `target` rate, and the `judgement` of Alkema and New (2014).

    That the target was reached is `likely` if the whole 90% interval is at or above it, `unlikely`
    if it is below, and else `not clear`. With no `target`, U5MR is held to the MDG's 4.4% a year.
    """
    if target is not None and not -50 <= target <= 50:
        raise InputError(f"--target-reduction is in percent a year, such as 4.4, not {target:g}.")
    if target is not None and 0 < target < 0.2:
        warn(f"--target-reduction is {target:g}% a year. For {target:.1%}, give {100 * target:g}.")
    goal = np.where(reduction.indicator == "u5mr", MDG_REDUCTION, np.nan)
    goal = goal if target is None else np.full(len(reduction), float(target))
    lower, upper = (reduction[bound].to_numpy(dtype=float) for bound in ("lower", "upper"))
    if target is not None and np.isnan(lower).any():
        warn("A rate of reduction is judged by its interval, which needs a run's draws.")
    cases = {"likely": lower >= goal, "unlikely": upper < goal, "not clear": lower < goal}
    return reduction.assign(target=goal, judgement=np.select([*cases.values()], [*cases], ""))


def target_progress(
    draws: xr.Dataset,
    base_year: float,
    *,
    targets: Mapping[str, float] = SDG_TARGETS,
    target_year: float = SDG_YEAR,
    point: xr.Dataset | None = None,
) -> pd.DataFrame:
    """For each area and target: the `probability` of meeting it, and the reduction `required`.

    `probability` is the share of draws at or under the target in `target_year`, so it needs draws
    that reach that year. `required` is the annual rate of reduction, in percent, that leads from
    `base_year` to the target, and is 0 where the target is already met.
    """
    base, last = year_of(draws, base_year), goal_year(base_year, target_year)
    check_targets(targets)
    names = [name for name in targets if name in draws]
    if not names:
        raise InputError(f"The estimates have none of {', '.join(targets)}, which have targets.")
    can_tell = has_draws(draws) and last in draws.year
    if not can_tell:
        warn(
            f"The probability of meeting a target needs draws up to {int(last)}:"
            f" use a run made with --end-year {int(last)}."
        )
    centre = point_or_medians(draws[names].sel(year=[base]), point)
    tables = []
    for name in names:
        target, level = targets[name], _at(centre, name, base)
        middle, each = (
            np.maximum(_reduction(values, np.array(target), last - base), 0)
            for values in (level, _at(draws, name, base))
        )
        final = _at(draws, name, last) if can_tell else np.full_like(level, np.nan)
        met = np.where(np.isnan(final), np.nan, final <= target).mean(axis=(0, 1))
        required = dict(zip(_REQUIRED, _interval(middle, each).values(), strict=True))
        keys = {"area": _areas(draws), "indicator": name, "target": target, "target_year": last}
        now = {"base_year": base, "base_value": level[0, 0], "probability": met}
        tables.append(pd.DataFrame(keys | now | required))
    return pd.concat(tables).dropna(subset="base_value").reset_index(drop=True)


def year_of(draws: xr.Dataset, year: float) -> float:
    """The mid-year that `year` names, which must be one of the draws'."""
    years = draws.year.to_numpy()
    if year % 0.5 != 0 or np.floor(year) + 0.5 not in years:
        raise InputError(
            f"{year:g} is not a year of the estimates, which run {years[0]:g} to {years[-1]:g}."
        )
    return float(np.floor(year) + 0.5)


def goal_year(base_year: float, target_year: float) -> float:
    if not np.floor(base_year) < np.floor(target_year) <= base_year + 100:
        raise InputError(
            f"The target year, {target_year:g}, must be 1 to 100 years after the base year,"
            f" {base_year:g}."
        )
    return float(np.floor(target_year) + 0.5)


def check_targets(targets: Mapping[str, float]) -> None:
    for name, target in targets.items():
        if name not in SDG_TARGETS or not 0 < target < 1000:
            raise InputError(f"A target is a u5mr or nmr per 1,000, not {name} = {target}.")
    if targets.get("nmr", 0) >= targets.get("u5mr", 1000):
        raise InputError("The target for nmr must be under that for u5mr.")


def _areas(draws: xr.Dataset) -> list[str]:
    return draws.area.to_numpy().tolist()


def _at(draws: xr.Dataset, name: str, year: float) -> np.ndarray:
    return draws[name].sel(year=year).transpose(*DIMS[:3]).to_numpy().astype(float)


def _reduction(first: np.ndarray, last: np.ndarray, years: float) -> np.ndarray:
    return -100 * np.log(last / first) / years


def _interval(middle: np.ndarray, each: np.ndarray) -> dict[str, np.ndarray]:
    middle = middle[0, 0]
    _, lower, upper = quantiles(each) if each[..., 0].size > 1 else np.full((3, 1), np.nan)
    return {
        "median": middle,
        "lower": np.minimum(lower, middle),
        "upper": np.maximum(upper, middle),
    }
