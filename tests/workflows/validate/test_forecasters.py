from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from pyb3.fitting.step_result import Curve
from pyb3.indicators.under_five.survey_errors import survey_errors
from pyb3.workflows.validate.forecasters import B3Forecaster, NeonatalForecaster
from tests.hyperparameters import B3, NEONATAL

COUNT = 40_000
TYPES = ["VR", "DHS Direct", "MICS Indirect", "Others Life Table"]
ROWS = pd.DataFrame({"source_type": TYPES, "error_group": TYPES, "year": 2001.0})
ROWS = ROWS.assign(recall=[0, -5, 10, 3], sampling_variance=0.06**2)


def test_a_new_series_has_the_biases_and_the_noise_of_its_type():
    bias, noise = survey_errors(ROWS, B3, COUNT, np.random.default_rng(1))
    np.testing.assert_allclose(bias.mean(axis=0), [0, -0.005, 0.16, 0.04], atol=3e-3)
    np.testing.assert_allclose(
        bias.var(axis=0), [0, 0.12**2 + 0.015**2, 0.05, 0], rtol=0.03, atol=1e-12
    )
    scales = np.hypot(0.06, [0, 0.08, 0.1, 0.05])
    upper = scales * np.repeat([stats.norm.ppf(0.975), stats.t.ppf(0.975, 4)], 2)
    np.testing.assert_allclose(np.quantile(np.abs(noise), 0.95, axis=0), upper, rtol=0.03)


def test_b3_predicts_its_rate_at_the_pooling_weight_times_those_errors():
    def spline(nodes, years, weight):
        return np.log(100 * weight) * np.ones((2, COUNT // 2, len(years)))

    run = SimpleNamespace(spline=spline, seed=1, design=SimpleNamespace(fixed=B3))
    forecaster = B3Forecaster({"A": (run, SimpleNamespace(curves=None))}, 0.3)
    assert forecaster.point("A", np.array([2001.0])) == pytest.approx([30])
    errors = np.log(forecaster.observations("A", ROWS) / 30)
    assert errors[:, 2].mean() == pytest.approx(0.16, abs=5e-3)
    assert errors[:, 0].std() == pytest.approx(0.06, rel=0.02)


def test_an_nmr_is_predicted_as_a_share_of_the_u5mr_that_it_pairs_with():
    curves = {
        name: {"A": Curve(np.array([2000.5, 2001.5]), np.tile(rates, (1, COUNT, 1)))}
        for name, rates in (("nmr", [20, 5]), ("u5mr", [40, 40]))
    }
    forecaster = NeonatalForecaster(curves, NEONATAL, 1)
    assert forecaster.point("A", np.array([2001.0])) == pytest.approx([10])
    rows = ROWS[:2].assign(error_group=["VR", "DHS"], sampling_variance=0.15**2, under_five=60)
    log_ratios = logit(forecaster.observations("A", rows) / 60)
    np.testing.assert_allclose(log_ratios.mean(axis=0), np.log(1 / 3), atol=5e-3)
    np.testing.assert_allclose(log_ratios.std(axis=0), [0.15, 0.25], rtol=0.02)
