import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pyb3.demography.deaths import deaths
from pyb3.demography.point_estimates import medians
from pyb3.demography.regions import aggregate, regional_draws
from pyb3.errors import InputError, Pyb3Warning

REGIONS = pd.DataFrame({"area": list("ABBCD"), "region": ["AB", "AB", "BC", "BC", "only D"]})
UNDER_FIVE = ["u5mr", "imr", "nmr"]


@pytest.mark.filterwarnings("ignore:There is 10q5 without")
def test_rates_follow_the_first_weeks_cohort_draw_by_draw(world):
    rates, births = world()
    people = births.assign(population=9 * births.births)
    found = regional_draws(rates, births, REGIONS, people).sel(area="AB", year=2008.5)
    born = births.set_index(["area", "year"]).births.to_xarray().sel(area=["A", "B"])
    (now, q), (before, earlier) = (
        (born.sel(year=year, drop=True), rates.sel(area=["A", "B"], year=year, drop=True) / 1000)
        for year in (2008.5, 2007.5)
    )
    q0 = q.imr.weighted(now).mean("area")
    annual = (1 - (1 - q["4q1"]) ** 0.25).weighted(before * (1 - earlier.imr)).mean("area")
    older = 1 - np.exp(np.log(1 - q["10q5"]).weighted(now).mean("area"))
    np.testing.assert_allclose(found.imr, 1000 * q0)
    np.testing.assert_allclose(found.nmr, 1000 * q.nmr.weighted(now).mean("area"))
    np.testing.assert_allclose(found["4q1"], 1000 * (1 - (1 - annual) ** 4))
    np.testing.assert_allclose(found.u5mr, 1000 * (1 - (1 - q0) * (1 - annual) ** 4))
    np.testing.assert_allclose(found["10q5"], 1000 * older)


def test_deaths_are_sums_of_rounded_deaths_and_one_member_is_its_region(world):
    rates, births = world()
    rates = rates.drop_vars("10q5")
    pooled, own = regional_draws(rates, births, REGIONS), deaths(rates, births)
    for name in own:
        expected = own[name].round().sum("area", skipna=False)
        np.testing.assert_array_equal(pooled[name].sel(area="WORLD"), expected)
    for name in rates:
        np.testing.assert_allclose(pooled[name].sel(area="only D"), rates[name].sel(area="D"))


def test_a_small_members_gap_takes_the_regions_rate_and_a_large_ones_blanks_it(world):
    rates, births = world()
    rates = rates[UNDER_FIVE]

    def without_early(area):
        return rates.where((rates.area != area) | (rates.year > 2007))

    small = regional_draws(without_early("A"), births, REGIONS).sel(area="AB")
    as_b = without_early("A").fillna(rates.sel(area="B", drop=True)).sel(area=["A", "B"])
    expected = deaths(as_b, births).round().sum("area", skipna=False)
    np.testing.assert_allclose(small.u5_deaths, expected.u5_deaths, atol=1)
    large = regional_draws(without_early("B"), births, REGIONS).sel(area="AB").isel(chain=0, draw=0)
    first = {name: large[name].dropna("year").year[0].item() for name in large}
    assert first == dict.fromkeys(UNDER_FIVE, 2007.5) | {
        "u5_deaths": 2012.5,
        "infant_deaths": 2008.5,
        "neonatal_deaths": 2008.5,
    }


def test_a_second_pass_fills_gaps_from_another_grouping(world):
    rates, births = world()
    gappy = rates[UNDER_FIVE].where((rates.area != "A") | (rates.year > 2007))
    neighbours = pd.DataFrame({"area": ["A", "C"], "region": "AC"})
    found = regional_draws(gappy, births, REGIONS, fill_regions=neighbours)
    as_c = gappy.fillna(gappy.sel(area="C", drop=True))
    xr.testing.assert_allclose(found, regional_draws(as_c, births, REGIONS))


def test_the_table_has_the_run_on_medians_and_bounds_from_matched_draws(world):
    rates, births = world(draws=101)
    rates = rates[UNDER_FIVE]
    flags = pd.DataFrame({"area": ["A", "B"], "indicator": "u5mr", "year": [2014.5, 2015.5]})
    table = aggregate(rates, births, REGIONS, estimates=flags.assign(sex="total", projected=True))
    assert ",".join(table) == "area,indicator,sex,year,median,lower,upper,projected"
    rows = table.query("area == 'AB' and indicator == 'u5mr'")
    centre, each = (regional_draws(r, births, REGIONS).u5mr for r in (medians(rates), rates))
    np.testing.assert_allclose(rows["median"], centre.sel(area="AB").squeeze())
    np.testing.assert_allclose(rows.upper, each.sel(area="AB").quantile(0.95, ["chain", "draw"]))
    projected = table.query("area == 'AB' and projected")
    assert projected[["indicator", "year"]].to_numpy().tolist() == [
        ["u5mr", 2015.5],
        ["u5_deaths", 2015.5],
    ]


def test_u5mr_alone_and_incomplete_births_still_give_regions(world):
    rates, births = world()
    with pytest.warns(Pyb3Warning) as caught:
        table = aggregate(rates[["u5mr"]], births.query("area != 'D' and year < 2012"), REGIONS)
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("75% of U5MR", "lacks D", "last value was held", "no results for only D"):
        assert words in said
    assert set(table.indicator) == {"u5mr", "u5_deaths"}
    assert set(table.query("year == 2015.5").area) == {"AB", "BC", "WORLD"}


def test_a_partial_world_is_pointed_out_and_a_shared_name_refused(world):
    rates, births = world()
    with pytest.warns(Pyb3Warning, match="WORLD is the total of 2 areas"):
        aggregate(rates[UNDER_FIVE].sel(area=["A", "B"]), births)
    with pytest.raises(InputError, match="both a region and an area"):
        aggregate(rates[UNDER_FIVE], births, pd.DataFrame({"area": ["A"], "region": "B"}))


def test_a_member_that_starts_late_is_weighted_by_survivors_from_its_first_year_on(world):
    rates, births = world(draws=1)
    rates = rates[UNDER_FIVE]
    late = rates.where((rates.area != "A") | (rates.year > 2007))
    found, whole = (regional_draws(r, births, REGIONS).u5mr.sel(area="AB") for r in (late, rates))
    np.testing.assert_allclose(found.sel(year=2007.5), whole.sel(year=2007.5), rtol=2e-3)
    xr.testing.assert_allclose(*(u5mr.sel(year=slice(2008, None)) for u5mr in (found, whole)))
