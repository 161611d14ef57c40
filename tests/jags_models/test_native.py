"""The native sampler has the posterior of the published files."""

import pytest

from pyb3.fitting.problem import shipped_model
from tests.jags_models.calibration import MODELS, is_calibrated, prior_worlds, ranks
from tests.jags_models.problems import PROBLEMS, SMOOTHING_PROBLEMS
from tests.jags_models.references import differences, native_draws, read_reference

# Each problem, with the sweeps of a chain.
SWEEPS = {
    "b3_global": 1500,
    "b3_global_smoothing": 1500,
    "infant_global": 1500,
    "neonatal_cut_point": 1500,
    "neonatal_global": 1500,
    "neonatal_global_2015": 1500,
    "neonatal_global_smoothing": 1500,
    "sex_ratio_global": 1500,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SWEEPS)
def test_every_hyperparameter_agrees_with_the_published_file(name):
    comparison = (PROBLEMS | SMOOTHING_PROBLEMS)[name][0]()
    reference = read_reference(name, comparison.model)
    assert differences(native_draws(comparison, SWEEPS[name]), reference) == []


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_true_values_have_uniform_ranks_among_the_draws(model):
    assert is_calibrated(ranks(model, prior_worlds(model, 15)))


@pytest.mark.slow
def test_calibration_fails_for_worlds_from_another_prior():
    code = shipped_model("neonatal", "published").code.replace("dunif(0, 40)", "dunif(20, 40)")
    code = code.replace("dunif(0, 500)", "dunif(0, 60)")
    assert not is_calibrated(ranks("neonatal", prior_worlds("neonatal", 15, code)))
