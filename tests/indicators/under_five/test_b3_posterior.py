from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.config import CurveOptions
from pyb3.fitting import splines
from pyb3.fitting.problem import shipped_model
from pyb3.fitting.sampling import effective_count, evenly_from
from pyb3.indicators.under_five.area import design_area, with_data_model
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import b3_problem, monitors
from pyb3.indicators.under_five.projection import project
from pyb3.inputs.observations.table import included
from pyb3.jags.session import JagsError
from tests.support import assert_same_posterior, coverage, estimate, sample, series, shipped, world

YEARS = np.arange(1986.5, 2001)
NOISE = np.exp(np.random.default_rng(1).normal(0, 0.05, len(YEARS)))
CURVE = 90 * np.exp(-0.04 * (YEARS - 1986)) * NOISE


def survey(source, method, end, years, level, error=0.12):
    years = np.array(years)
    values = level * np.exp(-0.03 * (years - 1990)) * NOISE[: len(years)]
    return series(years, values, source=source, method=method, end=end, error=error)


DHS = survey("DHS", "direct", 1998, [1986, 1989, 1992, 1996], 85)
EVERY_KIND = pd.concat(
    [
        series(YEARS[8:], CURVE[8:], error=0.08),
        DHS,
        survey("WFS", "direct", 1992, [1986, 1990], 70, np.nan),
        survey("MICS", "tsfb", 2000, [1988, 1992, 1996], 100),
        survey("Others", "direct", 1999, [1993, 1995, 1997], 60).replace({"year": {1995: 1987}}),
        survey("Census", "household deaths", 1991, [1990.5], 75, np.nan),
    ]
)
INCOMPLETE = pd.concat([DHS, series([1990.5, 1994.5, 2000.5], np.array([50, 54, 58]), error=0.08)])
CASES = {
    "data-rich": (EVERY_KIND, {}),
    "data-poor": (DHS[:3], {}),
    "held by the limits": (series([1996.5], 300, error=0.3), {}),
    "old indirect": (pd.concat([DHS, survey("MICS", "indirect", 1974, [1969, 1972], 90)]), {}),
    "incomplete VR": (
        INCOMPLETE,
        {
            "incomplete_vr": {
                "trend": [1990, 1995],
                "lower_bound": [2000, 2000],
                "minimum_completeness": 0.7,
            }
        },
    ),
    "periods": (EVERY_KIND, {"constant": [[1988, 1994]], "more_smoothing": [[1996, 2000]]}),
}


def area_design(table, **options):
    rows = with_data_model(included(pyb3.check(table).observations, "u5mr"))
    return design_area(rows["area"].iloc[0], rows, CurveOptions(**options))


def problem(design, form):
    return b3_problem(design, shipped_model("b3", form), chains=2, seed=1)


def test_registration_alone_has_the_closed_form_posterior():
    area = area_design(series(YEARS, CURVE))
    draws = sample(
        problem(Design("u5mr", [area], shipped("u5mr"), 0.1), "blocked"), 2000, ["coefficient"]
    )
    basis, second = area.matrix(YEARS), np.diff(np.eye(area.size), 2, axis=0)
    covariance = np.linalg.inv(basis.T @ basis / 0.05**2 + second.T @ second / 0.1**2)
    level = splines.level_and_slope_weights(area.size)[0]  # exp(level) is uniform
    mean = covariance @ (basis.T @ np.log(CURVE) / 0.05**2 + level)
    exact = np.random.default_rng(1).multivariate_normal(mean, covariance, (2, 2000))
    assert_same_posterior(draws["coefficient"], exact, least_ess=2000)


@pytest.mark.parametrize(("table", "options"), CASES.values(), ids=CASES)
@pytest.mark.slow
def test_the_two_forms_agree_in_a_country_run(table, options):
    design = Design("u5mr", [area_design(table, **options)], shipped("u5mr"))
    nodes = monitors(design)
    blocked = sample(problem(design, "blocked"), 8000, nodes)
    weights = design.prior_weights(blocked)
    blocked = evenly_from(blocked, weights, effective_count(weights))
    published = sample(problem(design, "published"), 24_000, nodes, burn_in=2000)
    for name in nodes:
        free = np.ptp(blocked[name], axis=(0, 1)) > 0
        assert_same_posterior(blocked[name][..., free], published[name][..., free])


