"""What is read from a published curve alone. The simulated curves are scipy's splines."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline
from scipy.special import expit

from pyb3.inputs.auxiliary.life_tables import read_life_tables
from pyb3.inputs.estimates.table import read_estimates
from pyb3.workflows.reconcile.other_rates import crises_of_part, infant_method
from pyb3.workflows.reconcile.published import PublishedCurve

YEARS = np.arange(1970.5, 2024)


def smooth(seed, roughness=0.05):
    rng = np.random.default_rng(seed)
    knots = 1960 + rng.uniform(0, 2.5) + 2.5 * np.arange(32)
    slopes = -0.08 + np.cumsum(rng.normal(0, roughness, 28)) * 0.9 ** np.arange(28)
    log_rates = BSpline(knots, np.cumsum(slopes), 3)(YEARS)
    return 60 * np.exp(log_rates - log_rates.mean() + rng.normal(0, 5e-4, len(YEARS)))


def curve(rates, has_hiv=False, years=YEARS):
    rows = pd.DataFrame({"year": years, "median": rates, "lower": np.nan, "upper": np.nan})
    return PublishedCurve.of(rows, np.zeros(len(years)), has_hiv)


@pytest.mark.parametrize("seed", range(6))
def test_crises_are_found_and_sized_and_a_smooth_curve_has_none(seed):
    rates, added = smooth(seed), np.zeros(len(YEARS))
    assert not curve(rates).is_crisis.any() and not curve(rates.round(1)).is_crisis.any()
    for position, share in {10: 0.6, 24: 0.3, 25: 0.15, 53: 0.4}.items():
        added[position] = share * rates[position]
    assert curve(rates + added).additions() == pytest.approx(added, rel=0.06)


def test_an_hiv_epidemic_is_no_crisis():
    hiv = 40 * np.interp(YEARS, [1985, 2003, 2006, 2010, 2023], [0, 1, 0.95, 0.35, 0.1])
    rates = smooth(1) + hiv
    assert curve(rates).is_crisis.any()  # its corners are sharper than a spline's
    assert not curve(rates, has_hiv=True).is_crisis.any()
    rates[24] *= 1.5
    assert YEARS[curve(rates, has_hiv=True).is_crisis].tolist() == [1994.5]


def test_every_fifth_year_shows_no_crisis():
    assert not curve(smooth(2)[::5] * np.r_[1, 1, 1, 2, [1] * 7], years=YEARS[::5]).is_crisis.any()


def test_a_level_stretch_is_seen_through_its_crisis():
    rates = 100 * np.exp(-0.04 * (np.minimum(YEARS, 2012.5) - 1970))
    assert curve(rates).flat_periods() == [(2012.5, 2023.5)]
    for year in (2014.5, 2023.5):
        struck = curve(rates * np.where(year == YEARS, 1.2, 1))
        assert YEARS[struck.is_crisis].tolist() == [year]
        assert struck.flat_periods()[0][0] == 2012.5


def test_a_long_crisis_is_sized_against_our_own_curve():
    rates = smooth(3)
    added = np.where((YEARS > 1995) & (YEARS < 2007), 30 + 10 * np.sin(YEARS), 0)
    assert curve(rates + added).additions(1.02 * rates) == pytest.approx(added, rel=0.01)


def test_the_infant_part_of_a_crisis():
    whole, added = smooth(4), np.where(YEARS == 1994.5, 50.0, 0)
    part = curve(0.7 * whole + 0.3 * added)
    found = crises_of_part(part, pd.Series(whole, YEARS), pd.Series(added, YEARS))
    assert found.to_dict() == pytest.approx({1994.5: 15}, rel=0.01)


def test_the_imr_method_is_named_only_where_it_fits_exactly():
    tables = pd.DataFrame({"family": np.repeat(["X", "Y"], 2), "u5mr": [1, 900] * 2})
    tables["imr"] = tables["u5mr"] * [0.7, 0.7, 0.6, 0.6]
    whole = 200 * np.exp(-0.03 * (YEARS - 1970))
    x = np.log(whole / 1000)
    sahel = expit(-0.13575839 + 0.25 + 0.24545062 * x + 0.20760623 * x**2)
    for share, options in [
        (0.6, {"family": "Y"}),
        (sahel, {"intercept": pytest.approx(0.25, abs=1e-5)}),
        (0.61, {"method": "relation"}),
    ]:
        rows = pd.DataFrame({"u5mr": whole, "imr": share * whole}, index=YEARS)
        assert infant_method(rows, 0, tables).options == options


@pytest.mark.slow
@pytest.mark.needs_data
@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_the_crises_of_2022(data):
    rates, free = (
        read_estimates(data / f"igme/results_2022_u5mr{ending}.csv")
        for ending in ("", "_crisis_free")
    )
    epidemics = set(pd.read_csv(data / "auxiliary/hiv_2022.csv")["area"])
    found = np.concatenate(
        [
            PublishedCurve.of(rows, np.zeros(len(rows)), area in epidemics).additions()
            for area, rows in rates.groupby("area")
        ]
    )
    true = (rates["median"] - free["median"]).to_numpy()
    is_crisis, is_large = true > 1e-3, true > 0.1 * free["median"].to_numpy()
    assert is_crisis.sum() == 81 and (found[is_crisis] > 0).sum() >= 72
    assert (found[~is_crisis] < 0.01 * free["median"][~is_crisis]).all()
    assert np.mean(abs(found[is_large] / true[is_large] - 1) < 0.1) > 0.9


@pytest.mark.needs_data
@pytest.mark.parametrize("area", ["AFG", "AGO", "ALB", "BFA", "NER", "AUS"])
def test_the_imr_methods_of_2022(area, official_2022):
    rates, methods, tables = official_2022
    found = infant_method(rates.loc[area], 0, tables).options
    method, family, intercept = methods.loc[area, ["method", "family", "intercept"]]
    expected = {
        "life_table": {"family": family},
        "sahel": {"intercept": pytest.approx(intercept, abs=1e-4)},
    }
    assert found == expected.get(method, {"method": "relation"})


@pytest.fixture(scope="module")
def official_2022(data):
    rates = pd.read_csv(data / "igme/official_2022_countries.csv", index_col=["area", "year"])
    methods = pd.read_csv(data / "igme/imr_methods_2022.csv", index_col="area")
    return rates, methods, read_life_tables(data / "auxiliary/MLTlookup.rda")
