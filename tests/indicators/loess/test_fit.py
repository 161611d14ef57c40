import numpy as np
import pandas as pd
import pytest

from pyb3.errors import InputError
from pyb3.indicators.loess.fit import fit_loess
from pyb3.indicators.loess.span import LoessOptions
from pyb3.inputs.observations.table import included, read_observations
from pyb3.seeds import generator
from r_compat.loess import engine as r_engine

YEARS = np.arange(1985, 2021) + 0.5


def truth(years):
    return 150 * np.exp(-0.03 * (np.asarray(years) - 1985))


def simulate(areas, survey_years, seed=0):
    rng, rows = np.random.default_rng(seed), []
    for area in range(areas):
        for survey in survey_years:
            bias = rng.normal(0, 0.1)
            for year in survey - np.arange(1.5, 15, 3):
                value = truth(year) * np.exp(rng.normal(bias, 0.06))
                rows.append((f"A{area}", f"DHS {survey}", survey, year, value, 0.05 * value))
    table = pd.DataFrame(rows, columns=["area", "series", "survey_year", "year", "value", "se"])
    return table.assign(source="DHS", method="direct", source_type="DHS Direct")


@pytest.fixture(scope="module")
def fit():
    return fit_loess(simulate(60, range(1996, 2012, 2)))


def test_the_bootstrap_equals_a_loop_of_fits_to_resampled_data(fit):
    area = fit.areas["A1"]
    errors = fit.error_model.sample(area.rows, 3, generator(7, "loess", "A1", "bootstrap"))
    resampled = (area.rows.assign(value=np.exp(area.log_fitted + error)) for error in errors)
    looped = [fit_loess(rows).estimate("A1", YEARS) for rows in resampled]
    np.testing.assert_allclose(fit.draws("A1", YEARS, count=3, seed=7), looped)
    np.testing.assert_allclose(
        fit.draws("A1", YEARS[4:6], count=3, seed=7), np.array(looped)[:, 4:6]
    )


def test_intervals_cover_the_simulated_truth_and_new_surveys(fit):
    years = np.array([1990.5, 1998.5, 2006.5])
    lower, upper = np.quantile([fit.draws(a, years, count=400) for a in fit.areas], [0.05, 0.95], 1)
    assert 0.8 < np.mean((lower < truth(years)) & (truth(years) < upper)) < 0.96
    new = simulate(61, [2012, 2013], seed=1)
    predicted = fit.predict(new, count=400)
    assert (np.isnan(predicted).all(axis=0) == (new.area == "A60")).all()
    lower, upper = np.quantile(predicted, [0.05, 0.95], axis=0)
    assert 0.83 < ((lower < new.value) & (new.value < upper))[new.area != "A60"].mean() < 0.96


def test_the_order_of_rows_changes_nothing():
    rows = simulate(3, [2000, 2005, 2010])
    one, other = (fit_loess(r).draws("A0", YEARS, count=5) for r in (rows, rows.iloc[::-1]))
    np.testing.assert_array_equal(one, other)


def test_vr_for_trend_only_does_not_pull_the_level():
    surveys = simulate(1, [2000, 2004, 2008]).assign(value=lambda rows: truth(rows.year))
    vr = pd.DataFrame({"area": "A0", "series": "VR", "year": YEARS, "value": truth(YEARS) / 2})
    vr = vr.assign(source="VR", method="vital registration", source_type="VR", survey_year=np.nan)
    options = {"A0": LoessOptions(vr="trend")}
    fit = fit_loess(pd.concat([surveys, vr]), options)
    np.testing.assert_allclose(fit.estimate("A0", YEARS), truth(YEARS))
    np.testing.assert_allclose(np.median(fit.predict(vr), axis=0), vr.value, rtol=1e-3)
    with pytest.raises(InputError, match="only VR"):
        fit_loess(vr, options)


def test_an_area_with_one_date_is_not_fitted():
    rows = simulate(2, [2000, 2003]).query("area == 'A0' or year == 1998.5")
    assert fit_loess(rows).unfitted == ("A1",)


@pytest.mark.needs_rpy2
def test_the_engines_give_the_same_draws():
    rows = simulate(2, [2000, 2005, 2010])
    ours, theirs = fit_loess(rows), fit_loess(rows, engine=r_engine)
    np.testing.assert_allclose(ours.draws("A0", YEARS), theirs.draws("A0", YEARS), rtol=1e-5)


@pytest.mark.needs_data
@pytest.mark.needs_rpy2
def test_the_engines_agree_on_every_country_of_the_2024_export(data):
    rows = included(read_observations(data / "igme" / "export_2024.zip").table, "u5mr")
    ours, theirs = fit_loess(rows), fit_loess(rows, engine=r_engine)
    assert len(ours.areas) == 200
    years = np.arange(1930, 2031) + 0.5
    for area in ours.areas:
        found, expected = (fit.estimate(area, years) for fit in (ours, theirs))
        np.testing.assert_allclose(found, expected, atol=1e-8, rtol=0, err_msg=area)
