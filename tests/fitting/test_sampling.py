import numpy as np
import pytest

from pyb3.config import Sampling
from pyb3.fitting.problem import ModelFile, Problem, chain_starts
from pyb3.fitting.sampling import (
    AreaFit,
    UnevenWeightsError,
    effective_count,
    evenly_from,
    sample_area,
    worst_diagnostics,
)
from tests.support import rounding_error

NORMAL = Problem(
    ModelFile("normal", "blocked", "model { x ~ dnorm(0, 1) }"),
    {},
    chain_starts(lambda rng: {}, {}, 2, 1),
    ["x"],
)


def test_the_effective_count_is_that_of_the_poorest_chain():
    assert effective_count(np.array([[1, 1, 1, 1, 1], [6, 2, 2, 2, 0]])) == 3


def test_resampling_repeats_draws_in_proportion_and_in_order():
    nodes = {"x": np.array([[1, 2, 3], [4, 5, 6]])}
    picked = evenly_from(nodes, np.array([[0.5, 0, 1.5], [2, 1, 1]]), 4)
    assert picked["x"].tolist() == [[1, 3, 3, 3], [4, 4, 5, 6]]


@pytest.mark.parametrize(
    ("rhat", "ess", "draws", "converged"),
    [
        (1.02, 400, 500, True),
        (1.03, 900, 500, False),
        (1, 399, 500, False),
        (1, 100, 50, True),
        (1, 99, 50, False),
    ],
)
def test_convergence_needs_rhat_and_ess_or_half_of_a_small_runs_draws(rhat, ess, draws, converged):
    assert AreaFit({}, rhat, ess, 0, "").converged(Sampling(draws=draws)) == converged


def test_the_worst_cell_counts_and_constant_cells_do_not():
    good = np.random.default_rng(1).normal(size=(2, 500, 2))
    apart, constant = good + np.array([0, 3]).reshape(2, 1, 1), np.ones((2, 500, 1))
    assert worst_diagnostics(good, constant) == pytest.approx((1, 1000), rel=0.25)
    rhat, ess = worst_diagnostics(good, apart)
    assert rhat > 1.5 and ess < 10
    assert worst_diagnostics(constant) == (1, 1000)


def sampled_above(limit):
    sampling = Sampling(chains=2, draws=1000)
    return sample_area(NORMAL, sampling, dict, ("x",), lambda nodes: nodes["x"][..., 0] > limit)


def test_weights_give_the_restricted_distribution_in_distinct_draws():
    draws = sampled_above(1.5).curves["x"]  # 6.7% of a normal, with a mean of 1.939
    by_chance = 45 if rounding_error() else 5  # about 23 pairs share their first six digits
    assert len(np.unique(draws)) > 2000 - by_chance and draws.shape == (2, 1000, 1)
    assert draws.mean() == pytest.approx(1.939, abs=0.03)


def test_under_5_percent_of_useful_draws_is_refused():
    with pytest.raises(UnevenWeightsError):
        sampled_above(1.85)
