"""Expected NMR, the sex ratios' multipliers and the residuals, against values worked by hand."""

import numpy as np
import pandas as pd
import pytest

from pyb3.indicators.neonatal.design import NeonatalArea
from pyb3.indicators.neonatal.tables import expected_nmr, neonatal_residuals
from pyb3.indicators.sex_ratios.design import SexArea
from pyb3.indicators.sex_ratios.tables import multipliers, sex_residuals
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.residuals import b3_residuals
from tests.hyperparameters import SEX
from tests.support import area_design, series

ROW = {"area": "A", "series": "S", "source_type": "DHS Direct", "survey_year": 2005.0}
# f is 1.5 up to a U5MR of 25, and 1.5 / sqrt(4) = 0.75 at 100.
NEONATAL = {"intercept": np.log(1.5), "slope": -0.5, "cut_point": 25, "nonsampling_sd": {"D": 0.3}}
YEARS = np.array([2000.5, 2001.5])


def test_expected_nmr_on_both_sides_of_the_cut_point():
    area = NeonatalArea("A", None, YEARS, np.array([100, 10]))
    table = expected_nmr(area, NEONATAL, np.log([[[1.0], [1.2], [2.0]]]))
    assert list(table["expected"]) == pytest.approx([100 * 0.75 / 1.75, 10 * 1.5 / 2.5])
    assert list(table["area_effect"]) == pytest.approx([1.2, 1.2])
    assert expected_nmr(area, NEONATAL, None)["area_effect"].isna().all()


def test_a_neonatal_residual_is_of_the_ratio_to_later_deaths():
    row = {"indicator": "nmr", "year": 2000.5, "fitted": 100, "log_observed": np.log(2)}
    rows = pd.DataFrame([ROW | row | {"sampling_variance": 0.16, "error_group": "D"}])
    area = NeonatalArea("A", rows, YEARS, np.array([100, 10]))
    (found,) = neonatal_residuals(area, np.full((1, 3, 2), 0.5), NEONATAL).itertuples()
    assert (found.level, found.observed, found.fitted) == pytest.approx((100, 2, 1))
    assert found.standardised == pytest.approx(np.log(2) / 0.5)


def test_a_multiplier_is_the_sex_ratio_over_the_expected_one():
    fixed = SEX | {"coefficient": [np.log(1.2)] * 12 + [np.log(1.25)] * 10}
    row = {"indicator": "4q1", "year": 2000.9, "log_observed": np.log(1.1), "error_group": "D"}
    rows = pd.DataFrame([ROW | row | {"sampling_variance": 0.03**2}])
    area = SexArea("A", rows, YEARS[:1], np.array([[0.11, 0.045]]))
    spread = np.linspace(0.9, 1.1, 21).reshape(1, -1, 1)
    rates = {"imr": (0.132, 0.1), "4q1": (0.04, 0.04), "u5mr": (0.16672, 0.136)}
    table = multipliers(area, {k: (m * spread, f) for k, (m, f) in rates.items()}, fixed)
    assert list(table["level"]) == pytest.approx([110, 45, 150.05])
    # Under five, boys have 0.11973 + 0.88027 * 0.04992, and girls 0.09978 + 0.90022 * 0.03994.
    assert list(table["expected_ratio"]) == pytest.approx([1.2, 1.25, 1.2059], abs=2e-4)
    assert list(table["median"]) == pytest.approx([1.1, 0.8, 1.0166], abs=2e-4)
    assert list(table.iloc[0][["lower", "upper"]]) == pytest.approx([1.1 * 0.91, 1.1 * 1.09])
    (found,) = sex_residuals(area, table, {"nonsampling_sd": {"D": 0.04}}).itertuples()
    assert (found.fitted, found.standardised) == pytest.approx((1, np.log(1.1) / 0.05))


def test_b3_takes_off_the_bias_that_each_source_has():
    observations = [
        series([2000.5, 2001.5], 110, error=0.05),
        series([1990.5, 2005.5], 100, source="DHS", method="direct", end=2010.5, error=0.04),
        series([1999.5], 100, source="Census", method="household deaths", end=2000, error=0.05),
    ]
    area = area_design(pd.concat(observations))
    fixed = {
        "level_bias_mean": {"DHS Direct": 9, "Others Household Deaths": -0.26},
        "level_bias_sd": {"DHS Direct": 9},
        "nonsampling_sd": {"DHS Direct": 0.03, "Others Household Deaths": 0.12},
    }
    nodes = {
        "coefficient": np.full((1, 1, area.size), np.log(100)),
        "series_level_bias": np.full((1, 1, 1), 0.1),
        "series_slope_bias": np.full((1, 1, 1), 0.01),
    }
    table = b3_residuals(Design("u5mr", [area], fixed), nodes).set_index("year")
    by_hand = {2000.5: np.log(1.1) / 0.05, 1990.5: -0.2 / 0.05, 2005.5: -0.05 / 0.05, 1999.5: 2}
    assert table["standardised"][list(by_hand)].to_dict() == pytest.approx(by_hand)
    assert list(table["fitted"]) == pytest.approx([100] * 5)
