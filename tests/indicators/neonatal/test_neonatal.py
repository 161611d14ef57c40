import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import pyb3
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.neonatal.design import NeonatalArea, NeonatalDesign
from pyb3.indicators.neonatal.ratios import area_ratios
from pyb3.inputs.observations.pairing import paired_with_under_five
from pyb3.simulation.truth import NEONATAL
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

YEARS = np.arange(1990.5, 2000)


def ratios(nmr, u5mr, births=None, latest_births=1e6, specification=2018):
    table = pd.concat([nmr.assign(indicator="nmr"), u5mr.assign(indicator="u5mr")])
    rows = paired_with_under_five(pyb3.check(table).observations, "nmr")
    return area_ratios(rows, rows["under_five"].to_numpy(), births, latest_births, specification)


def area(number):
    rng = np.random.default_rng(number)
    u5mr = 18 * 1.6**number * np.exp(-0.07 * (YEARS - 1990))
    log_ratio = 0.2 - 0.65 * np.maximum(0, np.log(u5mr / 35)) + rng.normal(0, 0.2)
    nmr = u5mr * expit(log_ratio + rng.normal(0, 0.2, 10))
    source = {"source": "DHS", "method": "direct", "end": 2001} if number % 2 else {}
    rows = ratios(series(YEARS, nmr, error=0.095, **source), series(YEARS, u5mr, **source))
    return NeonatalArea(str(number), rows, YEARS, u5mr)


def test_the_stochastic_error_is_that_of_the_papers_simulation():
    rng = np.random.default_rng(1)
    deaths = rng.poisson(20_000 * 0.03, 100_000)
    simulated = logit(rng.binomial(deaths, 0.4) / deaths).std()
    births = pd.DataFrame({"area": ["A"], "year": 2000.5, "births": 20_000})
    rows = ratios(series([2000.5], 12, error=np.nan), series([2000.5], 30), births)
    assert rows["sampling_variance"].item() ** 0.5 == pytest.approx(simulated, rel=0.01)


@pytest.mark.parametrize(
    ("source", "births", "specification", "error"),
    [
        ("DHS", 1e6, 2018, 0.13),
        ("MICS", 2e4, 2018, 0.21),
        ("SVR", 1e6, 2018, 0.2),
        ("MICS", 2e4, 2015, 0.1),
    ],
)
def test_default_errors(source, births, specification, error):
    nmr, u5mr = (
        series([2000.5], v, source=source, method="direct", end=2005, error=np.nan)
        for v in (12, 30)
    )
    assert ratios(nmr, u5mr, None, births, specification)[
        "sampling_variance"
    ].item() == pytest.approx(error**2)


def test_noisy_years_are_merged_backwards():
    rows = ratios(series(YEARS, 5, error=30**-0.5), series(YEARS, 10))
    assert list(rows["year"]) == pytest.approx([1991, 1994, 1998])  # 2, 4 and 4 years of 30 deaths
    assert list(rows["variation"] ** -2) == pytest.approx([60, 120, 120])


@pytest.mark.parametrize("run", ["country", "global", "global, 2015"])
@pytest.mark.slow
def test_the_two_forms_agree(run):
    if run == "country":
        design, nodes = (
            NeonatalDesign([area(3)], False, shipped("nmr")),
            ["coefficient", "log_step_variance"],
        )
    else:
        design = NeonatalDesign([area(number) for number in range(6)], "2015" in run)
        nodes = ["coefficient", "intercept", "slope", "level_sd", "nonsampling_sd"]
    problems = [
        design.problem(shipped_model("neonatal", form), 2, 1) for form in ("blocked", "published")
    ]
    if run != "country":  # six areas leave room for a cut point above all of their data
        problems = [
            type(p)(
                p.model,
                {**p.data, "cut_point": 35, "smoothing_spread": 1, "smoothing_mean": -4},
                [
                    {
                        k: v
                        for k, v in i.items()
                        if k not in ("cut_point", "smoothing_spread", "smoothing_mean")
                    }
                    for i in p.inits
                ],
                p.monitors,
            )
            for p in problems
        ]
    with problems[0].session() as session:
        assert session.samplers()["shifted_coefficient[3]"].startswith("glm::")
    blocked, published = sample(problems[0], 4000, nodes), sample(problems[1], 12_000, nodes)
    for name in nodes:
        assert_same_posterior(blocked[name], published[name])


@pytest.mark.slow
def test_a_refit_recovers_the_simulated_relation_and_covers_the_truth():
    simulated = world(40, 3)
    given = simulated.truth.query("indicator == 'u5mr'").rename(columns={"truth": "median"})
    run = estimate(simulated.observations, indicators=["nmr"], u5mr=given, refit=True)
    for name in ("intercept", "slope", "cut_point", "level_sd"):
        draws = run.global_fits["nmr"][name]
        assert abs(draws.mean() - NEONATAL[name]) < 3.5 * draws.std() < 1.2 * abs(NEONATAL[name]), (
            name
        )
    assert 0.84 < coverage(run, simulated.truth, "nmr") < 0.96


@pytest.mark.parametrize("specification", [2018, 2015])
def test_outliers_and_areas_without_data(specification):
    under_five = [
        series(YEARS, 20, area=name, indicator="u5mr") for name in ("high", "usual", "none")
    ]
    neonatal = [
        series(YEARS, v, area=name, indicator="nmr") for name, v in (("high", 15), ("usual", 11))
    ]
    config = {"neonatal_specification": specification}
    run = estimate(pd.concat(under_five + neonatal), indicators=["nmr"], config=config)
    flags = run.tables["neonatal_outliers"].query("year == 1995.5").set_index("area")["outlying"]
    assert flags.to_dict() == {"high": "higher than expected", "usual": "", "none": ""}
    alone = estimate(under_five[2], indicators=["nmr"], config=config)
    intercept = shipped("nmr" if specification == 2018 else "nmr_2015")["intercept"]
    assert medians(alone, "nmr")[1995] == pytest.approx(20 * expit(intercept), rel=0.04)
