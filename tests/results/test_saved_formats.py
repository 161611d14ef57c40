"""What earlier releases saved still opens. The files in fixtures/saved are never made again."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

import pyb3
from fixtures.make_saved import save_validation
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


def keys_and_values(content, path=()):
    if not isinstance(content, dict):
        return {path: content}
    nested = (keys_and_values(value, (*path, key)) for key, value in content.items())
    return {key: value for part in nested for key, value in part.items()}


@pytest.mark.parametrize(
    ("name", "indicators"),
    [("run/hyperparameters.json", None), ("validation/training_hyperparameters.json", ["u5mr"])],
)
def test_saved_hyperparameters_can_be_used(saved, fixtures, name, indicators):
    options = {"areas": ["SIM02"], "indicators": indicators, "hyperparameters": saved / name}
    run = estimate(fixtures / "observations.csv", **options)
    models = json.loads((saved / name).read_text())["models"]
    for model in models.keys() - {"imr"}:  # this area's IMR is not from B3
        used = keys_and_values(run._hyperparameters[model].values)
        assert used.items() >= keys_and_values(models[model]["values"]).items()


@pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")
def test_a_validation_has_every_file_column_measure_and_key_that_it_had(saved):
    old, new = saved / "validation", saved / "today"
    shutil.copytree(old, new)
    with pytest.raises(pyb3.InputError, match="overwrite"):  # still known as a finished result
        save_validation(new)
    shutil.rmtree(new)
    save_validation(new)
    assert {file.name for file in new.iterdir()} >= {file.name for file in old.iterdir()}
    for file in old.glob("*.csv"):
        assert set(pd.read_csv(new / file.name)) >= set(pd.read_csv(file)), file.name
    for file in old.glob("*.json"):
        was, now = (keys_and_values(json.loads(f.read_text())) for f in (file, new / file.name))
        assert now.keys() >= was.keys(), file.name
    keys = ["method", "weight", "target", "period", "measure"]
    was, now = (pd.read_csv(folder / "validation.csv")[keys] for folder in (old, new))
    assert len(was.merge(now)) == len(was) > 500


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
