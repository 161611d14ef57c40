import numpy as np
import pytest

from pyb3.fitting import splines
from pyb3.indicators.under_five.projection import held_constant, pooling_distribution, project


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_projection_follows_the_pooling_recursion(weight):
    basis = splines.SplineBasis.for_years(1990, 2000)
    line = np.tile(-0.2 * np.arange(basis.size), (100_000, 1))
    line[:, -1] = 50  # drawn again, so it must leave no trace
    far = basis.centres[-2] + 2.5 * np.array([1, 2])
    settings = {"weight": weight, "pooling_mean": -0.08, "pooling_sd": 0.1}
    curves = project(
        line, np.full(len(line), 0.04), basis, far, rng=np.random.default_rng(1), **settings
    )
    # At knots, a change of the spline is (gamma_1 + 4 gamma_2 + gamma_3) / 6.
    keep, steps = 1 - weight, np.arange(1, 4)
    means = -0.08 + (-0.2 + 0.08) * keep**steps
    variances = 0.1**2 + (0.04**2 - 0.1**2) * keep**steps
    loadings = np.array([1 + 4 * keep + keep**2, 4 + keep, 1]) / 6
    change = np.diff(curves).ravel()
    assert change.mean() == pytest.approx(means @ [1, 4, 1] / 6, abs=1e-3)
    assert change.var() == pytest.approx(loadings**2 @ variances, rel=0.02)


def test_the_pooling_distribution_is_that_of_the_areas_median_changes():
    first = np.array([[[0, -1, -3], [0, -1, -3], [0, 50, 50]]])  # medians: -1 and -2
    found = pooling_distribution([first, np.array([[[0, -6]]])])
    assert found == pytest.approx({"pooling_mean": -2, "pooling_sd": 7**0.5}, rel=1e-5)


def test_held_constant_moves_each_year_to_the_median_of_the_start():
    draws = np.array([[[5, 4, 3], [5, 4, 2], [5, 7, 9]]])
    held = held_constant(draws, np.array([2000.5, 2001.5, 2002.5]), 2001.9)
    assert held.tolist() == [[[5, 4, 4], [5, 4, 3], [5, 7, 10]]]
