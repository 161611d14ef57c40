"""Without observations, both files of each model draw from the priors that its paper states."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.jags_models.problems import PROBLEMS

DRAWS = 2000
OBSERVED = ("log_observed", "penalty", "_anchor")


def between(low, high):
    return stats.uniform(low, high - low)


def b3_priors(dhs_mean, dhs_sd):
    """Alkema and New (2014), section 3.2.2 and the appendix. The types are DHS and census."""
    return {
        "smoothing_mean": stats.norm(-3, 10**0.5),
        "smoothing_spread": between(0, 5),
        "level_bias_mean": stats.norm([dhs_mean, 0], [dhs_sd, 0.15]),
        "slope_bias_mean": stats.norm(0, 0.02),
        "level_bias_sd": between(0, 5),
        "slope_bias_sd": between(0, 5),
        "nonsampling_sd": between(0, 0.5),
        "degrees_of_freedom": between(2, 30),
    }


PRIORS = {
    "b3": b3_priors(-0.0123, 0.00556),
    "infant": b3_priors(-0.02599, 0.007107),
    "neonatal": {
        **dict.fromkeys(("intercept", "slope", "smoothing_mean"), stats.norm(0, 10)),
        **dict.fromkeys(("level_sd", "smoothing_spread", "nonsampling_sd"), between(0, 40)),
        "cut_point": between(0, 500),
    },
    "sex_ratio": {
        "smoothing_sd": between(0, 0.2),
        "level_sd": stats.invgamma(0.5, scale=0.5 * np.array([0.03, 0.04]) ** 2),  # of its square
        "autocorrelation": between(0, 1),
        "innovation_sd": between(0, 0.05),
        "nonsampling_sd": between(0, 2),
        "degrees_of_freedom": between(3, 50),
    },
}
PUBLISHED_ONLY = {
    "b3": {"level_rate": between(1, 1000), "annual_slope": between(-0.25, 0.2)},
    "infant": {"level_share": between(0.01, 1), "slope": stats.norm(0, 10**0.5)},
    "neonatal": {},
    "sex_ratio": {"level": between(0, 0.3), "slope": between(-0.1, 0.1)},
}


@pytest.mark.parametrize("form", ["blocked", "published"])
@pytest.mark.parametrize("model", PRIORS)
def test_the_priors_are_the_papers(model, form):
    problem = replace(PROBLEMS[f"{model}_global"][0](), held={}).problem(form)
    data = {name: value for name, value in problem.data.items() if not name.endswith(OBSERVED)}
    priors = PRIORS[model] | (PUBLISHED_ONLY[model] if form == "published" else {})
    with replace(problem, data=data, inits=problem.inits[:1]).session() as session:
        draws = session.sample(list(priors), DRAWS)
    if model == "sex_ratio":
        draws["level_sd"] = draws["level_sd"] ** 2
    for name, prior in priors.items():
        ranks = prior.cdf(draws[name][0])
        assert ((ranks > 0) & (ranks < 1)).all(), name
        assert stats.kstest(ranks, "uniform", axis=0).statistic.max() < 0.05, name


def without_data(name, monitors):
    """Draws of a blocked file that keeps its penalties, which are its priors."""
    problem = PROBLEMS[name][0]().problem("blocked")
    data = {**problem.data, "sampling_variance": 1e12 * problem.data["sampling_variance"]}
    with replace(problem, data=data).session() as session:
        session.adapt(100)
        return session.sample(monitors, DRAWS), data


@pytest.mark.parametrize(
    ("name", "variances"), [("b3_data_poor", [4, 1]), ("infant_country", [4, 10])]
)
def test_the_blocked_files_normal_priors_on_level_and_slope(name, variances):
    draws, data = without_data(name, ["coefficient"])
    lines = draws["coefficient"] @ np.column_stack([data["level_weight"], data["slope_weight"]])
    assert lines.var(axis=(0, 1)) == pytest.approx(variances, rel=0.1)


def test_an_areas_sex_ratio_is_students_t_around_the_expected_one():
    draws, _ = without_data("sex_ratio_country", ["area_level"])
    scores = draws["area_level"].reshape(-1, 2) / [0.03, 0.05]
    assert stats.kstest(scores.ravel(), stats.t(3).cdf).statistic < 0.025
