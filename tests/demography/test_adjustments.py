import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from pyb3.demography.adjustments import add_back, prepare_observations, take_out
from pyb3.demography.crises import crisis_rates
from pyb3.demography.point_estimates import from_table, medians
from pyb3.errors import InputError, Pyb3Warning
from pyb3.inputs.auxiliary.populations import read_crises, read_hiv
from pyb3.inputs.estimates.table import read_estimates

BOYS = 1.05 / 2.05
CRISES = read_crises(pd.DataFrame({"area": ["B"], "year": 2005, "u5mr": 30, "imr": 9, "10q5": 4.0}))
HIV = read_hiv(pd.DataFrame({"area": "A", "year": [2004, 2015], "u5mr": [22, 11], "imr": [8, 4]}))


def observations(area, indicator, years, value=100.0):
    fixed = {"sex": "total", "value": value, "se": 0.1 * value, "include": True, "reason": ""}
    return pd.DataFrame({"area": area, "indicator": indicator, "year": years} | fixed)


def test_observations_in_a_crisis_year_are_left_out_with_the_reason():
    given = pd.concat(
        observations(area, indicator, [2004.99, 2005.0, 2005.9, 2006.0])
        for area, indicator in [("B", "u5mr"), ("B", "nmr"), ("C", "u5mr")]
    )
    prepared = prepare_observations(given, CRISES, None)
    assert prepared.include.tolist() == [True, False, False, True] * 2 + [True] * 4
    assert set(prepared.reason[~prepared.include]) == {"in a crisis year"}
    assert given.include.all()


def test_hiv_is_taken_out_at_each_date_with_the_same_relative_error():
    parts = [observations("A", "u5mr", [2003.5, 2004.5, 2006.0]), observations("A", "nmr", [2005])]
    low = observations("A", "imr", [2004.5], value=7.0)
    with pytest.warns(Pyb3Warning, match="not above the HIV"):
        prepared = prepare_observations(pd.concat([*parts, low]), None, HIV)
    np.testing.assert_allclose(prepared.value, [100, 78, 79.5, 100, 7])
    np.testing.assert_allclose(prepared.se / prepared.value, 0.1)
    assert prepared.include.tolist() == [True] * 4 + [False]


def test_medians_gain_the_rates_and_relative_uncertainty_stays(world):
    rates, births = world()
    adjusted = add_back(rates, CRISES, HIV, births)
    gain = (medians(adjusted) - medians(rates)).squeeze()
    crisis, epidemic = gain.sel(area="B", year=2005.5), gain.sel(area="A", year=2004.5)
    assert [crisis[i] for i in ("u5mr", "imr", "nmr", "10q5")] == pytest.approx([30, 9, 0.5, 4])
    assert [epidemic[i] for i in ("u5mr", "imr", "nmr", "10q5")] == pytest.approx([22, 8, 0, 0])
    assert [crisis.u5mr_male, crisis.u5mr_female] == pytest.approx([30, 30], rel=0.03)
    assert np.count_nonzero(gain.u5mr) == 1 + 12
    assert (adjusted.u5mr / rates.u5mr).std("draw").max() < 1e-12
    xr.testing.assert_allclose(take_out(adjusted, CRISES, HIV, births).u5mr, rates.u5mr)


def test_unchanged_variables_are_shared_and_the_input_is_untouched(world):
    rates, births = world()
    adjusted = add_back(rates, None, HIV, births)
    assert all(
        np.shares_memory(adjusted[name].values, rates[name].values) for name in ["nmr", "10q5"]
    )
    xr.testing.assert_identical(rates, world()[0])


def test_a_given_point_estimate_stands_in_for_the_median(world):
    rates = world()[0][["u5mr"]]
    point = xr.full_like(medians(rates), 60)
    ratio = add_back(rates, CRISES, None, point=point).u5mr / rates.u5mr
    np.testing.assert_allclose(ratio.sel(area="B", year=2005.5), 90 / 60)


