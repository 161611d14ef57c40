import numpy as np
import pandas as pd
import pytest

from pyb3.indicators.older_children.regression import has_enough_data, regress


def test_the_regression_recovers_its_regional_terms():
    under_five = np.geomspace(10, 200, 24)
    areas = [f"{'NS'[i % 2]}{i % 8}" for i in range(24)]
    older = 0.1 * under_five**1.1 * np.where([area[0] == "S" for area in areas], 1.5, 1)
    regions = {area: {area[0], "WORLD"} for area in areas}
    line = regress(pd.DataFrame({"area": areas, "u5mr": under_five, "10q5": older}), regions)
    assert np.exp(line.log_rate(np.array(50.0), {"S", "WORLD"})) == pytest.approx(0.15 * 50**1.1)


def test_the_residual_sd_is_that_of_ordinary_least_squares_on_the_areas():
    logs, residuals = np.arange(1.0, 6), np.array([0.1, -0.2, 0, 0.2, -0.1])
    table = pd.DataFrame({"area": list("ABCDE"), "u5mr": np.exp(logs)})
    table["10q5"] = np.exp(-1 + 0.9 * logs + residuals)
    # A region of two areas, and one of all, get no term. Repeating years adds no information.
    regions = {area: {"all", "pair" if area in "AB" else area} for area in "ABCDE"}
    line = regress(pd.concat([table] * 3), regions)
    assert (line.intercept, line.slope) == pytest.approx((-1, 0.9)) and not line.regional_terms
    assert line.residual_sd == pytest.approx(np.sqrt(0.1 / 3))
    assert list(regress(table, {area: {"three"} for area in "ABC"}).regional_terms) == ["three"]


@pytest.mark.parametrize(
    ("years", "enough"), [([0, 1, 2, 10], True), ([0, 1, 2, 9.9], False), ([0, 5, 20], False)]
)
def test_b3_needs_four_observations_over_ten_years(years, enough):
    assert has_enough_data(1990 + pd.Series(years)) == enough
