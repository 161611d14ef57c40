import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyb3.demography.splits import by_sex, child_probability, log_under_five_ratio

BOYS = 1.05 / 2.05


@given(*[st.floats(1e-4, 0.95)] * 2, *[st.floats(0.3, 3)] * 2)
def test_the_sexes_recombine_to_the_total(q1, q4, infant_ratio, child_ratio):
    rates = by_sex(*map(np.array, (q1, q4, infant_ratio, child_ratio)))
    for name, total in (("imr", q1), ("u5mr", 1 - (1 - q1) * (1 - q4))):
        assert BOYS * rates[name][0] + (1 - BOYS) * rates[name][1] == pytest.approx(total)
    assert all(0 < rate < 1 for rates_by_sex in rates.values() for rate in rates_by_sex)
    if max(q1, q4) < 0.4:
        assert np.divide(*rates["4q1"]) == pytest.approx(child_ratio)


def test_a_split_by_hand():
    # Boys die with 0.12 and then 0.05, and girls with 0.10 and then 0.04.
    q1 = BOYS * 0.12 + (1 - BOYS) * 0.1
    q4 = child_probability(q1, BOYS * 0.164 + (1 - BOYS) * 0.136)
    rates = by_sex(q1, q4, 1.2, 1.25)
    expected = [[0.12, 0.1], [0.05, 0.04], [0.164, 0.136]]
    np.testing.assert_allclose([rates[name] for name in ("imr", "4q1", "u5mr")], expected)
    found = log_under_five_ratio(q1, q4, np.log(1.2), np.log(1.25))
    assert found == pytest.approx(np.log(0.164 / 0.136))
