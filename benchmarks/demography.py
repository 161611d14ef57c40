"""Deaths and regions for 200 simulated countries and 4,000 draws: time and peak memory.

The ratio is to the method as it is stated, a pass for each of the 52 birth weeks in numpy, which
is timed on a share of the draws. Run: python benchmarks/demography.py
"""

import resource
import sys
import time

import numpy as np
import pandas as pd
import xarray as xr
from threadpoolctl import threadpool_limits

from pyb3.demography.deaths import death_estimates, deaths
from pyb3.demography.regions import aggregate
from pyb3.draws import DIMS

CHAINS, DRAWS, AREAS, GROUPINGS, REGIONS_EACH = 4, 1000, 200, 5, 7
YEARS = np.arange(1950, 2024) + 0.5
SAMPLE = 40


def simulate() -> tuple[xr.Dataset, pd.DataFrame, pd.DataFrame]:
    """As in the real world, series start between 1950 and 1985."""
    rng = np.random.default_rng(1)
    areas = [f"A{number:03}" for number in range(AREAS)]
    trend = rng.uniform(30, 350, (AREAS, 1)) * np.exp(-0.03 * (YEARS - 1950))
    trend[rng.triangular(1950, 1950, 1985, (AREAS, 1)) > YEARS] = np.nan
    u5mr = rng.lognormal(0, 0.1, (CHAINS, DRAWS, AREAS, 1)).astype("f4") * trend.astype("f4")
    variables = {"u5mr": (DIMS, u5mr), "imr": (DIMS, 0.7 * u5mr), "nmr": (DIMS, 0.4 * u5mr)}
    births = pd.DataFrame({"area": areas, "births": rng.lognormal(12, 1.5, AREAS)})
    regions = pd.DataFrame(
        [(a, f"R{g}.{rng.integers(REGIONS_EACH)}") for g in range(GROUPINGS) for a in areas],
        columns=["area", "region"],
    )
    births = births.merge(pd.DataFrame({"year": YEARS}), how="cross")
    return xr.Dataset(variables, {"area": areas, "year": YEARS}), births, regions


def week_by_week(births: np.ndarray, q0: np.ndarray, q5: np.ndarray) -> np.ndarray:
    """Under-five deaths from the sixth year on. The year is the last axis."""
    annual, years = 1 - ((1 - q5) / (1 - q0)) ** 0.25, q0.shape[-1]
    counted = np.zeros_like(q0)
    for week in range(1, 53):
        alive, f = np.broadcast_to(births / 52, q0.shape), (53 - week) / 52
        for age in range(5):
            for lag, fraction in [(age, f), (age + 1, 1 - f)]:
                alive = alive[..., : years - lag]
                died = alive * fraction * (annual if age else q0)[..., lag:]
                counted[..., lag:] += died
                alive = alive - died
    return counted[..., 5:]


def main() -> None:
    rates, births, regions = simulate()
    times = [time.process_time()]
    death_estimates(rates, births)
    times.append(time.process_time())
    aggregate(rates, births, regions)
    times.append(time.process_time())
    ours = deaths(rates[["u5mr", "imr"]], births).u5_deaths[0, :SAMPLE, :, 5:]
    times.append(time.process_time())
    born = births.births.to_numpy(dtype="f4").reshape(AREAS, -1)
    stated = week_by_week(
        born, *(rates[name].values[0, :SAMPLE] / 1000 for name in ("imr", "u5mr"))
    )
    times.append(time.process_time())
    np.testing.assert_allclose(ours, stated, rtol=1e-4)
    table, pooled, quick, slow = np.diff(times)
    slow *= CHAINS * DRAWS / SAMPLE
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"{AREAS} countries, {len(YEARS)} years, {CHAINS * DRAWS:,} draws of U5MR, IMR and NMR")
    print(f"Countries' deaths with bounds: {table:.1f} CPU s")
    print(f"{GROUPINGS * REGIONS_EACH} regions and the world: {pooled:.1f} CPU s")
    print(
        f"Under-five deaths: {quick:.1f} CPU s; week by week {slow:.0f}, {slow / quick:.0f} times"
    )
    print(f"Peak memory: {peak / 1e9:.2f} GB, of which the rates are {rates.nbytes / 1e9:.2f}")


if __name__ == "__main__":
    with threadpool_limits(limits=1):
        main()
