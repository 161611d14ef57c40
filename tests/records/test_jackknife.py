import numpy as np
import pytest

from pyb3.records.exposure import AGE_EDGES
from pyb3.records.survey import RULES, LifeTable


def test_two_strata_by_hand():
    totals = np.ones((2, 4, len(AGE_EDGES) - 1))
    totals[0] *= np.array([1, 3, 2, 2])[:, None]
    totals[1] *= 1000
    q, se = LifeTable(totals, np.array([0, 0, 1, 1]), RULES["exposure"]).probability(12, 60)
    # Without a cluster of the first stratum, the other counts twice: 10 or 6 deaths, for 8.
    whole, more, fewer = 1 - np.exp(-48 * np.array([8, 10, 6]) / 4000)
    assert q == pytest.approx(whole)
    assert se**2 == pytest.approx(((more - whole) ** 2 + (fewer - whole) ** 2) / 2)
