import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyb3
from pyb3.demography.splits import by_sex, log_under_five_ratio
from pyb3.fitting.problem import shipped_model
from pyb3.fitting.sampling import evenly_from
from pyb3.indicators.sex_ratios.design import SexArea, SexDesign
from pyb3.indicators.sex_ratios.expected import LevelBasis, expected_log_ratio
from pyb3.indicators.sex_ratios.fit import expected_female
from pyb3.indicators.sex_ratios.ratios import observed_ratios
from pyb3.simulation.truth import SEX_INNOVATION_SD
from tests.support import assert_same_posterior, estimate, sample, series, shipped, world

BOYS = 1.05 / 2.05
YEARS = np.arange(1990.5, 2005)


def pair(indicator, years, female, ratio, **options):
    rates = {"male": female * ratio, "female": female}
    return pd.concat(
        series(years, v, indicator=indicator, sex=sex, **options) for sex, v in rates.items()
    )


def ratios(*tables, births=None):
    return observed_ratios(pyb3.check(pd.concat(tables)).observations, births)


def area(number):
    rng = np.random.default_rng(number)
    q1 = 0.008 * 1.5**number * np.exp(-0.03 * (YEARS - 1990))
    survey = {"source": "DHS", "method": "direct", "end": 2006}
    rows = ratios(
        pair("imr", YEARS[::6], 20, rng.lognormal(0.18, 0.07, 3), **survey),
        pair("4q1", YEARS[::6], 8, rng.lognormal(0.1, 0.07, 3), **survey),
        pair("u5mr", YEARS[1::6], 30, rng.lognormal(0.15, 0.07, 3)),
    )
    return SexArea(str(number), rows, YEARS, np.column_stack([q1, 0.6 * q1]))


@given(*[st.floats(1e-4, 0.95)] * 2, *[st.floats(0.3, 3)] * 2)
def test_the_sexes_recombine_to_the_total(q1, q4, infant_ratio, child_ratio):
    rates = by_sex(*map(np.array, (q1, q4, infant_ratio, child_ratio)))
    for name, total in (("imr", q1), ("u5mr", 1 - (1 - q1) * (1 - q4))):
        assert BOYS * rates[name][0] + (1 - BOYS) * rates[name][1] == pytest.approx(total)
    assert all(0 < rate < 1 for rates_by_sex in rates.values() for rate in rates_by_sex)
    if max(q1, q4) < 0.4:
        assert np.divide(*rates["4q1"]) == pytest.approx(child_ratio)


@given(st.integers(0, 7), *[st.floats(-0.15, 0.15)] * 2)
def test_the_under_five_ratio_is_linear_to_a_thousandth(number, infant_shift, child_shift):
    design = SexDesign([area(number)])
    data = design.problem(shipped_model("sex_ratio", "blocked"), 2, 1).data
    logs = np.array([0.18 + infant_shift, 0.08 + child_shift])
    exact = log_under_five_ratio(*design.probabilities[data["state"][-1] - 1], *logs)
    assert data["offset"][-1] + data["share"][-1] @ logs == pytest.approx(exact, abs=1.5e-3)


def test_the_expected_ratio_is_flat_at_both_ends():
    matrix = LevelBasis(np.log(0.12)).matrix(np.array([0.0005, 0.003, 0.02, 0.17, 0.6]))
    np.testing.assert_allclose(matrix.sum(axis=1), 1)
    np.testing.assert_allclose([*matrix[:2, 0], *matrix[3:, -1]], 1)


def test_the_expected_female_rate_solves_its_equation():
    male = np.array([0.004, 0.03, 0.2])
    female = expected_female(male, shipped("sex"), 0)
    expected = expected_log_ratio(shipped("sex"), 0, BOYS * male + (1 - BOYS) * female)
    np.testing.assert_allclose(np.log(male / female), expected, atol=1e-4)


