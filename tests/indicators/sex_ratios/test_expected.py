import numpy as np

from pyb3.indicators.sex_ratios.expected import LevelBasis, expected_log_ratio
from tests.hyperparameters import SEX


def test_the_expected_ratio_is_flat_at_both_ends():
    matrix = LevelBasis(np.log(0.12)).matrix(np.array([0.0005, 0.003, 0.02, 0.17, 0.6]))
    np.testing.assert_allclose(matrix.sum(axis=1), 1)
    np.testing.assert_allclose([*matrix[:2, 0], *matrix[3:, -1]], 1)


def test_a_knot_is_at_the_95th_percentile_and_the_others_are_0_3_apart_down_to_5_per_1000():
    basis = LevelBasis.for_probabilities(np.exp(np.linspace(-5.8, -1.8, 101)))
    assert (basis.top_knot, basis.size) == (-2, 12)
    assert LevelBasis.for_probabilities(np.array([0.002])).size == 4


def test_straight_coefficients_give_a_straight_line_between_the_flat_ends():
    knots = np.array([2, 3.5, 6])  # counted down from the top one
    for age, top, last, step in ((0, -2, 0.11, 0.01), (1, -2.6, 0.06, 0.02)):
        found = expected_log_ratio(SEX, age, np.exp(top - 0.3 * knots))
        np.testing.assert_allclose(found, last + step * knots, atol=1e-6)
