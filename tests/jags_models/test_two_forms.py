"""Each blocked file has the posterior of its published file, to a quarter of a posterior sd."""

import functools

import numpy as np
import pytest

from tests.jags_models.problems import PROBLEMS
from tests.jags_models.references import differences, draws_of, read_reference


@functools.cache
def blocked_and_reference(name):
    make, iterations, _ = PROBLEMS[name]
    comparison = make()
    return draws_of(comparison, "blocked", iterations), read_reference(name, comparison.model)


each_problem = pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * ("global" in n)) for n in PROBLEMS]
)


@each_problem
def test_the_blocked_file_gives_the_published_posterior(name):
    assert differences(*blocked_and_reference(name)) == []


@each_problem
def test_a_quarter_of_an_sd_would_be_seen_in_any_cell(name):
    cells, reference = blocked_and_reference(name)
    for shift in (-0.25, 0.25):
        moved = {cell: draws + shift * reference["sd"][cell] for cell, draws in cells.items()}
        faults = [fault for fault in differences(moved, reference) if fault.startswith("mean")]
        assert len(faults) >= 0.95 * len(cells) - 1  # each cell has a chance of over 99%


def test_a_wider_posterior_and_a_run_too_short_to_tell_both_fail():
    cells, reference = blocked_and_reference("b3_data_poor")
    wider = {cell: 1.3 * draws - 0.3 * draws.mean() for cell, draws in cells.items()}
    assert [fault.split()[0] for fault in differences(wider, reference)] == ["distance"] * len(
        cells
    )
    assert differences({cell: draws[:, :30] for cell, draws in cells.items()}, reference)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if "global" not in name])
@pytest.mark.slow
def test_the_published_file_still_gives_its_reference(name):
    """Its data are made by today's code, in part by lines that the blocked form never runs."""
    comparison = PROBLEMS[name][0]()
    cells = draws_of(comparison, "published", 3000)
    reference = read_reference(name, comparison.model)
    means = np.array([cells[cell].mean() for cell in reference.index])
    assert ((means - reference["mean"]).abs() < 0.3 * reference["sd"]).all()


@pytest.mark.parametrize(
    ("name", "nodes"),
    [
        ("b3_data_rich", ("coefficient", "level_deviation", "slope_deviation")),
        ("b3_flags", ("coefficient", "level_deviation", "slope_deviation")),
        ("infant_flags", ("coefficient", "level_deviation", "slope_deviation")),
        ("b3_global", ("coefficient", "level_deviation", "slope_deviation", "level_bias_mean")),
        ("infant_country", ("coefficient", "level_deviation", "slope_deviation")),
        ("infant_global", ("coefficient", "level_deviation", "slope_deviation", "level_bias_mean")),
        ("neonatal_country", ("shifted_coefficient",)),
        ("neonatal_global", ("shifted_coefficient", "intercept", "slope")),
        ("sex_ratio_country", ("unscaled", "unscaled_level")),
        ("sex_ratio_global", ("unscaled", "unscaled_level", "coefficient")),
    ],
)
def test_glm_draws_the_linear_terms_together(name, nodes):
    with PROBLEMS[name][0]().problem("blocked").session() as session:
        samplers = session.samplers()
    for node in nodes:
        own = [sampler for cell, sampler in samplers.items() if cell.partition("[")[0] == node]
        assert own and all(sampler.startswith("glm::") for sampler in own), node
