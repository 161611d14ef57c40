from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit

from pyb3.config import Sampling
from pyb3.fitting import splines
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.infant.b3_ratio import InfantRun, infant_problem
from pyb3.indicators.under_five.design import Design
from tests.hyperparameters import B3
from tests.support import (
    area_design,
    series,
)

YEARS = np.arange(1986.5, 1998)


def ratio_design(table):
    area = area_design(table)
    return replace(area, rows=area.rows.assign(under_five=50.0))


@pytest.mark.slow
def test_the_ratio_model_covers_simulated_truth():
    rng, inside = np.random.default_rng(2), []
    basis = splines.SplineBasis.for_years(1985.5, YEARS[-1])
    for seed in range(30):
        wiggle = splines.difference_inverse(basis.size, 2) @ rng.normal(0, 0.1, basis.size - 2)
        truth = basis.matrix(YEARS) @ (rng.normal(1, 0.4) + wiggle)
        area = ratio_design(
            series(YEARS, 50 * expit(truth) * rng.lognormal(0, 0.03, 12), error=0.03)
        )
        design, model = (
            Design("imr", [area], B3, 0.1),
            shipped_model("infant", "blocked"),
        )
        run = InfantRun(
            design, None, model, YEARS, 0, Sampling(chains=2, draws=100, rhat=1.2), seed
        )
        lower, upper = np.quantile(run.fit().curves["logit_share"], [0.05, 0.95], axis=(0, 1))
        inside.append((lower < truth) & (truth < upper))
    assert 0.82 < np.mean(inside) < 0.97


def test_the_tangent_touches_the_log_share_where_the_data_are():
    design = Design("imr", [ratio_design(series(YEARS, 30, error=0.025))], B3)
    data = infant_problem(design, shipped_model("infant", "blocked"), 2, 1).data
    # At a share of 0.6, d log(share) / d logit(share) is 0.4.
    np.testing.assert_allclose(data["tangent_slope"], 0.4, rtol=2e-3)
    line = data["tangent_intercept"] + data["tangent_slope"] * np.log(0.6 / 0.4)
    np.testing.assert_allclose(line, np.log(0.6), atol=1e-5)


def test_draws_are_weighted_by_the_files_own_ratio_and_need_a_share_of_1_percent():
    run = InfantRun(None, None, None, YEARS, 0, Sampling(), 1)
    shares = np.array([0.5, 0.011, 0.009])
    nodes = {
        "coefficient": np.tile(np.log(shares / (1 - shares))[None, :, None], 6),
        "log_weight": np.log([[[2], [8], [4]]]),
    }
    np.testing.assert_allclose(run._weights(nodes), [[0.25, 1, 0]])
