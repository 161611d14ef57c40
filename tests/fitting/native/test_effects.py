"""The banded algebra against dense matrices and the normal density."""

import numpy as np
import pytest
from scipy import linalg, sparse, stats

from pyb3.fitting.native.effects import Effects, Normal, combination, rows_from


def random_model(seed):
    """Groups of unlike bandwidths, whose effects are numbered in no order."""
    rng = np.random.default_rng(seed)
    blocks = []
    for width in rng.permutation([1, 3, 7, 14]):
        size = width + rng.integers(0, 9)
        first = rng.integers(0, size - width + 1, 12)
        blocks.append(rows_from(first, rng.normal(size=(12, width)), size).toarray())
    group = np.repeat(range(4), [block.shape[1] for block in blocks])
    shuffled = rng.permutation(len(group))
    design, group = linalg.block_diag(*blocks)[:, shuffled], group[shuffled]
    effects = Effects(sparse.csr_array(design), sparse.eye_array(len(group)), group)
    return rng, effects, design, group, rng.lognormal(size=48)


@pytest.mark.parametrize("seed", range(5))
def test_the_evidence_changes_with_the_prior_as_each_groups_normal_density_does(seed):
    rng, effects, design, group, precision = random_model(seed)
    response, gaps = rng.normal(size=48), []
    for prior in rng.lognormal(size=(2, len(group))):
        variance = design / prior @ design.T + np.diag(1 / precision)
        parts = [slice(start, start + 12) for start in range(0, 48, 12)]
        exact = [stats.multivariate_normal.logpdf(response[p], cov=variance[p, p]) for p in parts]
        found = effects.given(precision, response).under(prior).log_evidence()
        gaps.append(found + np.bincount(group, np.log(prior)) / 2 - exact)
    assert gaps[0] == pytest.approx(gaps[1])


@pytest.mark.parametrize("seed", range(5))
def test_scores_give_the_posterior_mean_and_variance_and_can_be_undone(seed):
    rng, effects, design, group, precision = random_model(seed)
    prior, columns = rng.lognormal(size=len(group)), rng.normal(size=(48, 3))
    posterior, weights = effects.given(precision, columns).under(prior), combination(np.r_[2, -1])
    variance = np.linalg.inv(design.T * precision @ design + np.diag(prior))
    mean = variance @ design.T @ (precision * (columns[:, 2] - 2 * columns[:, 0] + columns[:, 1]))
    assert posterior.at(np.zeros(len(group)), weights) == pytest.approx(mean)
    root = np.array([posterior.at(unit, weights) - mean for unit in np.eye(len(group))])
    assert root.T @ root == pytest.approx(variance, abs=1e-10)
    values = rng.normal(size=len(group))
    assert posterior.at(posterior.scores(values, weights), weights) == pytest.approx(values)
    of_response = design / prior @ design.T + np.diag(1 / precision)
    assert posterior.remaining() == pytest.approx(columns.T @ np.linalg.solve(of_response, columns))


def test_a_small_normal_has_its_closed_form():
    precision, linear = np.array([[2.0, 1], [1, 3]]), np.array([1.0, -2])
    normal = Normal(np.array([precision, np.eye(2)]), np.array([linear, [0, 0]]))
    assert normal.at(np.zeros((2, 2))) == pytest.approx(np.array([[1, -1], [0, 0]]))
    assert normal.log_evidence() == pytest.approx([3 / 2 - np.log(5) / 2, 0])
    assert normal.scores(normal.at(np.eye(2))) == pytest.approx(np.eye(2))


def test_an_effect_that_nothing_determines_is_an_error():
    effects = Effects(sparse.csr_array([[1.0, 0]]), sparse.eye_array(2), np.array([0, 0]))
    with pytest.raises(np.linalg.LinAlgError):
        effects.given(np.ones(1), np.ones(1)).under(np.zeros(2))
