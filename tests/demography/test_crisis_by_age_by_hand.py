import pandas as pd
import pytest
import xarray as xr

from pyb3.demography.adjustments import add_back
from pyb3.draws import DIMS


def test_4q1_follows_from_the_raised_imr_and_u5mr():
    coords = {"chain": [0], "draw": [0], "area": ["A"], "year": [2000.5]}
    rates = {"u5mr": 100.0, "imr": 60.0, "4q1": 40 / 0.94}
    draws = xr.Dataset({name: (DIMS, [[[[rate]]]]) for name, rate in rates.items()}, coords)
    crisis = pd.DataFrame(
        {"area": "A", "year": 2000.5, "indicator": ["u5mr", "imr"], "rate": [100.0, 40]}
    )
    assert add_back(draws, crisis, None)["4q1"].item() == pytest.approx((200 - 100) / 0.9)
