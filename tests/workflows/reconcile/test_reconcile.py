"""Settings hidden behind a run of our own on simulated data, and recovered from its figures."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.config import CurveOptions
from pyb3.fitting.inputs import read_inputs
from pyb3.indicators.under_five.area import design_area, with_data_model
from pyb3.workflows.reconcile.screening import quick_curve
from tests.support import estimate, medians, series, shipped

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")

SAMPLING = {"sampling": {"chains": 2, "draws": 400, "rhat": 1.05, "ess": 200}}
ODD_NAME = 'Survey "B"\t<script>'
HIDDEN = {
    "bounded": {"incomplete_vr": {"lower_bound": [2008, 2020], "minimum_completeness": 0.7}},
    "one out": {"leave_out": [ODD_NAME], "infant": {"intercept": 0.1}},
    "held": {"constant_from": 2012},
}
CRISIS = pd.DataFrame({"area": ["held"], "year": 1994, "u5mr": 80.0, "imr": 20.0})


def truth(years):
    return 150 * np.exp(-0.04 * (np.asarray(years) - 1985))


def survey(area, end, bias=1.0):
    years = end - np.array([2.5, 7.5, 12.5, 17.5])
    return series(years, bias * truth(years), area=area, source="DHS", method="direct", end=end)


def observations():
    parts = [survey(area, end) for area in (*HIDDEN, "plain") for end in (1995, 2003, 2010)]
    recent = np.arange(2008.5, 2021)
    parts.append(series(recent, 0.8 * truth(recent), area="bounded", error=0.03))
    parts.append(survey("one out", 2018, bias=1.6).assign(series=ODD_NAME))
    return pd.concat(parts)


def run(table, config, **options):
    return pyb3.estimate(table, config=config, end_year=2023, workers=1, **options)


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    published = run(observations(), SAMPLING | {"areas": HIDDEN}, crises=CRISIS, seed=7)
    options = {"out": tmp_path_factory.mktemp("found"), "config": SAMPLING, "workers": 1}
    return pyb3.reconcile(observations(), published=published, **options)


@pytest.mark.slow
def test_the_hidden_settings_are_found_and_no_others(found):
    areas = tomllib.loads(found.config.read_text())["areas"]
    assert areas["one out"]["leave_out"] == [ODD_NAME]
    assert areas["one out"]["infant"]["intercept"] == pytest.approx(0.1, abs=1e-3)
    assert areas["held"]["constant_from"] == 2012
    assert areas["bounded"]["incomplete_vr"]["minimum_completeness"] == 0.7
    assert [len(areas[area]) for area in (*HIDDEN, "plain")] == [2, 2, 2, 1]  # each has `infant`
    crises = pd.read_csv(found.config.with_name("crises.csv"))
    assert crises[["area", "year"]].to_numpy().tolist() == [["held", 1994.5]]
    assert crises.loc[0, ["u5mr", "imr"]].tolist() == pytest.approx([80, 20], rel=0.05)
    statuses = found.areas.query("indicator == 'u5mr'").set_index("area")["status"]
    assert statuses.to_dict() == dict.fromkeys(HIDDEN, "explained") | {"plain": "agrees"}
    page = found.config.with_name("report.html").read_text()
    assert page.count("<svg") == len(HIDDEN) and "<script>" not in page


@pytest.mark.slow
def test_they_hold_when_a_survey_is_added_and_the_run_says_where_they_came_from(found):
    table = pd.concat([observations(), *(survey(area, 2014, 1.3) for area in (*HIDDEN, "plain"))])
    ours = run(table, found.config)
    theirs = run(table, SAMPLING | {"areas": HIDDEN}, crises=CRISIS, seed=7)
    both = ours.estimates.merge(theirs.estimates, on=["area", "indicator", "year"])
    both = both.query("year > 1990 and indicator != '4q1'")
    gaps = np.log(both["median_x"] / both["median_y"]).abs()
    assert gaps.groupby([both["area"], both["indicator"]]).mean().max() < 0.015
    assert ours.tables["agreement"]["gap"].min() > 0.02  # the survey did move every estimate
    assert any("no longer a blind test" in warning for warning in ours.info["warnings"])


@pytest.mark.slow
def test_what_no_setting_explains_is_listed_and_hiv_is_never_explained_away(tmp_path):
    years = np.arange(1990.5, 2021)
    adjusted = survey("H", 2010).assign(series="DHS (MM adjusted)")
    table = pd.concat([series(years, truth(years), error=0.03), adjusted, survey("H", 2003, 1.4)])
    published = pd.DataFrame({"area": np.repeat(["A", "H"], 31), "year": [*years, *years]})
    published["median"] = np.r_[0.85 * truth(years), truth(years)]
    with pytest.warns(pyb3.Pyb3Warning) as caught:
        found = pyb3.reconcile(table, published=published, out=tmp_path, config=SAMPLING, workers=1)
    assert found.areas["status"].tolist() == ["unexplained", "HIV table missing"]
    assert "areas" not in tomllib.loads(found.config.read_text())
    said = " ".join(str(warning.message) for warning in caught)
    assert "gap in U5MR in A (16" in said and "HIV mortality is missing for H" in said


def test_known_settings_are_kept_and_the_gap_is_the_one_that_estimate_then_has(tmp_path):
    late = pd.concat(
        [survey("A", 2020), survey("A", 2016, 2.0), survey("A", 2020).assign(series="Copy")]
    )
    years = np.arange(2000.5, 2024)
    published = pd.DataFrame({"area": "A", "year": years, "median": truth(years)})
    known = SAMPLING | {"areas": {"A": {"leave_out": ["dhs 2016"]}}}
    found = pyb3.reconcile(late, published=published, config=known, out=tmp_path, workers=1)
    assert tomllib.loads(found.config.read_text())["areas"]["A"]["leave_out"] == ["dhs 2016"]
    gap = run(late, found.config, indicators=["u5mr"]).tables["agreement"]["gap"].item()
    assert found.areas["gap_after"].item() == pytest.approx(gap, abs=1e-6)


def test_without_published_estimates_nothing_is_written(tmp_path, cli):
    observations().to_csv(tmp_path / "rows.csv", index=False)
    outcome = cli("reconcile", tmp_path / "rows.csv", "--out", tmp_path / "found")
    assert outcome.status == 2 and "--published" in outcome.err
    assert not (tmp_path / "found").exists()


@pytest.mark.parametrize("options", [{}, pytest.param(HIDDEN["bounded"], marks=pytest.mark.slow)])
def test_the_quick_curve_is_near_that_of_jags(options):
    table = observations().query("area == 'bounded'")
    config = SAMPLING | {"areas": {"bounded": options | {"global_smoothing": True}}}
    exact = medians(estimate(table, config=config, indicators=["u5mr"])).loc[1990:]
    design = design_area(
        "bounded", with_data_model(read_inputs(table).rows), CurveOptions(**options)
    )
    quick = quick_curve(design, shipped("u5mr"), True, exact.index.to_numpy() + 0.5, 0.5)
    assert np.exp(quick) == pytest.approx(exact.to_numpy(), rel=0.015)
