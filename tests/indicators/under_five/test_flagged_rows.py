"""What the flags of rows do to a fit, and which of flags, defaults and configuration wins."""

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.config import CurveOptions
from pyb3.fitting.context import Context
from pyb3.fitting.inputs import read_inputs
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.under_five.area import global_smoothing_reason, with_data_model
from pyb3.indicators.under_five.runs import global_designs
from pyb3.inputs.observations.table import by_area, included
from tests.legacy_inputs import database
from tests.support import estimate, medians, series

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

YEARS = np.arange(1990.5, 2001, 2)
DHS = series(YEARS, 50, source="DHS", method="direct", end=2002)


def moldova(**cells):
    return database("SMA").assign(**{"Country.Code": "MDA"} | cells)


def test_flags_give_the_very_fit_that_the_configuration_gives():
    low = series(YEARS, 35, error=0.1)
    option = {"trend": [1990, 1994], "lower_bound": [1996, 2000], "minimum_completeness": 0.6}
    flagged = low.assign(has_bias=YEARS < 1995, lower_bound=YEARS > 1995)
    flagged.loc[YEARS > 1995, "minimum_completeness"] = 0.6
    configured = estimate(pd.concat([DHS, low]), config={"areas": {"A": {"incomplete_vr": option}}})
    assert medians(estimate(pd.concat([DHS, flagged]))).equals(medians(configured))


@pytest.mark.parametrize("indicator", ["u5mr", "10q5"])
def test_a_narrow_completeness_scales_the_register(indicator):
    limits = {"minimum_completeness": 0.49, "maximum_completeness": 0.51}
    run = estimate(series(YEARS, 10, lower_bound=True, indicator=indicator, **limits))
    assert medians(run, indicator)[1995] == pytest.approx(20, rel=0.03)


@pytest.mark.slow
def test_a_biased_survey_gives_no_level():
    low = series(YEARS, 20, source="Other DHS", method="direct", end=2001, error=0.1)
    table = pd.concat([series(YEARS, 50, error=0.3), low.assign(has_bias=[True] + [False] * 5)])
    assert (
        medians(estimate(table))[1995]
        > 42
        > medians(estimate(table.drop(columns="has_bias")))[1995]
    )


def test_a_fixed_level_bias_is_the_mean_of_its_type():
    run = estimate(DHS.assign(fixed_level_bias=True))
    (level,) = run.tables["series_biases"].query("bias == 'level'").itertuples()
    assert level.lower == level.upper == pytest.approx(-0.0123, abs=0.02)


def test_flagged_imr_is_scaled_against_the_estimated_u5mr():
    limits = {"lower_bound": True, "minimum_completeness": 0.49, "maximum_completeness": 0.51}
    table = pd.concat(
        [series(YEARS, 40, indicator="u5mr"), series(YEARS, 15, indicator="imr", **limits)]
    )
    run = estimate(table, config={"areas": {"A": {"infant": {"method": "b3"}}}})
    assert medians(run, "imr")[1995] == pytest.approx(30, rel=0.04)
    assert run.observations["include"].all()


def test_without_b3_flagged_imr_needs_a_u5mr_of_its_own():
    table = pd.concat(
        [DHS.assign(indicator="u5mr"), series(YEARS, 15, indicator="imr", has_bias=True)]
    )
    reasons = pyb3.check(table).observations.query("indicator == 'imr'")["reason"]
    assert set(reasons) == {"unused: incomplete VR, without a U5MR of its own"}


@pytest.mark.slow
def test_the_database_wins_over_the_default_for_the_ten_countries():
    inputs = read_inputs(moldova())
    roles = with_data_model(included(inputs.rows, "u5mr")).query("source == 'VR'")["role"]
    assert inputs.options("MDA").incomplete_vr is None
    assert list(roles) == ["trend", "trend", "bounds", "bounds"]
    unflagged = moldova(**{"Has.Bias": np.nan, "Set.As.Minimum": np.nan})
    assert not read_inputs(unflagged).rows["is_incomplete"].any()
    assert "the database flags none of it" in " ".join(pyb3.check(unflagged).warnings)
    public = unflagged.drop(columns=["Has.Bias", "Set.As.Minimum"])
    assert read_inputs(public).options("MDA").incomplete_vr.trend == (1990, 1995)


