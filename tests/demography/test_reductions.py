import numpy as np
import pytest
import xarray as xr
from scipy import stats

from pyb3.demography.deaths import deaths
from pyb3.demography.reductions import judged, rate_of_reduction, target_progress
from pyb3.demography.scenarios import scenario, scenario_deaths
from pyb3.draws import DIMS
from pyb3.errors import InputError, Pyb3Warning

PACE = stats.norm(3, 1)


@pytest.fixture
def steady():
    """U5MR of 50 and 20 in 2010, falling at a normally distributed constant pace."""
    years = np.arange(2010, 2031) + 0.5
    pace = PACE.ppf((np.arange(2000) + 0.5) / 2000).reshape(2, -1, 1, 1)
    values = np.array([[50], [20]]) * np.exp(-pace / 100 * (years - 2010.5))
    return xr.Dataset({"u5mr": (DIMS, values)}, {"area": ["high", "low"], "year": years})


def test_the_rate_of_reduction_recovers_the_pace_and_its_interval(steady):
    row = rate_of_reduction(steady, 2012, 2025.5).iloc[0]
    assert [row.start, row.end] == [2012.5, 2025.5]
    expected = PACE.ppf([0.5, 0.05, 0.95])
    assert [row["median"], row.lower, row.upper] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(
    ("start", "end"), [(1990, 2020), (2020, 2015), (2015, 2015), (2011.2, 2020)]
)
def test_an_impossible_period_is_refused(steady, start, end):
    with pytest.raises(InputError):
        rate_of_reduction(steady, start, end)


def test_the_probability_is_that_of_a_pace_above_the_required_one(steady):
    high, low = (row for _, row in target_progress(steady, 2010).iterrows())
    assert high.required == pytest.approx(100 * np.log(2) / 20)
    assert high.probability == pytest.approx(PACE.sf(high.required), abs=0.001)
    assert (low.required, low.probability) == (0, 1)


def test_without_draws_in_2030_only_the_required_rate_is_given(steady):
    with pytest.warns(Pyb3Warning, match="--end-year 2030"):
        table = target_progress(steady.sel(year=slice(None, 2024)), 2023)
    assert table.probability.isna().all()
    assert table.required_lower[0] < table.required[0] < table.required_upper[0]


def test_scenarios_share_the_past_and_keep_their_promises(world):
    rates, _ = world(last=2030)
    model, held, met = (scenario(rates, n, 2020) for n in ("projection", "constant", "target"))
    for other in (held, met):
        xr.testing.assert_allclose(
            other.sel(year=slice(None, 2021)), model.sel(year=slice(None, 2021))
        )
    np.testing.assert_array_equal(held.imr.sel(year=2030.5), rates.imr.sel(year=2020.5))
    np.testing.assert_allclose(met.u5mr.sel(area="A", year=2030.5), 25)
    assert (met.nmr.sel(year=2030.5) <= 12 + 1e-9).all()
    assert ((met.nmr < met.imr) & (met.imr < met.u5mr) & (met.u5mr <= model.u5mr)).all()
    halfway = np.sqrt(25 * rates.u5mr.sel(area="A", year=2020.5))
    np.testing.assert_allclose(met.u5mr.sel(area="A", year=2025.5), halfway)


def test_total_deaths_are_summed_within_each_draw(world):
    rates, births = world(last=2030)
    table = scenario_deaths(rates, births, 2020).query("indicator == 'u5_deaths'")
    totals = table.query("area == 'WORLD' and start < end").set_index("scenario")
    assert (
        totals["median"]["target"] < totals["median"]["projection"] < totals["median"]["constant"]
    )
    each = deaths(rates[["u5mr", "imr"]], births).u5_deaths.sel(year=slice(2021, None)).round()
    assert totals.upper["projection"] == round(each.sum(["area", "year"]).quantile(0.95).item())
    yearly = table.query("area == 'WORLD' and start == end").groupby("scenario")["median"].sum()
    assert yearly.to_dict() == totals["median"].to_dict()


@pytest.mark.parametrize(
    ("target", "judgement"),
    [
        (1.3, "likely"),
        (1.4, "not clear"),
        (None, "not clear"),
        (4.6, "not clear"),
        (4.7, "unlikely"),
    ],
)
def test_a_target_rate_is_judged_by_the_whole_interval(steady, target, judgement):
    """The interval is 3 -+ 1.645."""
    found = judged(rate_of_reduction(steady.assign(nmr=steady.u5mr / 2), 2012, 2025), target)
    assert found.judgement.tolist() == [judgement] * 2 + [judgement if target else ""] * 2
    assert found.target[0] == (target or 4.4)


def test_medians_alone_are_not_judged(steady):
    medians = rate_of_reduction(steady.isel(chain=[0], draw=[0]), 2012, 2025)
    with pytest.warns(Pyb3Warning, match="needs a run's draws"):
        assert set(judged(medians, 2).judgement) == {""}
