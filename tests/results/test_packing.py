import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pyb3.draws import stack_areas
from pyb3.files.netcdf import write_netcdf
from pyb3.results import packing


@pytest.fixture
def draws():
    """Simulated. As in the world's run, a third of the cells are before an area's first year."""
    rng, curves = np.random.default_rng(1), {}
    for area, first in (("A", 1931.5), ("B", 1970.5), ("C", 1985.5)):
        years = np.arange(first, 2024)
        logs = 5 - 0.03 * (years - first) + rng.normal(0, 0.012, (4, 500, len(years))).cumsum(-1)
        curves[area] = years, np.exp(logs)
    return xr.Dataset({"u5mr": stack_areas(curves), "imr": 0.7 * stack_areas(curves)}, {}, {"a": 1})


def saved(draws, path):
    write_netcdf({None: packing.packed(draws)}, path)
    return xr.load_dataset(path)


def test_a_small_run_keeps_every_bit(draws, tmp_path):
    xr.testing.assert_identical(saved(draws, tmp_path / "draws.nc"), draws)


def test_a_large_run_takes_under_a_third_and_says_that_it_is_rounded(draws, tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "EXACT_UP_TO_BYTES", 0)
    before, found = draws.copy(deep=True), saved(draws, tmp_path / "draws.nc")
    assert (tmp_path / "draws.nc").stat().st_size < draws.nbytes / 3
    xr.testing.assert_allclose(found, draws, rtol=2**-12, atol=0)
    assert found["imr"].attrs == {"mantissa_bits": 11}
    xr.testing.assert_identical(draws, before)


@given(st.lists(st.floats(2**-100, 2**100, width=32), min_size=2))
def test_rounding_is_to_the_nearest_keeps_order_and_is_done_once(numbers):
    values = np.sort(np.float32(numbers))
    found = packing.rounded(values)
    assert (np.abs(found - values) <= values * 2**-12).all() and (np.diff(found) >= 0).all()
    assert (packing.rounded(found) == found).all()
