from dataclasses import replace

import numpy as np
import pytest

from pyb3.fitting import splines
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import b3_problem
from pyb3.jags.session import JagsError
from tests.hyperparameters import B3
from tests.jags_models.problems import DHS
from tests.support import (
    area_design,
    assert_same_posterior,
    coverage,
    estimate,
    sample,
    series,
    world,
)

YEARS = np.arange(1986.5, 2001)
NOISE = np.exp(np.random.default_rng(1).normal(0, 0.05, len(YEARS)))
CURVE = 90 * np.exp(-0.04 * (YEARS - 1986)) * NOISE


def problem(design, form):
    return b3_problem(design, shipped_model("b3", form), chains=2, seed=1)


def test_registration_alone_has_the_closed_form_posterior():
    area = area_design(series(YEARS, CURVE))
    draws = sample(problem(Design("u5mr", [area], B3, 0.1), "blocked"), 2000, ["coefficient"])
    basis, second = area.matrix(YEARS), np.diff(np.eye(area.size), 2, axis=0)
    covariance = np.linalg.inv(basis.T @ basis / 0.05**2 + second.T @ second / 0.1**2)
    level = splines.level_and_slope_weights(area.size)[0]  # exp(level) is uniform
    mean = covariance @ (basis.T @ np.log(CURVE) / 0.05**2 + level)
    exact = np.random.default_rng(1).multivariate_normal(mean, covariance, (2, 2000))
    assert_same_posterior(draws["coefficient"], exact, least_ess=2000)


@pytest.mark.slow
def test_intervals_cover_simulated_truth():
    simulated = world(60, 5, every_indicator=False)
    run = estimate(simulated.observations, indicators=["u5mr"], end_year=2023)
    assert 0.85 < coverage(run, simulated.truth, "u5mr") < 0.95


def test_a_global_chain_returns_from_a_wild_smoothing():
    # Unbounded, the prior exp(level) rewards a huge sigma in an area with recent data alone.
    recent = [series(YEARS[-2:] + 20, CURVE[-2:], area="B"), series(YEARS, CURVE)]
    sound = problem(Design("u5mr", [area_design(table) for table in recent]), "blocked")
    data = {**sound.data, "smoothing_mean": -3, "smoothing_spread": 1}
    inits = [{"log_smoothing_sd": [2, -3], ".RNG.name": "base::Super-Duper", ".RNG.seed": 1}]
    draws = sample(replace(sound, data=data, inits=inits), 2000, ["log_smoothing_sd"], 1000)
    assert np.median(draws["log_smoothing_sd"][..., 0]) < -1.5


def test_a_jags_error_names_the_area_series_and_row():
    sound = problem(Design("u5mr", [area_design(DHS)], B3), "blocked")
    broken = replace(
        sound, data={**sound.data, "sampling_variance": np.array([0.01, 0.01, -1, 0.01])}
    )
    with (
        pytest.raises(JagsError, match=r"area A, series 'DHS 1998', the data frame row 3"),
        broken.session(),
    ):
        pass
