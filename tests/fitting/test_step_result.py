import numpy as np
import pandas as pd

from pyb3.fitting.step_result import Curve, StepResult

CURVE = Curve(np.array([2000.5, 2001.5]), np.array([[[80, 20], [70, 10], [200, 90]]]))


def test_the_median_is_interpolated_on_the_log_scale_within_the_curves_calendar_years():
    found = CURVE.median_at(np.array([1999.9, 2000, 2001, 2002, 2002.1]))
    np.testing.assert_allclose(found, [np.nan, 80, 40, 20, np.nan])


def test_a_result_is_cut_to_the_wanted_areas_and_the_end_year():
    result = StepResult("u5mr", failures={"A": ["x"], "B": ["y"]})
    result.curves["u5mr"] = {"A": CURVE, "B": CURVE}
    result.tables["t"] = [pd.DataFrame({"area": list("AAB"), "year": [2000.5, 2001.5, 2000.5]})]
    result.restrict(["A"], 2000)
    assert {a: c.draws.tolist() for a, c in result.curves["u5mr"].items()} == {
        "A": [[[80], [70], [200]]]
    }
    assert result.tables["t"][0].to_numpy().tolist() == [["A", 2000.5]]
    assert list(result.failures) == ["A"]
