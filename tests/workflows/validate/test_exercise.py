"""The tables of a validation, from forecasts simple enough to work by hand."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pyb3.workflows.validate.exercise import Contender, Exercise, measure_table, predictions
from pyb3.workflows.validate.split import is_left_out


@dataclass
class Steady:
    """100 in 1990, falling at `pace` percent a year, with 90% bounds 0.9 points either side."""

    pace: float

    def rates(self, area, years):
        paces = self.pace + np.linspace(-1, 1, 21)[:, None]
        return 100 * np.exp(-paces / 100 * (years - 1990.5))

    def point(self, area, years):
        return self.rates(area, years)[10]

    def observations(self, area, rows):
        return self.rates(area, rows["year"].to_numpy())


@pytest.fixture(scope="module")
def exercise():
    """The data to 2010 gave a pace of 2%, and all the data give 3%."""
    left_out = pd.DataFrame({"area": "A", "year": [2000.5, 2011.0], "value": [95, 60]})
    left_out = left_out.assign(series="DHS 2014", source_type="DHS Direct", survey_year=2014)
    contenders = [Contender("b3", 0.5, training=Steady(2), updated=Steady(3))]
    return Exercise("u5mr", 2011, SimpleNamespace(seed=1), None, ["A"], left_out, contenders)


@pytest.fixture(scope="module")
def measured(exercise):
    table = measure_table(exercise, predictions(exercise))
    return table.set_index(["target", "period", "measure"])["value"].sort_index()


def test_left_out_observations_are_predicted_by_the_training_fit(exercise, measured):
    first = predictions(exercise).loc[0, ["median", "lower", "upper"]]
    assert list(first) == pytest.approx(100 * np.exp([-0.2, -0.29, -0.11]))
    early, late = (measured["observations", period] for period in ("up to 2010", "after 2010"))
    assert early["mean_error"] == pytest.approx(95 - 100 * np.exp(-0.2))
    assert late["mean_error"] == pytest.approx(60 - 100 * np.exp(-0.41))
    assert (early["percent_above"], late["percent_above"], late["percent_below"]) == (100, 0, 0)


@pytest.mark.parametrize(("period", "years"), [("2005", 15), ("2010", 20)])
def test_the_updated_estimate_is_held_against_the_training_one(measured, period, years):
    found = measured["u5mr", period]
    assert found["mean_error"] == pytest.approx(
        100 * (np.exp(-0.03 * years) - np.exp(-0.02 * years))
    )
    assert (found["percent_below"], found["percent_above"]) == (100, 0)
    # The interval is 1.8 points of pace wide, and is missed by 0.1.
    assert found["mean_interval_score"] == pytest.approx((0.018 + 20 * 0.001) * years)


def test_a_faster_fall_is_a_higher_rate_of_reduction(measured):
    found = measured["arr", "1990-2010"]
    assert found["mean_error"] == pytest.approx(1)
    assert (found["percent_below"], found["percent_above"]) == (0, 100)
    assert found["mean_interval_score"] == pytest.approx(1.8 + 20 * 0.1)


def test_a_series_is_left_out_by_its_fieldwork_and_registration_by_its_date():
    rows = pd.DataFrame(
        {"survey_year": [2005.9, 2006, np.nan, np.nan], "year": [1990, 1990, 2005.5, 2006]}
    )
    assert list(is_left_out(rows, 2006)) == [False, True, False, True]
