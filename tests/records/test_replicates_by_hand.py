import numpy as np
import pandas as pd
import pytest

from pyb3.records.exposure import lacks_days
from pyb3.records.jackknife import Jackknife


def test_the_rest_of_a_stratum_stands_for_the_cluster_left_out():
    totals = np.array([1.0, 10, 2, 20, 6]).reshape(1, 5, 1)
    jackknife = Jackknife(totals, np.array([0, 1, 0, 1, 0]))
    sums = jackknife.sums[0]
    assert sums.ravel() == pytest.approx([39, 42, 49, 40.5, 29, 34.5])
    # A total's variance is n times the sample variance, summed over the strata.
    assert jackknife.error(sums) == pytest.approx([np.sqrt(3 * 7 + 2 * 50)])


def test_a_replicate_without_the_only_event_has_none():
    totals = np.array([0.25, 0]).reshape(1, 2, 1)
    assert Jackknife(totals, np.zeros(2)).sums.ravel().tolist() == [0.25, 0, 0.5]


def test_only_a_death_somewhere_in_the_first_month_lacks_its_day():
    births = pd.DataFrame(
        {"dead": [True, True, True, False], "earliest": [0, 0, 1, 0], "latest": [1, 0.03, 2, 1]}
    )
    assert lacks_days(births).tolist() == [True, False, False, False]