@pytest.mark.slow
def test_the_two_forms_agree_in_a_global_run():
    rng = np.random.default_rng(3)
    tables = [
        EVERY_KIND[:11].assign(area=area, value=lambda t: t["value"] * rng.lognormal(0, 0.08, 11))
        for area in "ABCD"
    ]
    tables = [
        pd.concat(
            [
                t,
                t[7:].assign(
                    source="Census",
                    method="indirect",
                    value=t["value"][7:] * rng.lognormal(0.1, 0.15, 4),
                ),
            ]
        )
        for t in tables
    ]
    design = Design("u5mr", [area_design(table) for table in tables])
    nodes = ["coefficient", *design.hyperparameters]
    blocked = sample(problem(design, "blocked"), 8000, nodes)
    published = sample(problem(design, "published"), 20_000, nodes, burn_in=2000)
    for name in nodes:
        assert_same_posterior(blocked[name], published[name], least_ess=20)


@pytest.mark.parametrize("fixed", [None, shipped("u5mr")], ids=["global", "country"])
def test_glm_draws_every_coefficient_and_bias(fixed):
    with problem(Design("u5mr", [area_design(EVERY_KIND)], fixed), "blocked").session() as session:
        samplers = session.samplers()
    linear = [
        n
        for n in samplers
        if n.startswith(("coefficient", "level_dev", "slope_dev", "level_bias_mean"))
    ]
    assert len(linear) > 15 and all(samplers[node].startswith("glm::") for node in linear)


@pytest.mark.slow
def test_intervals_cover_simulated_truth():
    simulated = world(60, 5, every_indicator=False)
    run = estimate(simulated.observations, indicators=["u5mr"], end_year=2023)
    assert 0.85 < coverage(run, simulated.truth, "u5mr") < 0.95


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_projection_follows_the_pooling_recursion(weight):
    basis = splines.SplineBasis.for_years(1990, 2000)
    line = np.tile(-0.2 * np.arange(basis.size), (100_000, 1))
    line[:, -1] = 50  # drawn again, so it must leave no trace
    far = basis.centres[-2] + 2.5 * np.array([1, 2])
    settings = {"weight": weight, "pooling_mean": -0.08, "pooling_sd": 0.1}
    curves = project(
        line, np.full(len(line), 0.04), basis, far, rng=np.random.default_rng(1), **settings
    )
    # At knots, a change of the spline is (gamma_1 + 4 gamma_2 + gamma_3) / 6.
    keep, steps = 1 - weight, np.arange(1, 4)
    means = -0.08 + (-0.2 + 0.08) * keep**steps
    variances = 0.1**2 + (0.04**2 - 0.1**2) * keep**steps
    loadings = np.array([1 + 4 * keep + keep**2, 4 + keep, 1]) / 6
    change = np.diff(curves).ravel()
    assert change.mean() == pytest.approx(means @ [1, 4, 1] / 6, abs=1e-3)
    assert change.var() == pytest.approx(loadings**2 @ variances, rel=0.02)


def test_a_global_chain_returns_from_a_wild_smoothing():
    # Unbounded, the prior exp(level) rewards a huge sigma in an area with recent data alone.
    recent = [series(YEARS[-2:] + 20, CURVE[-2:], area="B"), series(YEARS, CURVE)]
    sound = problem(Design("u5mr", [area_design(table) for table in recent]), "blocked")
    data = {**sound.data, "smoothing_mean": -3, "smoothing_spread": 1}
    inits = [{"log_smoothing_sd": [2, -3], ".RNG.name": "base::Super-Duper", ".RNG.seed": 1}]
    draws = sample(replace(sound, data=data, inits=inits), 2000, ["log_smoothing_sd"], 1000)
    assert np.median(draws["log_smoothing_sd"][..., 0]) < -1.5


def test_a_jags_error_names_the_area_series_and_row():
    sound = problem(Design("u5mr", [area_design(DHS)], shipped("u5mr")), "blocked")
    broken = replace(
        sound, data={**sound.data, "sampling_variance": np.array([0.01, 0.01, -1, 0.01])}
    )
    with (
        pytest.raises(JagsError, match=r"area A, series 'DHS 1998', the data frame row 3"),
        broken.session(),
    ):
        pass
