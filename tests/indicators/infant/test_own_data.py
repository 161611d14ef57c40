"""IMR from an age pattern: its error, its range, and the area's own observations."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import pyb3
from pyb3.indicators.infant.departure import posterior
from pyb3.indicators.infant.relation import related_infant_mortality
from pyb3.logquad.infant import MODEL_B_ROWS, by_rows
from tests.support import estimate, medians, series

YEARS = np.arange(1990.5, 2021)
SURVEY = {"source": "DHS", "method": "direct", "end": 2021, "error": 0.04}


def under_five(level, area="A"):
    return series(YEARS, level, area=area, error=0.03, indicator="u5mr")


def labels(run):
    return [(entry["area"], entry["label"]) for entry in run.info["cautions"]]


@pytest.mark.parametrize(("indicator", "value"), [("imr", 70), ("4q1", 80 / 0.93)])
def test_a_survey_sets_imr_against_the_pattern(indicator, value):
    survey = series(YEARS[::5], value, indicator=indicator, **SURVEY)
    run = estimate(pd.concat([under_five(150), survey]))
    assert medians(run, "imr")[2005] == pytest.approx(70, rel=0.05)  # the pattern has 112
    assert (
        medians(run, "imr", column="lower")[2005] < 68
        and medians(run, "imr", column="upper")[2005] > 75
    )


def test_a_survey_that_is_low_in_both_rates_still_gives_their_ratio():
    survey = [series(YEARS[::5], v, indicator=i, **SURVEY) for i, v in (("u5mr", 80), ("imr", 40))]
    run = estimate(pd.concat([under_five(100), *survey]))
    assert medians(run, "imr")[2005] / medians(run)[2005] == pytest.approx(0.5, abs=0.01)


def test_one_observation_moves_the_level_by_the_normal_rule():
    rows = series([2000.5], 50.0, error=0.2, under_five=np.nan, fitted=100.0, source_type="VR")
    mean, covariance = posterior(np.array([2000.5]), rows, np.array([0.0]))
    prior, error = 1 + 0.15**2, (0.2 / (1 - 0.5)) ** 2
    assert mean == pytest.approx(0) and covariance == pytest.approx(1 / (1 / prior + 1 / error))


def test_our_pattern_carries_its_error_and_the_users_does_not():
    table = pd.concat([under_five(100, area) for area in ("ours", "theirs")])
    run = estimate(table, config={"areas": {"theirs": {"infant": {"model": "A"}}}})
    shares = logit(run.draws["imr"] / run.draws["u5mr"]).sel(year=2005.5)
    assert float(shares.sel(area="ours").std()) == pytest.approx(0.3, abs=0.04)
    assert float(shares.sel(area="theirs").std()) < 0.01
    assert float(shares.median(["chain", "draw"]).diff("area")[0]) == pytest.approx(0, abs=0.01)


def test_model_b_by_hand():
    level = np.log(0.1)
    k = (np.log(0.035) - (-3.0615 - 0.2490 * level - 0.1524 * level**2)) / 0.3198
    expected = np.exp(-1.4818 + 0.3844 * level - 0.0710 * level**2 + 0.1595 * k)
    assert by_rows(MODEL_B_ROWS, 0.1, 0.035) == pytest.approx(expected)


@pytest.mark.needs_data
def test_model_b_is_that_of_the_r_package(data):
    pattern = pyb3.logquad.load_coefficients(data / "logquad").pattern("total", "B")
    for age, row in (("28d", MODEL_B_ROWS.neonatal), ("12m", MODEL_B_ROWS.infant)):
        theirs = [getattr(pattern, name)[pyb3.logquad.AGES.index(age)] for name in "abcv"]
        assert row == pytest.approx(theirs, abs=6e-5)
    assert MODEL_B_ROWS.k_limits == pytest.approx(pattern.k_range, abs=0.005)


def test_africa_takes_model_b_and_the_run_says_where_a_pattern_is_out_of_range():
    run = estimate(pd.concat([under_five(200, area) for area in ("NGA", "AFG")]))
    details = run.tables["methods"].query("indicator == 'imr'").set_index("area")["detail"]
    assert details.str[:7].to_dict() == {"AFG": "model A", "NGA": "model B"}
    assert labels(run) == [("AFG", "IMR pattern out of range")]  # A ends at 150, and B at 330


def test_a_configured_pattern_says_that_it_leaves_the_observations_unused():
    table = pd.concat([under_five(100), series(YEARS[::5], 40, indicator="imr", **SURVEY)])
    run = estimate(table, config={"areas": {"A": {"infant": {"intercept": 0}}}})
    assert labels(run) == [("A", "IMR observations not used")]


def test_a_relation_gives_its_own_imr_and_follows_another_u5mr():
    def truth(u5mr):
        return u5mr * expit(2.5 - 0.4 * np.log(u5mr))

    level = 200 * np.exp(-0.04 * (YEARS - 1990))
    relation = pd.DataFrame({"year": YEARS, "u5mr": level, "imr": truth(level)})
    assert related_infant_mortality(level, YEARS, relation) == pytest.approx(truth(level))
    changed = related_infant_mortality(0.7 * level, YEARS + 3, relation)
    assert changed == pytest.approx(truth(0.7 * level), rel=0.003)
