"""Incomplete registration, HIV, crises and published estimates, through `estimate`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.checkpoints import Checkpoints
from pyb3.config import CurveOptions, read_config
from pyb3.fitting.context import Context
from pyb3.fitting.inputs import read_inputs
from pyb3.indicators.under_five.area import design_area, global_smoothing_reason, with_data_model
from pyb3.indicators.under_five.runs import global_designs
from pyb3.inputs.observations.table import by_area
from pyb3.parallel import Workers
from pyb3.results.plots.charts import area_charts
from tests.support import as_export, estimate, medians, series

YEARS = np.arange(1990.5, 2021)
SURVEY = {"source": "DHS", "method": "direct", "end": 2010}
DHS = series(np.arange(1987.5, 2010, 5), 100.0, **SURVEY)
CRISIS = pd.DataFrame({"area": ["A"], "year": 2005, "u5mr": 60.0})
LOW_VR = series([1990.5, 1994.5, 2005.5, 2006.5, 2007.5], 50.0)


def labels(run):
    return {entry["label"] for entry in run.info["cautions"]}


def in_global_fit(table, config=None):
    inputs = read_inputs(table, config=config)
    context = Context(inputs, Workers(1), Checkpoints(None), 1)
    (design,) = global_designs(context, "u5mr", by_area(with_data_model(inputs.rows)))
    return (design.rows["source_type"] == "VR").sum(), inputs.options(design.area).incomplete_vr


def test_the_ten_countries_registration_stays_out_of_global_fits_in_igmes_layouts():
    armenia = pd.concat([DHS, LOW_VR]).assign(area="ARM")
    count, option = in_global_fit(as_export(armenia))
    assert count == 0 and option.trend == (1990, 1995) and option.lower_bound is None
    assert in_global_fit(armenia) == (5, None)
    assert in_global_fit(as_export(armenia.assign(area="GHA"))) == (5, None)
    assert in_global_fit(as_export(armenia), {"incomplete_vr_areas": []}) == (5, None)
    assert in_global_fit(armenia, {"incomplete_vr_areas": ["ARM"]})[0] == 0
    off = {"areas": {"ARM": {"incomplete_vr": False}}}
    assert in_global_fit(as_export(armenia), off) == (5, False)


def test_the_run_says_how_it_took_such_registration():
    run = estimate(as_export(pd.concat([DHS, LOW_VR]).assign(area="ARM")), indicators=["u5mr"])
    assert labels(run) == {"VR known to be incomplete", "VR far below the surveys"}
    assert any("ARM (a trend in 1990-1995, complete from 2005)" in w for w in run.info["warnings"])
    assert medians(run)[1992] > 60


def test_registration_that_one_survey_confirms_raises_no_caution():
    low = series([2003.5, 2008.5], 55.0, source="MICS", method="direct", end=2011)
    assert not labels(estimate(pd.concat([DHS, LOW_VR, low]), indicators=["u5mr"]))


@pytest.mark.parametrize(
    ("sources", "reason"),
    [(("SVR", "DHS"), ""), (("SVR",), ""), (("SVR", "VR"), "both VR and other data")],
)
def test_sample_registration_is_not_vr_in_the_smoothing_rules(sources, reason):
    parts = {"SVR": series([1990.5, 2000.5], 90, source="SVR"), "DHS": DHS, "VR": LOW_VR[2:]}
    rows = read_inputs(pd.concat([parts[source] for source in sources])).rows
    assert global_smoothing_reason(rows, 1e6, CurveOptions()) == reason


def test_minimum_completeness_may_change_over_time():
    option = {"lower_bound": [2005, 2007], "minimum_completeness": {"2004": 0.5, "2006": 0.9}}
    options = read_config({"areas": {"A": {"incomplete_vr": option}}}).area("A")
    rows = design_area("A", with_data_model(read_inputs(LOW_VR).rows), options).rows
    bounds = rows.loc[rows["role"] == "bounds", "minimum_completeness"]
    assert bounds.tolist() == pytest.approx([0.7, 0.9, 0.9])


def test_an_excluded_series_can_be_taken_in():
    later = series([2012.5, 2017.5], 30.0, source="DHS", method="direct", end=2015, include=False)
    table = pd.concat([DHS.assign(include=True), later])
    rows = read_inputs(table, config={"areas": {"A": {"take_in": ["dhs 2015"]}}}).rows
    assert rows["include"].all() and rows["survey_year"].max() == 2017.5


def test_every_source_runs_without_errors():
    table = series([2005.5, 2011.5], 70, source="MICS", method="indirect tsfb", end=2014)
    run = estimate(table.assign(se=np.nan), indicators=["u5mr"])
    assert medians(run)[2008] == pytest.approx(70, rel=0.1)


def test_hiv_dilutes_the_sex_ratio_once():
    male = 80 * 1.2 * 2.05 / (1.05 * 1.2 + 1)
    rates = {"total": 80, "male": male, "female": male / 1.2}
    table = pd.concat([series(YEARS, v, error=0.01, sex=sex) for sex, v in rates.items()])
    run = estimate(table, hiv=pd.DataFrame({"area": "A", "year": YEARS, "u5mr": 32.0}))
    ratio = medians(run, sex="male")[2005] / medians(run, sex="female")[2005]
    assert ratio == pytest.approx(1.2, abs=0.01)


def test_adjusted_series_without_an_hiv_table_are_a_caution():
    table = DHS.assign(series="DHS 2010 (MM adjusted)")
    run = estimate(table)
    assert labels(run) == {"HIV not taken out"}
    assert area_charts(run)["A"]["imr"].cautions == ("HIV not taken out",)
    hiv = pd.DataFrame({"area": "A", "year": YEARS, "u5mr": 5.0})
    assert not labels(estimate(table, hiv=hiv, indicators=["u5mr"]))


def test_a_run_given_as_u5mr_counts_its_crisis_once(tmp_path):
    table = pd.concat([series(YEARS, v, indicator=i) for i, v in (("u5mr", 100), ("nmr", 30))])
    estimate(table, crises=CRISIS, indicators=["u5mr"], out=tmp_path / "with")
    without = estimate(table, indicators=["u5mr"])
    for u5mr, crises in ((tmp_path / "with", None), (tmp_path / "with", CRISIS), (without, CRISIS)):
        run = estimate(table, u5mr=u5mr, crises=crises)
        assert medians(run)[2005] == pytest.approx(160, rel=0.02)
        assert medians(run, "nmr")[2005] == pytest.approx(30 + 60 / 60, rel=0.03)
        imr = medians(run, "imr")
        assert imr[2005] - imr[2004] == pytest.approx(0.39 * 60, abs=1.5)
        assert ("crisis added to a given U5MR" in labels(run)) == (u5mr is without)


def test_a_run_from_before_additions_csv_still_gives_its_crisis():
    table = series(YEARS, 100)
    run = estimate(table, crises=CRISIS, indicators=["u5mr"])
    older = replace(run, tables={n: t for n, t in run.tables.items() if n != "additions"})
    again = estimate(table, u5mr=older)
    assert again.tables["additions"].query("rate > 0")["rate"].tolist() == pytest.approx([60])
    assert medians(again)[2005] == pytest.approx(160, rel=0.02)

    both = {"inputs": [{"role": "crises"}, {"role": "hiv"}]}
    with pytest.raises(pyb3.InputError, match="--hiv"):
        estimate(table, u5mr=replace(older, info=run.info | both), crises=CRISIS)


@pytest.mark.parametrize("interval", [5, np.nan])
def test_a_crisis_is_taken_out_of_the_period_that_spans_it(interval):
    table = DHS.assign(value=[100, 100, 100, 100, 112], se=4.0, interval=interval)
    rows = read_inputs(table, crises=CRISIS).rows
    assert rows["value"].tolist() == pytest.approx([100] * 5) and (rows["se"] == 4).all()


def test_igmes_rows_keep_igmes_rule_for_such_periods_and_the_run_says_so():
    table = as_export(DHS.assign(value=[100, 100, 100, 100, 112]))
    assert labels(estimate(table, crises=CRISIS, indicators=["u5mr"])) == {
        "part of a crisis counts twice"
    }
    rows = read_inputs(table, crises=CRISIS, config={"crises_out_of_periods": True}).rows
    assert rows["value"].iloc[-1] == pytest.approx(100)


def test_published_rows_are_compared_and_drawn_and_never_fitted(tmp_path):
    observed = pd.concat([series(YEARS, 100.0, area=area) for area in ("near", "far")])
    published = pd.DataFrame({"area": np.repeat(["near", "far"], 31), "year": [*YEARS, *YEARS]})
    published["median"] = np.where(
        (published["area"] == "far") & (published["year"] == 1994.5), 200, 100
    )
    estimate(as_export(observed, published), indicators=["u5mr"], out=tmp_path)
    run = pyb3.open_run(tmp_path)
    blind = estimate(as_export(observed), indicators=["u5mr"])
    assert run.draws.equals(blind.draws) and "agreement" not in blind.tables

    gaps = pd.read_csv(tmp_path / "agreement.csv", index_col="area")
    assert list(gaps) == ["indicator", "gap", "largest_gap"]
    assert gaps.loc["far", "largest_gap"] == pytest.approx(np.log(2), abs=0.01)
    assert gaps.loc["far", "gap"] == pytest.approx(np.log(2) / 31, abs=0.003)
    (warning,) = [w for w in run.info["warnings"] if "pyb3 reconcile" in w]
    assert warning.startswith("far (") and "near" not in warning
    chart = area_charts(run)["far"]["u5mr"]
    assert chart.overlay.median.max() == 200 and chart.cautions
    assert "U5MR far from the published" in (tmp_path / "report.html").read_text()
