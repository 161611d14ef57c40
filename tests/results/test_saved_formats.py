"""What earlier releases saved still opens. The files in fixtures/saved are never made again."""

import json
import shutil

import numpy as np
import pytest

import pyb3
from tests.support import estimate


@pytest.fixture
def saved(fixtures, tmp_path):
    return shutil.copytree(fixtures / "saved" / "version_1", tmp_path / "saved")


def test_a_run_opens_whole(saved, tmp_path):
    run = pyb3.open_run(saved / "run")
    row = run.estimates.query("indicator == 'u5mr' and sex == 'total' and year == 2005.5")
    draws = run.draws["u5mr"].sel(area="SIM02", year=2005.5)
    assert row["median"].item() == pytest.approx(float(draws.median()))
    unadjusted = run.unadjusted_draws["u5mr"].sel(area="SIM02", year=2005.5)
    assert float(draws.median() - unadjusted.median()) == pytest.approx(30, abs=0.01)
    assert len(run.draws) == 11 and len(run.tables) == 6 and "cut_point" in run.global_fits["nmr"]
    pyb3.report(run, out=tmp_path / "report.html")
    pyb3.export(run, to="rjags", areas=["SIM02"], indicator="nmr", out=tmp_path / "fit")
    assert "SIM02" in (tmp_path / "report.html").read_text() and (tmp_path / "fit/data.R").exists()


def test_its_hyperparameters_can_be_used(saved, fixtures):
    file = saved / "run" / "hyperparameters.json"
    run = estimate(fixtures / "observations.csv", areas=["SIM02"], hyperparameters=file)
    for name, fitted in json.loads(file.read_text())["models"].items():
        assert name == "imr" or run._hyperparameters[name].values == fitted["values"]


def test_a_fit_opens_and_goes_on(saved):
    fit = pyb3.jags.load(saved / "fit.nc")
    assert fit.posterior["p"].shape == (2, 50, 8)
    first = fit.posterior["mu"].to_numpy().copy()
    longer = pyb3.jags.extend(saved / "fit.nc", draws=10, workers=1)
    np.testing.assert_array_equal(longer.posterior["mu"][:, :-10], first)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("run.json", '{"format": "pyb3-run", "format_version": 2}', "needs a newer pyb3"),
        ("run.json", "{", "not valid JSON"),
        ("draws.nc", "cut short", "damaged or incomplete"),
    ],
)
def test_a_newer_or_damaged_run_is_refused(saved, name, text, message):
    (saved / "run" / name).write_text(text)
    with pytest.raises(pyb3.InputError, match=message):
        pyb3.open_run(saved / "run")
