import numpy as np
import pytest

from pyb3.fitting.native.chain import Chain
from pyb3.fitting.native.moves import Smoothing
from pyb3.jags.diagnostics import mean_ess


def test_areas_that_are_nearly_alike_still_mix_and_have_their_closed_form():
    """Each area has the prior N(0, 0.001^2), far narrower than its steps, and one observation."""
    chain = Chain({"smoothing_mean": 0, "smoothing_spread": 1e-3}, {".RNG.seed": 1})
    chain.start(smoothing_mean=[0], smoothing_spread=[1], x=np.zeros(50))
    smoothing = Smoothing("x", -8, 7, (0, 1), 5)
    chain.sweep = lambda: smoothing.update(chain, lambda x: -((1e3 * x - 1) ** 2) / 2)
    draws = 1e3 * chain.sample(300, {"x": 1})["x"][:, 20:]
    assert (draws.mean(), draws.var()) == pytest.approx((0.5, 0.5), abs=0.04)
    assert np.median(mean_ess(draws)) > 60
