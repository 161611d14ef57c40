"""Worked cases of others, and the tables that are shipped."""

import copy

import numpy as np
import pandas as pd
import pytest

from pyb3 import indirect_estimates
from pyb3.records.summary import conversion
from pyb3.records.summary.equations import BY_FIRST_BIRTH, Equations
from pyb3.records.summary.published import published

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

TABLES = ["panama_1976_male", "bangladesh_1974", "malawi_2008", "mortpak_qfive"]
TABLES += ["dhs_model_age", "dhs_model_tsfb"]


@pytest.fixture(scope="module")
def cases(data):
    return dict(list(pd.read_csv(data / "summary_histories/test_vectors.csv").groupby("case")))


def assert_agree(found, case, kind="logit", within=1e-6):
    for ours, theirs in (("qx", "qx"), ("year", "date")):
        np.testing.assert_allclose(found[ours], case[theirs], atol=2e-6, rtol=0)
    for name in ("u5mr", "imr"):
        np.testing.assert_allclose(found[name] / 1000, case[f"{name}_{kind}"], atol=within, rtol=0)


@pytest.mark.needs_data
@pytest.mark.parametrize("name", TABLES)
def test_each_worked_table(cases, name):
    assert_agree(indirect_estimates(cases[name]).groups, cases[name])
    if name not in ("mortpak_qfive", "bangladesh_1974"):
        # The cases' table for both sexes is rounded to five places; ours is made from each sex's.
        found = indirect_estimates(cases[name], conversion="levels").groups
        assert_agree(found, cases[name], "levels", 2e-5)


@pytest.mark.needs_data
def test_bangladesh_by_levels_differs_only_through_a_misprint(cases, monkeypatch):
    """The case took South's q(2) at level 12 as 0.21022, above that of either sex, for 0.20122."""
    case = cases["bangladesh_1974"]
    right = indirect_estimates(case, conversion="levels").groups
    assert_agree(right.drop(index=1), case[case["group"] != "20-24"], "levels", 2e-5)
    assert right["u5mr"][1] == pytest.approx(247.7, abs=0.05)
    misprinted = copy.deepcopy(published("levels"))
    for table in misprinted["South"].values():
        table["2"][11] += 900
    monkeypatch.setattr(conversion, "published", lambda _: misprinted)
    assert_agree(indirect_estimates(case, conversion="levels").groups, case, "levels", 2e-5)


@pytest.mark.needs_data
@pytest.mark.parametrize("method", ["age", "tsfb"])
def test_the_dhs_model_women(data, cases, method):
    path, case = data / "summary_histories/dhs_model_women.csv.gz", cases[f"dhs_model_{method}"]
    found = indirect_estimates(path, method=method).groups
    assert_agree(found, case)
    np.testing.assert_allclose(found["u5mr_se"] / 1000, case["se_u5mr_logit"], atol=1e-6)


@pytest.mark.needs_data
def test_demogsurv_s_figures_follow_from_its_ratios_by_age(cases):
    case, by_age = cases["dhs_model_tsfb_as_demogsurv"], cases["dhs_model_age"]
    q, years_ago = Equations(BY_FIRST_BIRTH, "West").solve(
        case.eval("dead / born").to_numpy(), by_age.eval("born / women").to_numpy()
    )
    found = {"qx": q, "year": case["survey_date"] - years_ago}
    for name, age in (("u5mr", 5), ("imr", 1)):
        found[name] = 1000 * conversion.by_logits(q, BY_FIRST_BIRTH.ages, "West", "total", age)
    assert_agree(found, case)


@pytest.mark.parametrize("family", ["North", "South", "East", "West"])
@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_levels_rise_smoothly_and_pass_through_the_logit_standard(family, sex):
    ages = (1, 2, 3, 5, 10, 15, 20)
    q = np.array([conversion.levels(family, sex, age) for age in ages])
    assert (np.diff(q, axis=0) > 0).all() and (np.diff(q, axis=1) > 0).all()
    between = (q[1:-1] - q[:-2]) / (q[2:] - q[:-2])  # a misprint makes a kink in these
    assert np.abs(np.diff(between[:, 5:], 2)).max() < 0.04
    standard = 1 / (1 + np.exp(-2 * np.array(published("logits")[family][sex])))
    implied = conversion.by_levels(standard, ages, family, sex, 5)
    assert implied == pytest.approx(standard[3], rel=0.01)
