import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyb3.demography import cohorts
from pyb3.demography.deaths import death_estimates, deaths
from pyb3.demography.point_estimates import from_table, medians
from pyb3.errors import Pyb3Warning


def week_by_week(births, first_year, later_years=None, weeks=52):
    """The method as UN IGME states it: every cohort, one step at a time."""
    counted = np.zeros(len(births) + 6)
    for born in range(len(births)):
        for week in range(1, 53):
            alive, f = births[born] / 52, min(1, (53 - week) / weeks)
            for age in range(1 if later_years is None else 5):
                q = np.r_[later_years if age else first_year, np.zeros(6)]
                for year, fraction in [(born + age, f), (born + age + 1, 1 - f)]:
                    counted[year] += alive * fraction * q[year]
                    alive *= 1 - fraction * q[year]
    return counted[: len(births)]


@given(st.integers(0, 2**32 - 1))
def test_the_quick_sums_equal_the_52_cohorts(seed):
    rng = np.random.default_rng(seed)
    births, q5 = rng.uniform(1e3, 1e6, 7), rng.uniform(0.001, 0.5, 7)
    q0 = q5 * rng.uniform(0.3, 1, 7)
    annual = 1 - ((1 - q5) / (1 - q0)) ** 0.25
    for found, expected, start in [
        (cohorts.under_five_deaths(births, q0, q5), week_by_week(births, q0, annual), 5),
        (cohorts.infant_deaths(births, q0), week_by_week(births, q0), 1),
        (cohorts.neonatal_deaths(births, q0), week_by_week(births, q0, weeks=4), 1),
    ]:
        assert np.isnan(found[:start]).all()
        np.testing.assert_allclose(found[start:], expected[start:], rtol=1e-8)


def test_afghanistan_2018_has_the_deaths_that_igme_published():
    years = np.arange(2013, 2019) + 0.5
    rates = {  # UN IGME, 2019 round
        "u5mr": [76.94625436, 73.55360213, 70.37826937, 67.45105975, 64.73387847, 62.27641136],
        "imr": [57.29872768, 55.14399936, 53.12755645, 51.24053117, 49.47716883, 47.86494948],
        "nmr": [43.25099148, 41.86873125, 40.48586519, 39.25733004, 38.09936486, 37.07773845],
    }
    born = [1184943, 1188119, 1192175, 1196996, 1202066, 1206951]
    table = pd.DataFrame(rates | {"area": "AFG", "sex": "total", "year": years})
    table = table.melt(["area", "sex", "year"], var_name="indicator", value_name="median")
    births = pd.DataFrame({"area": "AFG", "year": years, "births": born})
    found = death_estimates(from_table(table), births).query("year == 2018.5")
    assert dict(zip(found.indicator, found["median"], strict=True)) == {
        "u5_deaths": 74278,
        "infant_deaths": 57182,
        "neonatal_deaths": 44725,
    }
    assert found.lower.isna().all()


@pytest.mark.filterwarnings("ignore:There is 10q5 without")
def test_each_draw_and_area_gets_its_own_deaths_and_the_sexes_add_up(world):
    rates, births = world(dtype=np.float32)
    counted = deaths(rates, births, births.assign(population=9 * births.births))
    one, born = rates.isel(chain=0, draw=7).sel(area="B"), births.query("area == 'B'").births[1:]
    q0, q5, older = (one[name].to_numpy().astype(float) / 1000 for name in ("imr", "u5mr", "10q5"))
    found = counted.isel(chain=0, draw=7).sel(area="B")
    expected = week_by_week(born.to_numpy(), q0, 1 - ((1 - q5) / (1 - q0)) ** 0.25)
    np.testing.assert_allclose(found.u5_deaths[5:], expected[5:], rtol=1e-6)
    np.testing.assert_allclose(found["10q5_deaths"], -9 * born * np.log(1 - older) / 10, rtol=1e-6)
    both = counted.u5_deaths_male + counted.u5_deaths_female
    np.testing.assert_allclose(both, counted.u5_deaths, rtol=2e-3)


def test_the_table_has_deaths_of_the_medians_and_bounds_of_the_draws(world):
    rates, births = world()
    rates = rates.drop_vars("10q5")
    row = death_estimates(rates, births).set_index(["area", "indicator", "sex", "year"]).T
    row, cell = row["C", "u5_deaths", "total", 2010.5], {"area": "C", "year": 2010.5}
    assert row["median"] == deaths(medians(rates), births).u5_deaths.sel(cell).round().item()
    each = deaths(rates, births).u5_deaths.sel(cell)
    assert [row.lower, row.upper] == np.quantile(each, [0.05, 0.95]).round().tolist()


def test_what_is_missing_is_assumed_aloud(world):
    rates, births = world()
    births = births.query("area != 'D' and year < 2013 and year != 2005.5")
    with pytest.warns(Pyb3Warning) as caught:
        counted = deaths(rates[["u5mr", "10q5"]], births)
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("75% of U5MR", "lacks D", "ends before 2015", "interpolated", "a population"):
        assert words in said
    assert list(counted) == ["u5_deaths"]
    assert counted.u5_deaths.sel(area="D").isnull().all()
    assert counted.u5_deaths.sel(area=list("ABC"), year=slice(2005, None)).notnull().all()