def test_which_ratios_count_and_their_errors():
    census = {"source": "Census", "method": "indirect", "end": 2005, "error": np.nan}
    rows = ratios(
        *(pair(name, [2000.5], v, 1.2, **census) for name, v in (("imr", 40), ("u5mr", 60))),
        *(pair(name, [2000.5], v, 1.0, error=np.nan) for name, v in (("imr", 40), ("u5mr", 59.2))),
        pair("u5mr", [1990.5], 10, 6),
        births=pd.DataFrame({"area": ["A"], "year": 2000.5, "births": 20_500}),
    ).set_index(["source", "indicator"])
    assert sorted(rows.index) == [("Census", "u5mr"), ("VR", "4q1"), ("VR", "imr")]
    assert rows.loc[("VR", "4q1"), "value"] == pytest.approx(20)
    assert rows.loc[("VR", "imr"), "sampling_variance"] == pytest.approx(1 / 420 + 1 / 400)
    assert rows.loc[("Census", "u5mr"), "sampling_variance"] == pytest.approx(0.15**2)


@pytest.mark.parametrize("run", ["country", "global"])
@pytest.mark.slow
def test_the_two_forms_agree(run):
    if run == "country":
        errors = {"nonsampling_sd": {"imr: DHS Direct": 0.02, "4q1: DHS Direct": 0.02}}
        design, nodes = SexDesign([area(4)], shipped("sex") | errors), ["area_level", "fluctuation"]
    else:
        design = SexDesign([area(number) for number in range(5)])
        nodes = ["coefficient", "area_level", *design.hyperparameters]
    problems = [
        design.problem(shipped_model("sex_ratio", form), 2, 1) for form in ("blocked", "published")
    ]
    with problems[0].session() as session:
        assert session.samplers()["unscaled[2,1]"].startswith("glm::")
    blocked, published = sample(problems[0], 6000, nodes), sample(problems[1], 12_000, nodes)
    if run == "global":
        inside = design.inside_limits(blocked)
        blocked = evenly_from(blocked, inside, inside.sum(axis=1).min())
    for name in nodes:
        assert_same_posterior(blocked[name], published[name], least_ess=20)


@pytest.mark.slow
def test_a_refit_covers_the_simulated_ratios_at_both_ages():
    simulated = world(24, 4)
    truth = simulated.truth.pivot(
        index=["area", "indicator", "year"], columns="sex", values="truth"
    )
    given = simulated.truth.query("indicator == 'u5mr'").rename(columns={"truth": "median"})
    rows = simulated.observations.query("sex != 'total'")
    config = {"areas": {name: {"infant": {"method": "logquad"}} for name in set(rows["area"])}}
    run = estimate(rows, indicators=["sex"], u5mr=given, refit=True, config=config)
    both = run.tables["sex_ratios"].query("measure == 'ratio'").merge(truth.reset_index())
    inside = (both["male"] / both["female"]).between(both["lower"], both["upper"])
    assert inside.groupby(both["indicator"]).mean().between(0.8, 0.97).all()
    assert run.global_fits["sex"]["innovation_sd"].median() == pytest.approx(
        SEX_INNOVATION_SD, rel=0.3
    )


def test_excess_female_mortality_from_under_five_ratios_alone():
    tables = [
        pair("u5mr", YEARS, 80, r, area=name, error=0.02)
        for name, r in (("excess", 0.9), ("usual", 1.13))
    ]
    run = estimate(
        pd.concat([*tables, series(YEARS, 80, area="none", indicator="u5mr", sex="total")])
    )
    rows = (
        run.tables["sex_ratios"]
        .query("indicator == 'u5mr' and year == 2000.5")
        .set_index(["measure", "area"])
    )
    assert rows.loc["excess_female", "outlying"].to_dict() == {
        "excess": "excess female mortality",
        "none": "",
        "usual": "",
    }
    assert rows.loc[("ratio", "excess"), "median"] == pytest.approx(0.9, abs=0.02)
    assert set(run.tables["sex_ratios"].query("outlying != ''")["indicator"]) == {"u5mr"}
    assert any("rest on the priors" in w and "excess, usual." in w for w in run.info["warnings"])
