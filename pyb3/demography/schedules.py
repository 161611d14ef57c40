"""What deaths and regional rates need from a set of draws, cut into blocks that fit in memory."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography import cohorts
from pyb3.demography.exposure import SEX_SHARES, on_grid
from pyb3.draws import DIMS, HALVES, OLDER, SEXES, variable_name
from pyb3.errors import InputError
from pyb3.messages import collected_warnings, warn, warn_about

ASSUMED_INFANT_SHARE = 0.75
DEATHS_OF = {
    "u5mr": "u5_deaths",
    "imr": "infant_deaths",
    "nmr": "neonatal_deaths",
    "10q5": "10q5_deaths",
    "5q5": "5q5_deaths",
    "5q10": "5q10_deaths",
}
SPLIT = "infant part of u5mr"  # IMR where there is one, and an assumed value elsewhere
_CACHE_BLOCK = 40_000


@dataclass(frozen=True)
class Exposure:
    """Births and the population aged 5-14, by year, one axis for draws, and area."""

    births: np.ndarray
    births_a_year_earlier: np.ndarray
    population: np.ndarray
    younger_share: np.ndarray  # of that population, aged 5-9; NaN where that is not known

    @classmethod
    def on(
        cls,
        rates: xr.Dataset,
        areas: list[str],
        births: pd.DataFrame,
        population: pd.DataFrame | None,
    ) -> "Exposure":
        years = rates.year.to_numpy().astype(float)
        if (np.diff(years) != 1).any():
            raise InputError("Deaths need estimates for consecutive years.")
        born = people = share = np.full((len(years), len(areas)), np.nan)
        earlier = born
        if any(indicator not in OLDER for _, indicator in schedules(rates)):
            grid = on_grid(births, "births", areas, np.r_[years[0] - 1, years], needed_from=1)
            born, earlier = grid[1:], np.where(np.isnan(grid[:-1]), grid[1:], grid[:-1])
        if any(indicator in OLDER for _, indicator in schedules(rates)):
            if population is None:
                warn("Deaths and regional rates at ages 5-14 need a population: none were made.")
            else:
                people = on_grid(population, "population", areas, years)
                if "population_5_9" in population:
                    with collected_warnings(), np.errstate(invalid="ignore"):  # the same again
                        share = on_grid(population, "population_5_9", areas, years) / people
                _warn_of_assumed_halves(rates, "population_5_9" in population)
        return cls(born[:, None], earlier[:, None], people[:, None], share[:, None])

    def of(self, indicator: str, sex: str = "total") -> np.ndarray:
        if indicator in HALVES:
            younger = np.nan_to_num(self.younger_share, nan=0.5)
            return self.of("10q5", sex) * (younger if indicator == "5q5" else 1 - younger)
        return SEX_SHARES[sex] * (self.population if indicator == "10q5" else self.births)

    def weighted(self, q: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """`q`, with the 10q5 that gives the deaths at 5-9 and at 10-14 together, where it can."""
        if not q.keys() >= set(OLDER):
            return dict(q)
        younger = self.younger_share.astype(q["10q5"].dtype)
        first, second = (cohorts.central_rate(q[name], 5) for name in HALVES)
        whole = -np.expm1(-10 * (younger * first + (1 - younger) * second))
        return {**q, "10q5": np.where(np.isnan(whole), q["10q5"], whole)}


def _warn_of_assumed_halves(rates: xr.Dataset, has_age_groups: bool) -> None:
    first = rates.isel(chain=0, draw=0)
    has_halves = all(name in first for name in HALVES)
    if "10q5" in first:
        gaps = first["10q5"].notnull() & (first["5q5"].isnull() if has_halves else True)
        warn_about(
            rates.area[gaps.any("year")].to_numpy().tolist(),
            "There is 10q5 without 5q5 and 5q10 for {}: its deaths were counted with one death"
            " rate at ages 5-9 and 10-14.",
        )
    if not has_age_groups and any(name in first for name in HALVES):
        warn("The population is of ages 5-14 together: half of it was taken to be aged 5-9.")


def schedules(rates: xr.Dataset) -> list[tuple[str, str]]:
    """Each sex and indicator in `rates` that deaths can be counted from."""
    return [(s, i) for s in SEXES for i in DEATHS_OF if variable_name(i, s) in rates]


def working_type(rates: xr.Dataset) -> np.dtype:
    return np.result_type(np.float32, *(variable.dtype for variable in rates.values()))


def draw_blocks(rates: xr.Dataset, cells: int) -> Iterator[tuple[int, slice]]:
    """Each chain's draws, in runs of about `cells` values a variable."""
    size = max(1, cells // (rates.sizes["area"] * rates.sizes["year"]))
    for chain in range(rates.sizes["chain"]):
        for start in range(0, rates.sizes["draw"], size):
            yield chain, slice(start, start + size)


def probabilities(rates: xr.Dataset, sex: str, chain: int, draws: slice) -> dict[str, np.ndarray]:
    """One sex's probabilities of dying, by year, draw and area."""

    def block(name: str) -> np.ndarray:
        values = rates.variables[name].transpose(*DIMS).values[chain, draws]
        return np.divide(values.transpose(2, 0, 1), 1000, order="C", dtype=working_type(rates))

    q = {i: block(variable_name(i, s)) for s, i in schedules(rates) if s == sex}
    if "u5mr" in q:
        split = q.get("imr", np.full_like(q["u5mr"], np.nan))
        if (np.isnan(split) & ~np.isnan(q["u5mr"])).any():
            if sex != "total" and "imr" in rates and "u5mr" in rates:
                split = np.where(np.isnan(split), q["u5mr"] * block("imr") / block("u5mr"), split)
            split = np.where(np.isnan(split), ASSUMED_INFANT_SHARE * q["u5mr"], split)
        q[SPLIT] = split
    return q


def warn_of_assumed_splits(rates: xr.Dataset) -> None:
    first = rates.isel(chain=0, draw=0)

    def lacking(sex: str) -> list[str]:
        u5mr, imr = variable_name("u5mr", sex), variable_name("imr", sex)
        if u5mr not in first:
            return []
        gaps = first[u5mr].notnull() & (first[imr].isnull() if imr in first else True)
        return rates.area[gaps.any("year")].to_numpy().tolist()

    warn_about(
        lacking("total"),
        "IMR is missing in some or all years of {}: for under-five deaths and regional U5MR it"
        f" was taken as {ASSUMED_INFANT_SHARE:.0%} of U5MR.",
    )
    warn_about(
        lacking("male") + lacking("female"),
        "IMR by sex is missing in some or all years of {}: each sex was given the same share of"
        " infant deaths as both together.",
    )


def count_deaths(indicator: str, q: Mapping[str, np.ndarray], exposed: np.ndarray) -> np.ndarray:
    """The deaths of one indicator, from `probabilities` and the births or population."""
    rate = q[indicator]
    exposed = exposed.astype(rate.dtype)
    if indicator in OLDER:
        return cohorts.older_child_deaths(exposed, rate, 5 if indicator in HALVES else 10)
    if indicator != "u5mr":
        count = cohorts.infant_deaths if indicator == "imr" else cohorts.neonatal_deaths
        return count(exposed, rate)
    deaths = np.empty_like(rate)
    # The cohorts pass over their arrays a hundred times, which is far quicker within the cache.
    size = max(1, _CACHE_BLOCK // (rate.shape[0] * rate.shape[2]))
    for start in range(0, rate.shape[1], size):
        part = np.s_[:, start : start + size]
        q0, q5 = np.ascontiguousarray(q[SPLIT][part]), np.ascontiguousarray(rate[part])
        deaths[part] = cohorts.under_five_deaths(exposed, q0, q5)
    return deaths