@given(st.integers(0, 99), st.floats(0.1, 700), st.floats(0, 1), st.floats(0, 1))
def test_every_draw_stays_consistent_whatever_is_added(world, seed, rate, infant, neonatal):
    rates, births = world(seed, last=2002, dtype=np.float32)
    parts = {"u5mr": rate, "imr": rate * infant, "nmr": rate * neonatal}
    crises = pd.DataFrame(
        [(area, 2001.5, name, part) for area in "AD" for name, part in parts.items()],
        columns=["area", "year", "indicator", "rate"],
    )
    adjusted = add_back(rates, crises, None, births)
    assert (adjusted.nmr < adjusted.imr).all()
    for sex in ("", "_male", "_female"):
        q5, q0, q4 = (adjusted[name + sex].astype(float) / 1000 for name in ("u5mr", "imr", "4q1"))
        assert ((q0 > 0) & (q0 < q5) & (q5 < 1)).all()
        np.testing.assert_allclose(1 - (1 - q0) * (1 - q4), q5, rtol=1e-6)
    for name in ("u5mr", "imr"):
        both = BOYS * adjusted[f"{name}_male"] + (1 - BOYS) * adjusted[f"{name}_female"]
        np.testing.assert_allclose(both, adjusted[name], rtol=1e-6)


def test_assumptions_are_said_and_impossible_rates_refused(world):
    rates, births = world()
    hiv = read_hiv(pd.DataFrame({"area": ["D"], "year": 2010, "u5mr": 50}))
    with pytest.warns(Pyb3Warning) as caught, pytest.raises(InputError, match=r"D in 2010\.5"):
        take_out(rates, None, hiv, births)
    assert ["50%" in str(w.message) for w in caught] == [True, False]
    assert "the last was held" in str(caught[1].message)


@pytest.mark.parametrize(
    ("deaths", "born", "usual", "years", "good_vr", "counts"),
    [
        (600, 1e5, 50, 1, False, True),
        (400, 1e5, 50, 1, False, False),
        (10, 100, 50, 1, False, False),
        (19, 1e5, 1, 1, False, False),
        (21, 1e5, 1, 1, False, True),
        (600, 1e5, 50, 5, False, True),
        (600, 1e5, 50, 6, False, False),
        (5, 1e5, 50, 6, True, True),
    ],
)
def test_deaths_count_only_under_the_criteria(recwarn, deaths, born, usual, years, good_vr, counts):
    given = {"area": "A", "year": range(2000, 2000 + years), "deaths": deaths, "good_vr": good_vr}
    births = pd.DataFrame({"area": "A", "year": np.arange(1990, 2010) + 0.5, "births": born})
    background = observations("A", "u5mr", np.arange(1990, 2010) + 0.5, usual)
    kept = crisis_rates(read_crises(pd.DataFrame(given)), background, births)
    assert kept.rate.tolist() == pytest.approx([1000 * deaths / born] * years * counts)
    assert len(recwarn) == (not counts)


def test_deaths_at_5_to_14_need_a_population(world):
    rates, births = world()
    crises = read_crises(pd.DataFrame({"area": ["C"], "year": 2003, "10q5_deaths": 1000}))
    with pytest.raises(InputError, match="--population"):
        add_back(rates, crises, None, births)
    adjusted = add_back(rates, crises, None, births, population=births.assign(population=1e6))
    gain = (medians(adjusted) - medians(rates))["10q5"].sel(area="C", year=2003.5)
    assert gain.item() == pytest.approx(1000 * (1 - np.exp(-0.01)))


@pytest.mark.needs_data
def test_the_2022_crises_turn_the_crisis_free_results_into_the_published_ones(data):
    def as_three_draws(name):
        table = read_estimates(data / "igme" / name)
        bounds = [table.assign(median=table[column]) for column in ("lower", "median", "upper")]
        return xr.concat(map(from_table, bounds), "draw")

    free = as_three_draws("results_2022_u5mr_crisis_free.csv")
    published = as_three_draws("results_2022_u5mr.csv")
    adjusted = add_back(free, read_crises(data / "auxiliary" / "crises_2022.xlsx"), None)
    assert (abs(published - free).u5mr > 1e-9).any("draw").sum() == 81
    np.testing.assert_allclose(adjusted.u5mr, published.u5mr, atol=1e-11, rtol=0)


def test_a_table_that_misses_the_observed_areas_is_not_passed_over_in_silence():
    with pytest.raises(InputError, match="has 'B' where the observations have 'b'"):
        prepare_observations(observations("b", "u5mr", [2005.5]), CRISES, None)
    with pytest.warns(Pyb3Warning, match="HIV table has none of the observed areas, only A"):
        prepare_observations(observations("Z", "u5mr", [2005.5]), None, HIV)
