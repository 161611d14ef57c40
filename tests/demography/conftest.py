import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pyb3.draws import DIMS

BOYS = 1.05 / 2.05


@pytest.fixture(scope="session")
def world():
    """Simulated, mutually consistent draws for areas A to D, and their births."""

    def simulate(seed=0, draws=21, last=2015, dtype=np.float64):
        rng = np.random.default_rng(seed)
        years = np.arange(2000, last + 1) + 0.5
        shape = (1, draws, 4, len(years))
        trend = np.array([[200], [90], [30], [6]]) * np.exp(-0.03 * (years - 2000))
        rates = {"u5mr": trend * rng.lognormal(0, 0.1, shape)}
        rates["imr"] = rates["u5mr"] * rng.uniform(0.55, 0.9, shape)
        rates["nmr"] = rates["imr"] * rng.uniform(0.3, 0.95, shape)
        ratio = rng.uniform(1.1, 1.2, shape)
        for name, excess in [("u5mr", ratio - 0.03), ("imr", ratio)]:
            rates[f"{name}_male"] = rates[name] / (BOYS + (1 - BOYS) / excess)
            rates[f"{name}_female"] = rates[f"{name}_male"] / excess
        for sex in ("", "_male", "_female"):
            survival = (1000 - rates[f"u5mr{sex}"]) / (1000 - rates[f"imr{sex}"])
            rates[f"4q1{sex}"] = 1000 * (1 - survival)
        rates["10q5"] = rates["u5mr"] / 5
        coords = {"chain": [0], "draw": range(draws), "area": list("ABCD"), "year": years}
        births = pd.MultiIndex.from_product(
            [list("ABCD"), np.arange(1999, last + 1) + 0.5], names=["area", "year"]
        ).to_frame(index=False)
        size = births.area.map({"A": 1e5, "B": 4e5, "C": 2e5, "D": 5e4})
        births["births"] = (size * rng.uniform(0.9, 1.1, len(births))).round()
        return xr.Dataset({k: (DIMS, v.astype(dtype)) for k, v in rates.items()}, coords), births

    return simulate
