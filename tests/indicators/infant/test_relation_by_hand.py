import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from pyb3.indicators.infant.relation import related_infant_mortality


def test_two_years_give_the_shrunken_slope_between_them():
    levels = 100 * np.exp([0, -0.6])
    relation = pd.DataFrame({"year": [2000, 2010], "u5mr": levels, "imr": levels * expit([0, 0.3])})
    weight = 1 / (1 + np.exp(2))  # of the other year, two bandwidths away
    spread = weight * (1 - weight) * 0.6**2
    slope = -0.5 * spread / (spread + 0.03**2)
    found = related_infant_mortality(np.array([100.0, 200]), np.array([2000, 2000]), relation)
    assert found == pytest.approx([50, 200 * expit(slope * np.log(2))])