def test_the_configuration_can_lift_the_flags():
    rows = read_inputs(moldova(), config={"areas": {"MDA": {"incomplete_vr": False}}}).rows
    assert set(with_data_model(rows).query("source == 'VR'")["role"]) == {"registration"}


def test_even_an_excluded_flag_keeps_an_area_its_own_smoothing():
    def reason(**flag):
        table = pd.concat([DHS, series(YEARS, 50), series([1980.5], 30, include=False, **flag)])
        rows = included(read_inputs(table.fillna({"include": True})).rows, "u5mr")
        return global_smoothing_reason(rows, np.nan, CurveOptions())

    assert (reason(), reason(lower_bound=True)) == ("both VR and other data", "")


def test_uruguay_has_global_smoothing_in_the_internal_database():
    rows = included(read_inputs(database("SMC").assign(**{"Country.Code": "URY"})).rows, "u5mr")
    assert "Uruguay" in global_smoothing_reason(rows, np.nan, CurveOptions())
    assert not global_smoothing_reason(rows.assign(is_internal=False), np.nan, CurveOptions())


def test_a_global_fit_has_no_flagged_vr_and_no_flags():
    inputs = read_inputs(database("SMA"))
    context = Context(inputs, None, None, 1)
    (design,) = global_designs(
        context, "u5mr", by_area(with_data_model(included(inputs.rows, "u5mr")))
    )
    assert len(design.rows) == 5
    assert not design.rows[["has_bias", "fixed_level_bias", "lower_bound"]].any(axis=None)


def test_a_global_fit_keeps_flagged_vr_if_asked_and_no_other_flag():
    inputs = read_inputs(database("SMA"), config={"flagged_vr_in_global_fit": True})
    rows = with_data_model(included(inputs.rows, "u5mr"))
    (design,) = global_designs(Context(inputs, None, None, 1), "u5mr", by_area(rows))
    assert len(design.rows) == len(rows) and {"trend", "bounds"} <= set(design.rows["role"])
    assert set(design.rows.query("has_bias or fixed_level_bias")["source_type"]) == {"VR"}


def test_a_register_flagged_for_u5mr_is_incomplete_for_nmr_in_those_years():
    under_five = series(YEARS, 30, indicator="u5mr", has_bias=YEARS < 1993)
    rows = read_inputs(pd.concat([under_five, series(YEARS, 12, indicator="nmr")])).rows
    assert list(included(rows, "nmr")["is_incomplete"]) == list(YEARS < 1993)


def test_loess_leaves_flagged_rows_out_and_says_so():
    table = pd.concat([DHS, series(YEARS, 20, lower_bound=True)])
    run = pyb3.loess(table, bootstrap=0, workers=1)
    assert medians(run)[1995] == pytest.approx(50)
    assert "loess has no bounds or biases" in " ".join(run.info["warnings"])
    assert run.observations["include"].sum() == len(DHS)


def test_an_older_edited_file_runs_but_never_drops_a_flag(tmp_path):
    code = shipped_model("b3", "blocked").code.replace("-log(maximum_completeness[i])", "0")
    (tmp_path / "older.jags").write_text(code)
    bounds = pd.concat([DHS, series(YEARS, 30, lower_bound=True)])
    assert pyb3.check(bounds, model_file=tmp_path / "older.jags").faults.empty
    found = pyb3.check(bounds.assign(maximum_completeness=0.9), model_file=tmp_path / "older.jags")
    assert "no terms for a maximum completeness" in found.faults["message"][0]
