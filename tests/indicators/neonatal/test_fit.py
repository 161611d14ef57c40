import numpy as np
import pandas as pd
import pytest
from scipy.special import logit

from pyb3.config import Sampling
from pyb3.indicators.neonatal.design import NeonatalArea, NeonatalDesign, expected_log_ratio
from pyb3.indicators.neonatal.fit import NeonatalRun, share_without_data
from tests.hyperparameters import NEONATAL


def test_the_expected_ratio_is_flat_up_to_the_cut_point():
    found = expected_log_ratio(np.array([5, 35, 35 * np.e**2]), NEONATAL)
    assert found == pytest.approx([0.2, 0.2, 0.2 - 2 * 0.6])


def test_the_random_walk_goes_on_before_and_after_the_data():
    # The fitted knots run from 1986.25 to 2003.75. These years are 4 and 2 knots beyond each end.
    years = np.array([1976.25, 1981.25, 1996.25, 2008.75, 2013.75])
    area = NeonatalArea("A", pd.DataFrame({"year": [1995, 2000]}), years, np.full(5, 20))
    run = NeonatalRun(NeonatalDesign([area], False, NEONATAL), None, Sampling(), 1)
    nodes = {
        "coefficient": np.tile([-0.3, 0, 0, 0.1, 0.1, 0.1, 0, 0.4], (2, 10_000, 1)),
        "log_step_variance": np.full((2, 10_000, 1), np.log(0.01)),
    }
    multiplier = logit(run._curves(nodes)["share"]) - 0.2
    np.testing.assert_allclose(multiplier.mean(axis=(0, 1)), [-0.3, -0.3, 0.1, 0.4, 0.4], atol=5e-3)
    # At a knot the spline is (a + 4 b + c) / 6: the last two steps count 5/6 and 1/6.
    steps = np.array([3, 1, 0, 1, 3]) + np.array([1, 1, 0, 1, 1]) * 26 / 36
    np.testing.assert_allclose(multiplier.var(axis=(0, 1)), 0.01 * steps, rtol=0.04, atol=1e-12)


@pytest.mark.parametrize(
    ("fixed", "step_variance"), [({}, np.exp(-4)), ({"log_step_variance": -3}, np.exp(-3))]
)
def test_an_area_without_data_gets_a_level_and_a_walk_from_their_priors(fixed, step_variance):
    years = np.array([1991.25, 2001.25, 2010])
    area = NeonatalArea("A", None, years, np.full(3, 20))
    share = share_without_data(area, NEONATAL | fixed, Sampling(chains=2, draws=10_000), 1)
    multiplier = logit(share.reshape(-1, 3)) - 0.2
    # There are 11 knots. The years are at the second and the sixth.
    loadings = np.zeros((2, 11))
    loadings[0, :3] = loadings[1, 4:7] = np.array([1, 4, 1]) / 6
    walk = (loadings - 1 / 11) @ np.tri(11)
    expected = 0.25**2 + step_variance * walk @ walk.T
    np.testing.assert_allclose(np.cov(multiplier[:, :2].T), expected, rtol=0.03, atol=2e-3)
    np.testing.assert_allclose(multiplier.mean(axis=0), 0, atol=0.01)
