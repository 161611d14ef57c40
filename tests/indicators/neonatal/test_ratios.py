import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

import pyb3
from pyb3.indicators.neonatal.ratios import area_ratios
from pyb3.inputs.observations.pairing import paired_with_under_five
from tests.support import (
    series,
)

YEARS = np.arange(1990.5, 2000)


def ratios(nmr, u5mr, births=None, latest_births=1e6, specification=2018):
    table = pd.concat([nmr.assign(indicator="nmr"), u5mr.assign(indicator="u5mr")])
    rows = paired_with_under_five(pyb3.check(table).observations, "nmr")
    return area_ratios(rows, rows["under_five"].to_numpy(), births, latest_births, specification)


def test_the_stochastic_error_is_that_of_the_papers_simulation():
    rng = np.random.default_rng(1)
    deaths = rng.poisson(20_000 * 0.03, 100_000)
    simulated = logit(rng.binomial(deaths, 0.4) / deaths).std()
    births = pd.DataFrame({"area": ["A"], "year": 2000.5, "births": 20_000})
    rows = ratios(series([2000.5], 12, error=np.nan), series([2000.5], 30), births)
    assert rows["sampling_variance"].item() ** 0.5 == pytest.approx(simulated, rel=0.01)


@pytest.mark.parametrize(
    ("source", "births", "specification", "error"),
    [
        ("DHS", 1e6, 2018, 0.13),
        ("MICS", 2e4, 2018, 0.21),
        ("SVR", 1e6, 2018, 0.2),
        ("MICS", 2e4, 2015, 0.1),
    ],
)
def test_default_errors(source, births, specification, error):
    nmr, u5mr = (
        series([2000.5], v, source=source, method="direct", end=2005, error=np.nan)
        for v in (12, 30)
    )
    assert ratios(nmr, u5mr, None, births, specification)[
        "sampling_variance"
    ].item() == pytest.approx(error**2)


def test_noisy_years_are_merged_backwards():
    rows = ratios(series(YEARS, 5, error=30**-0.5), series(YEARS, 10))
    assert list(rows["year"]) == pytest.approx([1991, 1994, 1998])  # 2, 4 and 4 years of 30 deaths
    assert list(rows["variation"] ** -2) == pytest.approx([60, 120, 120])


@pytest.mark.parametrize(
    ("partner_year", "variance"), [(2000.5, 0.01 / 0.6), (1980.5, 0.01 / 0.36)]
)
def test_an_unpaired_nmr_has_a_larger_error_than_a_paired_one(partner_year, variance):
    """With U5MR fixed, the derivative of log(N / (U - N)) by log N is 1 / (1 - N / U)."""
    survey = {"source": "DHS", "method": "direct"}
    nmr = series([2000.5], 12, error=0.1, end=2002, indicator="nmr", **survey)
    u5mr = series([partner_year], 30, end=int(partner_year) + 2, indicator="u5mr", **survey)
    rows = paired_with_under_five(pyb3.check(pd.concat([nmr, u5mr])).observations, "nmr")
    is_paired = partner_year == 2000.5
    (row,) = area_ratios(rows, np.array([33 if is_paired else 30]), None, 1e6, 2018).itertuples()
    assert row.log_observed == pytest.approx(np.log(12 / 18))
    assert row.sampling_variance == pytest.approx(variance)
    assert row.fitted == (33 if is_paired else 30)


@pytest.mark.parametrize(
    ("births", "errors"), [(25_000, [13, 16, 14, 16, 20]), (24_999, [26, 21, 24, 22, 20])]
)
def test_the_table_of_default_errors_of_2018(births, errors):
    sources = ["DHS", "MICS", "Other DHS", "Census", "VR"]
    rows = pd.DataFrame({"source": sources, "source_type": sources, "area": "A", "year": 2000.5})
    rows = rows.assign(value=12.0, se=np.nan, under_five=30.0, interval=1)
    found = area_ratios(rows, np.full(5, 30.0), None, births, 2018)
    assert list(100 * found["sampling_variance"] ** 0.5) == pytest.approx(errors)
    assert list(found["error_group"]) == ["DHS", "MICS", "Other DHS", "Others", "VR"]


def test_only_registration_has_a_floor_on_its_error():
    for source, variance in (("VR", 0.025**2), ("DHS", 0.01**2 / 0.6)):
        kind = {"source": source, "method": "direct", "end": 2002, "error": 0.01}
        rows = ratios(series([2000.5], 12, **kind), series([2000.5], 30, **kind))
        assert rows["sampling_variance"].item() == pytest.approx(variance)


def test_merged_years_are_weighted_by_births_and_never_span_a_gap():
    years, rates, deaths = [1990.5, 1992.5, 1993.5], np.array([5, 4, 8]), np.array([9, 12, 8])
    rows = ratios(series(years, rates, error=deaths**-0.5), series(years, np.array([10, 10, 14])))
    # The last two years have 3,000 and 1,000 births.
    expected = [[1990.5, 5, 10], [1992.75, 5, 11]]
    np.testing.assert_allclose(rows[["year", "value", "under_five"]], expected)
