"""`export --to draws`: the run's draws as one array for R."""

import numpy as np
import pytest
import rdata

import pyb3
from pyb3.results.export import draws
from tests.support import estimate


@pytest.fixture(scope="module")
def run(fixtures):
    return estimate(fixtures / "observations.csv", areas=["SIM02", "SIM03"], indicators=["nmr"])


def test_the_chosen_draws_keep_their_labels(run, tmp_path):
    areas = run.draws["area"].to_numpy()[[1, 0]].tolist()
    out = pyb3.export(run, to="draws", out=tmp_path / "d.rds", areas=areas, indicator="nmr, U5MR")
    array = rdata.read_rds(out)
    assert array.dims == ("draw", "chain", "area", "year", "indicator")
    assert list(array["area"]) == areas and list(array["indicator"]) == ["nmr", "u5mr"]
    for name in ("nmr", "u5mr"):
        saved = run.draws[name].sel(area=areas, year=array["year"].to_numpy().astype(float))
        found = array.sel(indicator=name).transpose(*saved.dims)
        np.testing.assert_array_equal(np.ma.filled(found.data, np.nan), saved)


def test_too_many_draws_are_refused_and_a_part_of_them_is_not(run, tmp_path, monkeypatch):
    monkeypatch.setattr(draws, "MOST_NUMBERS", run.draws["u5mr"].size)
    with pytest.raises(pyb3.InputError, match=r"the limit is .* Choose fewer areas"):
        pyb3.export(run, to="draws", out=tmp_path / "d.rds")
    assert pyb3.export(run, to="draws", out=tmp_path / "d.rds", indicator="u5mr").exists()
