"""The moves keep densities whose closed forms are known. Each cell is a chain of its own."""

import numpy as np
import pytest
from scipy import stats

from pyb3.fitting.native.chain import Chain, beyond

CELLS = 4000


def last_state(sweep, start, data=None):
    chain = Chain(data or {}, {".RNG.seed": 1})
    chain.start(x=np.full(CELLS, start))
    chain.sweep = lambda: sweep(chain)
    chain.tune(100)
    return chain.sample(200, {"x": 1})["x"][0, -1]


@pytest.mark.parametrize("scale", ["plain", "log"])
def test_a_walk_keeps_its_density_up_to_both_limits(scale):
    def sweep(chain):
        chain.walk("x", lambda x: -(x**2) / 2, (0, 2), prior=lambda x: x / 2, scales=[scale])

    exact = stats.truncnorm(-0.5, 1.5, 0.5)
    assert stats.kstest(last_state(sweep, 0.01), exact.cdf).pvalue > 0.01


def test_a_refresh_reaches_a_limit_that_fresh_draws_would_never_pass():
    def sweep(chain):
        chain.nodes["x"] = chain.refresh("x", chain.nodes["x"], lambda z: beyond(z, 5, np.inf))

    assert stats.kstest(last_state(sweep, 4.9), stats.truncnorm(5, np.inf).cdf).pvalue > 0.01


def test_a_node_among_the_data_is_held():
    def sweep(chain):
        chain.walk("x", lambda x: -x, (0, 9))

    assert (last_state(sweep, 1, {"x": 3}) == 3).all()


def test_a_limit_costs_nothing_inside_and_all_outside():
    assert np.exp(beyond(np.array([-0.001, 0, 0.5, 1, 1.001]), 0, 1)).tolist() == [0, 1, 1, 1, 0]
