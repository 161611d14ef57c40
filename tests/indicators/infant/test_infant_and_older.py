from typing import get_args

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import pyb3
from pyb3.config import CurveOptions, Sampling
from pyb3.fitting import splines
from pyb3.fitting.problem import Form, shipped_model
from pyb3.fitting.sampling import effective_count, evenly_from
from pyb3.indicators.infant.b3_ratio import InfantRun, infant_problem
from pyb3.indicators.infant.families import family_infant_mortality, find_family
from pyb3.indicators.older_children.regression import regress
from pyb3.indicators.under_five.area import design_area, with_data_model
from pyb3.indicators.under_five.design import Design
from pyb3.inputs.auxiliary.life_tables import read_life_tables
from pyb3.inputs.observations.table import included
from tests.support import (
    assert_same_posterior,
    coverage,
    estimate,
    medians,
    sample,
    series,
    shipped,
    world,
)

YEARS = np.arange(1986.5, 1998)
SURVEY = {"source": "DHS", "method": "direct", "end": 1999}
TABLES = pd.DataFrame(
    {"family": ["West"] * 2 + ["North"] * 2, "u5mr": [10, 300] * 2, "imr": [8, 211, 7, 152]}
)


def ratio_design(table):
    rows = with_data_model(included(pyb3.check(table).observations, "u5mr")).assign(under_five=50.0)
    return design_area(rows["area"].iloc[0], rows, CurveOptions())


@pytest.mark.parametrize("areas", ["A", "ABC"], ids=["country", "global"])
@pytest.mark.slow
def test_the_two_forms_of_the_ratio_model_agree(areas):
    rng = np.random.default_rng(1)
    curve = 33 * np.exp(0.2 * np.sin(YEARS / 2))
    tables = [series(YEARS, curve * rng.lognormal(0, 0.05, 12), area=area) for area in areas]
    if areas == "A":
        tables = [pd.concat([*tables, series(YEARS[::4], 33, **SURVEY)])]
    design = Design(
        "imr", [ratio_design(t) for t in tables], shipped("u5mr") if areas == "A" else None
    )
    problems = [
        infant_problem(design, shipped_model("infant", form), 2, 1) for form in get_args(Form)
    ]
    with problems[0].session() as session:
        assert session.samplers()["coefficient[3]"].startswith("glm::")
    nodes = ["coefficient", "smoothing_mean"]
    blocked = sample(problems[0], 8000, [*nodes, "log_weight"])
    published = sample(problems[1], 12_000, nodes)
    if areas != "A":  # a global run is not resampled, and gives hyperparameters alone
        assert_same_posterior(blocked["smoothing_mean"], published["smoothing_mean"])
    weights = np.exp(blocked["log_weight"][..., 0])
    blocked = evenly_from(blocked, weights, effective_count(weights))
    assert_same_posterior(blocked["coefficient"], published["coefficient"])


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
            Design("imr", [area], shipped("u5mr"), 0.1),
            shipped_model("infant", "blocked"),
        )
        run = InfantRun(
            design, None, model, YEARS, 0, Sampling(chains=2, draws=100, rhat=1.2), seed
        )
        lower, upper = np.quantile(run.fit().curves["logit_share"], [0.05, 0.95], axis=(0, 1))
        inside.append((lower < truth) & (truth < upper))
    assert 0.82 < np.mean(inside) < 0.97


def sahel(under_five, intercept):
    x = np.log(under_five / 1000)
    return under_five * expit(-0.13575839 + intercept + 0.24545062 * x + 0.20760623 * x**2)


