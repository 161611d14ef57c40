import numpy as np
import pytest
from scipy import stats

from pyb3.draws import quantiles
from pyb3.fitting.innovations import with_innovations

LOADINGS = np.tril(np.ones((6, 5)), -1)  # a random walk that starts after the first year


def walked(seed, sds=0.3, means=None):
    scores = np.random.default_rng(seed).normal(size=(4, 500, 5))
    if means is None:  # a posterior without noise of its own
        means = 0.2 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000).reshape(4, 500, 1)
    sds = np.broadcast_to(sds, scores.shape)
    return with_innovations(means + np.zeros(6), LOADINGS, sds, scores), (sds * scores) @ LOADINGS.T


@pytest.mark.parametrize("seed", range(5))
def test_the_median_and_bounds_are_the_exact_ones_whatever_the_seed(seed):
    sds = np.sqrt(0.2**2 + 0.3**2 * np.arange(6))
    exact = np.outer(stats.norm.ppf([0.5, 0.05, 0.95]), sds)
    assert quantiles(walked(seed)[0]) == pytest.approx(exact, abs=0.002)  # without: about 0.03


def test_steps_of_unlike_sizes_give_the_quantiles_of_their_mixture():
    sds = np.where(np.arange(500) % 2, 0.05, 1)[:, None]
    upper = quantiles(walked(1, sds, np.zeros((4, 500, 1)))[0])[2, 1]
    assert upper == pytest.approx(stats.norm.ppf(0.9), abs=0.03)


def test_each_draw_keeps_its_own_steps():
    curves, steps = walked(1, means=np.zeros((4, 500, 1)))
    assert (curves[..., 0] == 0).all() and np.abs(curves - steps).max() < 0.1
