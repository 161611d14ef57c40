from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pyb3.demography.additions import Additions
from pyb3.demography.cohorts import _FRACTIONS, _representative_weeks


@pytest.mark.parametrize("power", range(6))
def test_three_weeks_have_the_moments_of_all_the_weeks(power):
    found = sum(weight * fraction**power for fraction, weight in _representative_weeks())
    assert found == pytest.approx(np.mean(_FRACTIONS**power), rel=1e-12)


def test_a_period_takes_each_year_by_its_overlap():
    rates = SimpleNamespace(_rates=lambda *_: pd.Series([10.0, 40], index=[2000.5, 2001.5]))
    dates, lengths = np.array([2001, 2001.5, 2003, 2000.5]), np.array([5, 2, 2, 1])
    found = Additions.mean_over(rates, "A", "u5mr", dates, lengths)
    assert found == pytest.approx([50 / 5, (5 + 40) / 2, 0, 0])
