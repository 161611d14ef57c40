"""Registration with few deaths: its exposure, its likelihood and its periods."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyb3
from pyb3.fitting.counts.exposure import UNLIKELY_ZERO
from pyb3.fitting.inputs import read_inputs
from pyb3.indicators.under_five.area import with_data_model
from pyb3.inputs.observations.table import ZERO_REASON, included
from pyb3.simulation.local import accuracy, registered_areas
from tests.support import as_export, estimate, medians, series

YEARS = np.arange(1990, 2024) + 0.5
DEATHS = np.resize([0, 1, 2, 0, 1, 3, 0, 1, 1, 0, 2, 1], 34)  # 33 in all


def births(count, area="A"):
    return pd.DataFrame({"area": area, "year": range(1980, 2024), "births": count})


def registered(deaths=DEATHS, born=200, **columns):
    return series(YEARS, 1000 * deaths / born, error=np.nan, **columns)


def labels(run):
    return {caution["label"] for caution in run.info["cautions"]}


def test_a_missing_error_comes_from_births_and_a_given_one_stands():
    table = series([2000.5, 2001.5], 20.0).assign(se=[np.nan, 0.5])
    rows = with_data_model(read_inputs(table, births=births(20_000)).rows)
    assert rows["sampling_variance"].to_numpy() == pytest.approx([1 / 400, 0.025**2])


def test_exposure_follows_the_period_the_sex_and_the_ages():
    table = pd.concat(
        series([2000.5], 5.0, error=np.nan, indicator=indicator, sex=sex, interval=interval)
        for indicator, sex, interval in [
            ("u5mr", "total", 5),
            ("u5mr", "female", 1),
            ("10q5", "total", 1),
        ]
    )
    population = births(0).assign(population=25_000).drop(columns="births")
    rows = read_inputs(table, births=births(2050), population=population).rows
    exposure = rows.set_index(["indicator", "sex"])["exposure"].to_dict()
    assert exposure == pytest.approx(
        {("u5mr", "total"): 10_250, ("u5mr", "female"): 1000, ("10q5", "total"): 2500}
    )


def test_rows_in_un_igmes_layouts_keep_its_rules():
    rows = read_inputs(as_export(registered()), births=births(200)).rows
    assert (rows.loc[rows["value"] == 0, "reason"] == ZERO_REASON).all()
    fitted = with_data_model(included(rows, "u5mr"))
    assert fitted["sampling_variance"].to_numpy() == pytest.approx(0.01)
    assert set(fitted["value"]) == {5, 10, 15}


def test_the_posterior_is_the_gamma_of_a_poisson_count():
    """In the middle of the period the slope hardly matters, and the prior is flat in the rate."""
    run = estimate(registered(), births=births(200), config={"sampling": {"draws": 400}})
    exact = stats.gamma(DEATHS.sum() + 1, scale=1000 / 6800).ppf([0.5, 0.05, 0.95])
    found = [medians(run, column=column)[2007] for column in ("median", "lower", "upper")]
    assert found[0] == pytest.approx(exact[0], rel=0.05)
    assert found[1:] == pytest.approx(exact[1:], rel=0.12)
    assert run.observations["include"].all() and not labels(run)
    assert not medians(run, column="projected").loc[1990:].any()


@pytest.mark.parametrize("with_errors", [False, True])
def test_without_births_the_counts_are_inferred(with_errors):
    table = registered().assign(se=5 * np.sqrt(DEATHS) if with_errors else np.nan)
    run = estimate(table, indicators=["u5mr"])
    assert medians(run)[2007] == pytest.approx(5, rel=0.1)  # 7.5 without the zeros
    assert ("births guessed" in labels(run)) != with_errors


def test_what_cannot_be_counted_is_called_biased():
    survey = series([2003.5, 2008.5, 2013.5], [40, 0, 30], source="DHS", method="direct", end=2016)
    table = pd.concat([registered(DEATHS + 4, 2000), survey.assign(area="B")])
    run = estimate(table, indicators=["u5mr"])
    found = {(c["area"], c["label"]) for c in run.info["cautions"] if "biased" in c["message"]}
    assert found == {("A", "errors not known"), ("B", "zeros left out")}


@pytest.mark.parametrize(("born", "reason"), [(50_000, UNLIKELY_ZERO), (None, ZERO_REASON)])
def test_zeros_that_stand_for_missing_years_are_left_out(born, reason):
    values = np.where((YEARS < 1995) | (YEARS == 2010.5), 0, np.linspace(60, 20, 34))
    rows = read_inputs(series(YEARS, values, error=np.nan), births=born and births(born)).rows
    assert list(rows["reason"]) == list(np.where(values == 0, reason, ""))


def test_an_area_with_no_deaths_at_all_is_estimated_with_a_caution():
    run = estimate(registered(0 * DEATHS), births=births(10))
    assert 1 < medians(run)[2007] < 6 and "rests on the prior" in labels(run)


def test_years_are_used_or_unused_with_their_period():
    table = pd.concat(
        [registered(DEATHS + DEATHS[::-1], indicator="u5mr"), registered(indicator="nmr")]
    )
    found = pyb3.check(table, births=births(200))
    assert found.observations["include"].all() and "34 missing standard errors are those" in str(
        found
    )
    rows = pyb3.check(table, births=births(200), indicators=["u5mr"]).observations
    assert (rows["include"] == (rows["indicator"] == "u5mr")).all()


def test_periods_are_shared_and_keep_every_death():
    table = pd.concat(
        [registered(10 * DEATHS, 2000, indicator="u5mr"), registered(DEATHS, 2000, indicator="nmr")]
    )
    rows = read_inputs(table, births=births(2000)).pooled_rows
    deaths = (rows["value"] * rows["exposure"] / 1000).groupby(rows["indicator"]).sum()
    assert deaths.to_dict() == pytest.approx({"u5mr": 330, "nmr": 33})
    own, other = included(rows, "u5mr"), included(rows, "nmr")
    assert list(own["year"]) == list(other["year"]) and own["interval"].sum() == 34
    assert len(own) == 3 and (own["se"] / own["value"]).max() < 0.11


@pytest.mark.slow
def test_every_indicator_and_loess_keep_the_years_without_deaths():
    parts = {("u5mr", "total"): DEATHS[::-1] + DEATHS, ("nmr", "total"): DEATHS}
    parts |= {("imr", "total"): DEATHS + (DEATHS[::-1] > 0), ("10q5", "total"): DEATHS}
    table = pd.concat(registered(d, 500, indicator=i, sex=s) for (i, s), d in parts.items())
    girls = 1 * (DEATHS > 0)
    by_sex = {"male": (parts["u5mr", "total"] - girls, 256), "female": (girls, 244)}
    table = pd.concat(
        [table, *(registered(*v, indicator="u5mr", sex=s) for s, v in by_sex.items())]
    )
    run = estimate(table, births=births(500))
    for indicator, deaths in {"u5mr": 66, "imr": 55, "nmr": 33, "10q5": 33}.items():
        assert medians(run, indicator)[2007] == pytest.approx(deaths / 17, rel=0.15)
    assert medians(run, sex="male")[2007] > 1.2 * medians(run, sex="female")[2007]
    assert not medians(run, "nmr", column="projected")[2023]
    with pytest.warns(pyb3.Pyb3Warning):
        smooth = pyb3.loess(table, births=births(500), bootstrap=0, workers=1)
    assert medians(smooth)[2007] == pytest.approx(66 / 17, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("born", "first_year"), [(200, 1990), (2000, 1990), (20_000, 2010)])
def test_intervals_cover_the_simulated_truth(born, first_year):
    simulated = registered_areas(16, born, seed=1, first_year=first_year)
    run = estimate(simulated.observations, births=simulated.births, indicators=["nmr"])
    found = accuracy(run.estimates.query("year > 1990"), simulated.truth)
    # So few areas leave an error of about 4 points. benchmarks/coverage.py measures it closely.
    assert 0.8 < found["coverage"] < 0.98 and abs(found["bias"]) < 0.07


def test_counts_through_direct_keep_their_years_and_their_flat_trend():
    counts = pd.DataFrame({"area": "A", "year": YEARS.astype(int), "births": 200})
    counts = counts.assign(deaths_0=[1, 0, 1, 1] * 8 + [1, 1], deaths_1_4=[0, 1, 0, 0] * 8 + [0, 0])
    rows = pyb3.direct_estimates(counts.assign(population_0=200, population_1_4=800)).observations
    run = estimate(rows, indicators=["u5mr"])
    assert medians(run).loc[1990:].to_numpy() == pytest.approx(np.full(34, 5), rel=0.15)
    assert not medians(run, column="projected").loc[1990:].any()
