import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyb3 import InputError
from pyb3.logquad.infant import infant_mortality


def by_hand(q5, k):
    """q(28d) and q(12m) for both sexes, from the two rows of the paper's Table 2."""
    x = np.log(q5)
    return (
        np.exp(-2.2961 + 0.2325 * x - 0.0853 * x**2 - 0.3693 * k),
        np.exp(-0.5591 + 0.8202 * x - 0.0212 * x**2 - 0.0846 * k),
    )


@pytest.mark.parametrize(("k", "held"), [(-0.7, -0.7), (1.2, 1.2), (3, 1.5), (-1.4, -1.1)])
def test_k_is_matched_to_neonatal_mortality_within_its_range(k, held):
    assert infant_mortality(0.1, by_hand(0.1, k)[0]) == pytest.approx(by_hand(0.1, held)[1])


def test_k_is_zero_without_neonatal_mortality():
    q5 = np.random.default_rng(1).uniform(0.003, 0.2, (7, 5, 1000)).T
    np.testing.assert_allclose(infant_mortality(q5), by_hand(q5, 0)[1])


def test_shapes_broadcast_and_nan_passes_through():
    result = infant_mortality([[0.05], [np.nan]], [0.02, np.nan, 0.0])
    assert np.isnan(result).tolist() == [[False, True, False], [True] * 3]
    assert infant_mortality(np.empty((0, 3))).shape == (0, 3)


def test_boys_die_earlier_at_one_level():
    assert infant_mortality(0.05, sex="male") > infant_mortality(0.05, sex="female")


@given(st.floats(0, 1), st.floats(0, 1))
def test_the_three_rates_stay_in_order(q5, share):
    assert q5 * share <= infant_mortality(q5, q5 * share) <= q5


def test_rates_per_thousand_are_refused():
    with pytest.raises(InputError, match="probabilities"):
        infant_mortality([45.0])
