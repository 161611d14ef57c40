import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pyb3.indicators.infant.sahel import estimate_intercepts, sahel_infant_mortality

UNDER_FIVE = 1000 * np.exp(-2)
REGIONAL_LOGIT = -0.13575839 - 2 * 0.24545062 + 4 * 0.20760623


def paired(residuals, **columns):
    rows = pd.DataFrame(
        [(area, r) for area, own in residuals.items() for r in own], columns=["area", "residual"]
    )
    rows["value"] = UNDER_FIVE * expit(REGIONAL_LOGIT + rows["residual"])
    kind = {"under_five": UNDER_FIVE, "method": "direct", "source_type": "DHS Direct"}
    return rows.assign(**kind | columns)


def test_the_equation():
    found = sahel_infant_mortality(np.array(UNDER_FIVE), 0.3)
    assert found == pytest.approx(UNDER_FIVE * expit(REGIONAL_LOGIT + 0.3))


def test_two_areas_keep_the_mean_residuals_of_their_birth_histories():
    others = [{"method": "indirect"}, {"source_type": "VR"}, {"value": 200}]
    rows = [paired({"A": [0.1, 0.2, 0.6], "B": [-0.1]}), *(paired({"A": [1]}, **o) for o in others)]
    assert estimate_intercepts(pd.concat(rows, ignore_index=True)) == pytest.approx(
        {"A": 0.3, "B": -0.1}
    )


def test_three_areas_are_shrunk_by_their_sampling_variance():
    # Each mean has a sampling variance of 0.01, and the mean square of the means is 0.06.
    rows = paired({"A": [0.3, 0.5], "B": [-0.2, 0], "C": [0, 0.2]})
    expected = {"A": 0.4 * 5 / 6, "B": -0.1 * 5 / 6, "C": 0.1 * 5 / 6}
    assert estimate_intercepts(rows) == pytest.approx(expected)
