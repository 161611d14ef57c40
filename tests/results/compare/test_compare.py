import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

from pyb3 import InputError, jags
from pyb3.draws import DIMS, summarise
from pyb3.inputs.estimates.igme_results import write_igme_results
from pyb3.results.compare.comparison import compare
from pyb3.testing import assert_results_agree


def chains(seed, parameters=200, draws=500):
    """Four chains of standard normals, with an ESS of twice `draws`."""
    noise = np.random.default_rng(seed).normal(size=(4, draws, parameters))
    values = lfilter([np.sqrt(8 / 9)], [1, -1 / 3], noise, axis=1)
    return xr.Dataset({"x": (("chain", "draw", "k"), values)})


def test_correct_runs_agree_and_a_small_shift_is_caught():
    # Each of 200 parameters meets the same limit, so shifting many measures the power for one.
    a, b = chains(0), chains(1)
    assert compare(a, b).verdict == "agree"
    b["x"][..., :150] += 0.3
    comparison = compare(a, b)
    caught = set(comparison.differences.query("differs")["parameter"])
    assert comparison.verdict == "differ"
    assert caught <= {f"x[{n + 1}]" for n in range(150)}
    assert len(caught) >= 0.96 * 150


def test_z_is_a_standard_normal_between_correct_runs():
    z = compare(chains(1, 1000, 250), chains(2, 1000)).differences.query("statistic == 'mean'")["z"]
    assert z.std() == pytest.approx(1, abs=0.08)


def test_a_wider_posterior_with_the_same_mean_differs():
    differing = compare(chains(1, 3), 1.5 * chains(2, 3)).differences.query("differs")
    assert set(differing["statistic"]) == {"5%", "95%"}


def test_copies_of_a_chain_count_as_one():
    one, other = chains(1, 20).isel(chain=[0]), chains(2, 20)
    comparison = compare(one.isel(chain=[0] * 8), other)
    pd.testing.assert_frame_equal(comparison.differences, compare(one, other).differences)
    assert "of A are identical" in str(comparison)


def test_few_draws_never_pass_unless_they_are_the_same():
    a, b = chains(1, 3, 20), chains(2, 3, 20)
    assert compare(a, b).verdict == "too few draws to tell"
    assert compare(a.isel(draw=[0]), b.isel(draw=[0])).verdict == "too few draws to tell"
    assert compare(a, b + 50).verdict != "agree"
    assert "same draws" in str(compare(a, a * (1 + 1e-6)))
    stuck = chains(3, 3) + xr.DataArray([0, 0, 5, -5], dims="chain")
    assert not compare(chains(1, 3), stuck)


def test_constants_and_narrow_posteriors():
    a = chains(1, 2)
    assert compare(0 * a + 1 / 3, 0 * a + 0.333333)
    assert compare(0 * a + 1, 0 * a + 1.01).verdict == "differ"
    assert compare(a + 1e7, a + 1e7 + 1).verdict == "differ"
    assert compare(a, a.where(a < 2)).verdict == "differ"


def test_what_one_side_lacks_is_listed():
    a, b = chains(1, 3), chains(2, 2)
    assert compare(a, b).only_in_a == ("x[3]",)
    assert compare(a, b)
    assert compare(a, b, strict=True).verdict == "differ"
    assert compare(a, b.rename(x="y")).verdict == "nothing was compared"
    assert compare(chains(1, 1), chains(2, 1).isel(k=0), strict=True)


def write_run(folder, seed, scale=1.0):
    values = scale * np.random.default_rng(seed).normal(50, 2, (2, 1000, 2, 3))
    values[:, :, 0, 0] = np.nan
    draws = xr.Dataset(
        {"u5mr": (DIMS, values)}, {"area": ["GHA", "NA"], "year": [2000.5, 2001.5, 2002.5]}
    )
    folder.mkdir()
    draws.to_netcdf(folder / "draws.nc", engine="h5netcdf")
    summarise(draws).to_csv(folder / "estimates.csv", index=False)
    return folder


def test_runs_are_judged_by_their_draws_unless_a_tolerance_is_given(tmp_path, cli):
    a, b = write_run(tmp_path / "a", 1), write_run(tmp_path / "b", 2)
    higher = write_run(tmp_path / "c", 3, 1.02)
    assert cli("compare", a, b).status == 0
    outcome = cli("compare", a, higher, "--out", tmp_path / "all.csv")
    assert outcome.status == 1
    assert "u5mr[NA,2000.5]" in set(pd.read_csv(tmp_path / "all.csv")["parameter"])
    assert cli("compare", a, higher, "--rtol", 0.04).status == 0
    assert compare(a / "draws.nc", a / "estimates.csv", rtol=1e-9, strict=True)


def test_estimates_without_draws_are_named(tmp_path):
    run = write_run(tmp_path / "a", 1)
    with (run / "estimates.csv").open("a") as table:
        table.write("GHA,u5_deaths,male,2000.5,9,8,10\n")
    assert "only under a tolerance: u5_deaths_male" in str(compare(run, run))


def test_4q1_is_judged_through_the_rates_that_it_follows_from(tmp_path):
    a = xr.load_dataset(write_run(tmp_path / "a", 1) / "draws.nc")
    a = a.assign({"imr": 0.9 * a["u5mr"], "4q1": 0.1 * a["u5mr"]})
    b = a.assign({"imr": 0.899 * a["u5mr"], "4q1": 0.101 * a["u5mr"]})
    assert compare(a, b)
    assert "only under a tolerance: 4q1" in str(compare(a, b))
    assert compare(a[["4q1"]], b[["4q1"]]).verdict == "differ"


def test_tables(tmp_path):
    run = write_run(tmp_path / "a", 1)
    table = pd.read_csv(run / "estimates.csv", keep_default_na=False)
    table.loc[1, "upper"] *= 1.015
    write_igme_results(table.iloc[:3], tmp_path / "Results.csv")
    comparison = compare(run, tmp_path / "Results.csv")
    worst = comparison.differences.iloc[0]
    assert (worst["area"], worst["year"], worst["statistic"]) == ("GHA", 2002.5, "upper")
    assert worst["relative"] == pytest.approx(0.015)
    assert comparison.differences["differs"].sum() == 1
    assert comparison.only_in_a == ("NA u5mr total 2001.5-2002.5",)
    assert compare(run, table, atol=1)
    assert not compare(run, table, atol=0.5)
    assert compare(run, table.assign(indicator="imr")).verdict == "nothing was compared"


def test_unlike_things_are_refused(tmp_path):
    jags.write_draws(chains(1, 2), tmp_path / "draws.rds")
    with pytest.raises(InputError, match="draws with draws"):
        compare(write_run(tmp_path / "a", 1), tmp_path / "draws.rds")
    with pytest.raises(InputError, match="for tables"):
        compare(tmp_path / "draws.rds", chains(2, 2), rtol=0.1)
    with pytest.raises(InputError, match="cannot be read"):
        compare(tmp_path / "absent.csv", chains(2, 2))


def test_the_assertion():
    assert_results_agree(chains(1, 2), chains(2, 2))
    with pytest.raises(AssertionError, match=r"(?s)Verdict: differ.*x\[1\]"):
        assert_results_agree(chains(1, 2), chains(2, 2) + 1)