def test_each_area_gets_the_method_that_its_data_allow():
    infant = [
        series(YEARS, 60, area="registered"),
        series(YEARS[::3], sahel(100, 0.2), area="MLI", **SURVEY),
        series(YEARS[::3], 53, area="surveyed", **SURVEY),
    ]
    under_five = [t.assign(value=100) for t in infant] + [
        series(YEARS, 100, area=a) for a in ("plain", "given")
    ]
    table = pd.concat(
        [pd.concat(infant).assign(indicator="imr"), pd.concat(under_five).assign(indicator="u5mr")]
    )
    run = estimate(
        table, life_tables=TABLES, config={"areas": {"given": {"infant": {"intercept": -0.3}}}}
    )
    methods = run.tables["methods"].query("indicator == 'imr'").set_index("area")
    assert methods["method"].to_dict() == {
        "MLI": "sahel",
        "given": "sahel",
        "plain": "life_table",
        "registered": "b3",
        "surveyed": "life_table",
    }
    draws = run.draws.sel(year=1992.5)
    for area, expected in {
        "MLI": lambda u: sahel(u, 0.2),
        "given": lambda u: sahel(u, -0.3),
        "plain": lambda u: 8 + 0.7 * (u - 10),
        "surveyed": lambda u: 0.53 * u,  # as observed; its closest family has 0.52
    }.items():
        share = (draws["imr"] / expected(draws["u5mr"])).sel(area=area)
        # A pattern of our choosing carries its error; the user's own stands as it is.
        assert float(share.median()) == pytest.approx(1, abs=0.01)
        assert (float(share.std()) < 1e-4) == (area == "given")


def test_early_years_off_the_table_are_dropped():
    years = np.arange(1970.5, 2000)
    run = estimate(series(years, 400 * np.exp(-0.05 * (years - 1970))), life_tables=TABLES)
    assert medians(run).index[0] == 1970 and medians(run, "imr").index[0] in (1976, 1977, 1978)


@pytest.mark.needs_data
def test_mortcast_tables_have_the_known_order_of_families(data):
    tables = read_life_tables(data / "auxiliary" / "MLTlookup.rda")
    names = ("North", "coale-demeny west", "East", "UN Chilean")
    infant = [family_infant_mortality(np.array(150.0), find_family(tables, name)) for name in names]
    assert tables["family"].nunique() == 9 and infant == sorted(infant) and 85 < infant[0] < 95


def test_the_regression_recovers_its_regional_terms():
    under_five = np.geomspace(10, 200, 24)
    areas = [f"{'NS'[i % 2]}{i % 8}" for i in range(24)]
    older = 0.1 * under_five**1.1 * np.where([area[0] == "S" for area in areas], 1.5, 1)
    regions = {area: {area[0], "WORLD"} for area in areas}
    line = regress(pd.DataFrame({"area": areas, "u5mr": under_five, "10q5": older}), regions)
    assert np.exp(line.log_rate(np.array(50.0), {"S", "WORLD"})) == pytest.approx(0.15 * 50**1.1)


def test_ages_5_to_14_have_their_own_hyperparameters_and_a_regression():
    simulated = world(24, 4)
    rows = simulated.observations.query("sex == 'total' and indicator in ('u5mr', '10q5')")
    poor = (rows["area"] == "SIM02") & (rows["indicator"] == "10q5")
    run = estimate(rows[~poor], indicators=["10q5"], regions=simulated.regions)
    methods = run.tables["methods"].query("indicator == '10q5'").set_index("area")["method"]
    assert methods.pop("SIM02") == "regression on U5MR" and set(methods) == {"b3"}
    assert list(run.global_fits) == ["10q5"]
    assert (
        run.global_fits["10q5"]["level_bias_mean"].sel(level_bias_mean_label="DHS Direct").std()
        > 0.012
    )
    assert 0.8 < coverage(run, simulated.truth, "10q5") < 0.97


def test_borrowed_hyperparameters_are_announced():
    run = estimate(series(YEARS, 5, indicator="10q5"))
    assert any(
        "10q5: B3 ran with the smoothing and error variances of U5MR" in w
        for w in run.info["warnings"]
    )
    assert set(run._hyperparameters["10q5"].values["level_bias_mean"].values()) == {0}
