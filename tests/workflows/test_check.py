"""`check` finds what `estimate` would, and both speak only of the areas that were asked for."""

import json

import numpy as np
import pandas as pd
import pytest

import pyb3
from pyb3.jags.session import Session
from tests.support import QUICK, estimate, series

YEARS = np.arange(2000.5, 2015)


def births(*areas):
    return pd.DataFrame([(a, y, 50_000) for a in areas for y in range(1985, 2016)]).set_axis(
        ["area", "year", "births"], axis=1
    )


def two_areas():
    """B has a survey with no date, an error of 0, a repeated row, a lone sex and a fault."""
    odd = series([2001.5, 2006.5, 2006.5], 40, area="B", source="DHS", method="direct", error=0)
    lone = series(YEARS, 30, area="B", sex="female")
    faulty = series([2000.5], 2000, area="B", indicator="nmr")
    rows = pd.concat([series(YEARS, 30, area="A"), odd, lone, faulty], ignore_index=True)
    return rows.fillna({"indicator": "u5mr", "sex": "total"}).assign(include=True)


@pytest.mark.slow
def test_check_gives_the_warnings_failures_and_unused_rows_of_the_run(monkeypatch):
    survey = series(YEARS[::3], 60, area="C", source="Others", method="direct", end=2015)
    far_below = series(YEARS, 15, area="C"), survey
    rows = pd.concat([two_areas(), *far_below, series(YEARS, 20, area="D")], ignore_index=True)
    rows = rows.fillna({"indicator": "u5mr", "sex": "total", "include": True})
    options = {
        "births": births("A", "C"),
        "crises": pd.DataFrame({"area": ["A"], "year": [2005], "u5mr": [0.02]}),
        "config": QUICK | {"areas": {"D": {"constant": [[1950, 1960]]}}},
    }
    run = estimate(rows, **options)
    monkeypatch.setattr(Session, "__init__", None)  # no model may be compiled
    found = pyb3.check(rows, **options)
    assert all(warning in str(found) for warning in run.info["warnings"] if "cap" not in warning)
    assert set(found.warnings) <= set(run.info["warnings"])
    for words in ("well below every survey", "crisis mortality is very small", "table lacks B"):
        assert any(words in warning for warning in found.warnings)
    assert set(found.faults["message"]) == {own["message"] for own in run.info["failures"]}
    assert list(found.faults["area"]) == ["B", "D"]
    pd.testing.assert_frame_equal(found.observations, run.observations)


@pytest.mark.slow
def test_a_run_speaks_only_of_its_own_areas():
    others = pd.DataFrame({"area": "B", "year": [2003], "u5_deaths": [3]})
    options = {"births": births("A", "B", "b "), "crises": others}
    whole, own = (pyb3.check(two_areas(), areas=areas, **options) for areas in (None, ["A"]))
    for words in ("survey date is missing", "errors of 0", "counts once", "criteria", "taken to"):
        assert words in str(whole)
        assert words not in str(own)
    assert (len(whole.faults), len(own.faults)) == (1, 0)
    run = estimate(two_areas(), areas=["A"], **options)
    assert run.info["warnings"] == ["NMR is that expected from U5MR, for want of data, in A."]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"config": {"life_table_family": "Nort"}, "indicators": ["u5mr"]}, "you mean 'North'"),
        ({"config": {"areas": {"A": {"loess": {"spam": 1}}}}}, "spam"),
        ({"config": {"areas": {"A": {"leave_out": ["RV"]}}}}, "no series 'RV'"),
        ({"areas": ["Z"]}, "no area 'Z'"),
        ({"indicators": ["10q5"]}, "no included 10q5"),
        ({"births": pd.DataFrame({"area": ["A"], "year": [2000]})}, "no column 'births'"),
    ],
)
def test_what_estimate_refuses_is_a_fault_of_check(options, cause):
    with pytest.raises(pyb3.InputError, match=cause) as refusal:
        estimate(series(YEARS, 30), **options)
    assert list(pyb3.check(series(YEARS, 30), **options).faults["message"]) == [str(refusal.value)]


@pytest.mark.slow
@pytest.mark.needs_data
def test_one_country_of_the_export_hears_nothing_of_the_others(data):
    births = data / "auxiliary" / "births.csv"
    found = pyb3.check(data / "igme" / "export_2024.zip", areas=["GHA"], births=births)
    assert "survey date is missing" not in str(found)
    assert all("GHA" in warning for warning in found.warnings if "births list" not in warning)


def test_one_sex_alone_is_refused_with_the_reason(cli, tmp_path):
    series(YEARS, 30, sex="female").to_csv(tmp_path / "girls.csv", index=False)
    checked = cli("check", tmp_path / "girls.csv")
    assert "15 observations: unused: the other sex has no row" in checked.out
    for outcome in (checked, cli("estimate", tmp_path / "girls.csv", "--out", tmp_path / "run")):
        assert (outcome.status, "It has only u5mr (female)" in outcome.err) == (2, True)


@pytest.mark.slow
def test_a_run_keeps_what_its_readers_took_and_what_no_model_read(tmp_path):
    rows = pd.concat([series(YEARS, 3, sex=sex) for sex in ("total", "female")])
    rows.to_csv(tmp_path / "rates.csv", index=False)
    births("A").assign(births=50).to_csv(tmp_path / "born.csv", index=False)
    out = tmp_path / "run"
    estimate(
        f"{tmp_path}/rates.csv:unit=per100", births=f"{tmp_path}/born.csv:unit=thousands", out=out
    )
    taken = [own["read"] for own in json.loads((out / "run.json").read_text())["inputs"]]
    assert taken == [
        "30 observations in the pyb3 layout; rates per 100.",
        "births of 1 area(s), 1985 to 2015; in thousands.",
    ]
    page = (out / "report.html").read_text()
    assert all(words in page for words in taken)
    assert (
        '<td>U5MR female</td><td class="number" data-label="Rows">15</td><td>the other sex' in page
    )
    saved = pd.read_csv(out / "observations.csv")
    assert list(saved["include"]) == list(saved["sex"] == "total") == list(saved["reason"].isna())


@pytest.mark.slow
def test_areas_may_be_called_world_and_global(tmp_path):
    names = ["North", "WORLD", "global"]
    rows = pd.concat(series(YEARS, 20 * (n + 1), area=name) for n, name in enumerate(names))
    run = estimate(rows, births=births(*names), refit=True, indicators=["u5mr"], out=tmp_path / "a")
    levels = run.estimates.query("indicator == 'u5mr' and year == 2007.5")
    assert list(levels["median"]) == pytest.approx([20, 40, 60], rel=0.05)
    assert list(run.diagnostics["area"]) == ["global fit", *names]
    assert any("no total of all areas" in warning for warning in run.info["warnings"])
    with pytest.warns(pyb3.Pyb3Warning):
        assert set(pyb3.aggregate(tmp_path / "a", births=births(*names))["area"]) == set(names)
    with pytest.warns(pyb3.Pyb3Warning):
        assert set(pyb3.progress(run, births=births(*names)).scenarios["area"]) == set(names)
