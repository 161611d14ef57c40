"""What differs on other machines: no JAGS, other encodings, open files, names and quotas."""

import gc
import json
import os
import re
import subprocess
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pandas as pd
import pytest
import xarray as xr

import pyb3
from pyb3 import InputError, machine
from pyb3.files import paths
from pyb3.jags.backends import choice
from pyb3.parallel import Workers

pytestmark = pytest.mark.filterwarnings("ignore::pyb3.Pyb3Warning")


@pytest.fixture
def saved(fixtures):
    return fixtures / "saved" / "version_1"


@pytest.fixture
def observations(fixtures, tmp_path):
    rows = pd.read_csv(fixtures / "observations.csv").query("area == 'SIM02'")
    rows.assign(area="Łódź 数").to_csv(tmp_path / "rows.csv", index=False)
    return tmp_path / "rows.csv"


def test_what_needs_no_jags_works_without_any(cli, saved, observations, tmp_path, monkeypatch):
    monkeypatch.delenv("PYB3_JAGS", raising=False)
    monkeypatch.setattr(choice, "find_spec", lambda name: None)
    monkeypatch.setattr(choice, "find_program", lambda: None)
    monkeypatch.chdir(tmp_path)
    run, fit = saved / "run", saved / "fit.nc"
    for command in (
        ["check", observations],
        ["loess", observations, "--bootstrap", 20, "--workers", 1, "--out", "loess"],
        ["report", run, "--out", "report.html"],
        ["export", run, "--to", "rjags", "--areas", "SIM02", "--out", "rjags"],
        ["compare", fit, fit],
        ["progress", run, "--out", "progress"],
        ["jags", "convert", fit, "--out", "fit.rds"],
    ):
        outcome = cli(*command)
        assert outcome.status == 0, (command, outcome.err)
    assert "jags" not in pyb3.open_run("loess").info["versions"]
    outcome = cli("estimate", observations, "--out", "run")
    assert outcome.status == 1 and outcome.err.count("Install JAGS 4") == 1
    assert not Path("run").exists()


@pytest.mark.slow
@pytest.mark.needs_program
def test_a_run_on_an_old_code_page_names_its_encodings_and_its_back_end(observations, tmp_path):
    settings = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    settings |= {"PYTHONWARNDEFAULTENCODING": "1", "PYB3_JAGS": "program"}
    rows = pd.read_csv(observations).assign(area="Lodz", series=lambda t: t.series + " Łódź 数")
    rows.to_csv(tmp_path / "series.csv", index=False)
    for page, command in (
        ("cp437", "check rows.csv"),
        ("cp1252", "estimate series.csv --indicators u5mr --workers 1 --out run"),
    ):
        done = subprocess.run(
            [sys.executable, "-m", "pyb3", *command.split()],
            env=os.environ | settings | {"PYTHONIOENCODING": page},
            cwd=tmp_path,
            capture_output=True,
        )
        assert done.returncode == 0, done.stderr
        assert not re.search(rb"pyb3.\S+: EncodingWarning", done.stderr)
        assert page == "cp1252" or "\\u0141ód\\u017a" in done.stdout.decode(page)
    assert "Łódź 数" in (tmp_path / "run" / "observations.csv").read_text(encoding="utf-8")
    versions = json.loads((tmp_path / "run" / "run.json").read_bytes())["versions"]
    assert versions["jags_backend"] == "program"


def open_files(folder):
    links = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    return [link for link in links if link.startswith(str(folder))]


def test_no_file_of_a_run_stays_open(saved, tmp_path):
    """Windows could not replace or remove it. The collector may not be relied on to close it."""
    folder = saved / "run"
    gc.collect()
    gc.disable()
    try:
        with pyb3.open_run(folder) as run:
            assert run.draws["u5mr"].max() > 0 and open_files(folder)
        assert not open_files(folder)
        for use in (
            lambda: pyb3.report(folder, out=tmp_path / "report.html", overlay=folder),
            lambda: pyb3.export(folder, to="igme", out=tmp_path / "igme.csv"),
            lambda: pyb3.compare(folder, folder),
            lambda: pyb3.progress(folder),
        ):
            result = use()
            assert not open_files(folder), result
    finally:
        gc.enable()


def test_a_run_is_saved_whole_and_by_the_rules_about_files(saved, tmp_path):
    with pyb3.open_run(saved / "run") as run:
        assert run.save(tmp_path / "copy", workers=1) == tmp_path / "copy"
        with pytest.raises(InputError, match="already exists"):
            run.save(tmp_path / "copy")
        with pyb3.open_run(tmp_path / "copy") as copy:
            pd.testing.assert_frame_equal(copy.estimates, run.estimates)
            xr.testing.assert_allclose(copy.draws, run.draws, rtol=1e-3)
            assert copy.info == run.info and dict(copy._jags_inputs) == dict(run._jags_inputs)
            assert copy.tables.keys() == run.tables.keys()
            assert copy.global_fits.keys() == run.global_fits.keys()
            with pytest.raises(InputError, match="is an input"):
                copy.save(tmp_path / "copy", overwrite=True)
    assert (tmp_path / "copy" / "report.html").exists()


@pytest.fixture
def windows(monkeypatch):
    for module in (paths, machine):
        monkeypatch.setattr(module, "sys", SimpleNamespace(platform="win32"))


def test_names_that_windows_reserves_are_refused(windows, cli, tmp_path):
    for name in ("nul.csv", "CON", "aux .tar.gz", "com1/run", "run:2", "what?", "run."):
        with pytest.raises(InputError, match="Windows does not allow"):
            paths.check_name(PureWindowsPath("C:/work", name))
    for name in ("console.csv", "null", "com10", "../.run", "Côte d'Ivoire.csv"):
        paths.check_name(PureWindowsPath("C:/work", name))
    assert cli("template", "hiv", "--out", tmp_path / "prn").status == 2


def test_a_result_that_is_open_on_windows_is_refused_first(windows, cli, tmp_path, monkeypatch):
    def refuse(path, target):
        raise PermissionError(13, "The file is being used by another process")

    assert cli("template", "hiv", "--out", tmp_path).status == 0
    monkeypatch.setattr(Path, "rename", refuse)
    outcome = cli("template", "hiv", "--out", tmp_path, "--overwrite")
    assert outcome.status == 2 and "hiv.csv" in outcome.err and "open in Excel" in outcome.err
    with pytest.raises(InputError, match="too long for Windows"), paths.explained_faults("run"):
        raise FileNotFoundError(2, "No such file", "x" * 260)
    assert Workers(200).count == 60


def test_a_containers_quotas_are_respected(tmp_path, monkeypatch):
    from loky.backend import context

    monkeypatch.setattr(context, "_cpu_count_cgroup", lambda cores: 1)
    assert Workers().count == 1
    for name, limit in {"second": "max\n", "first": "1000000\n"}.items():
        (tmp_path / name).write_text(limit)
    monkeypatch.setattr(machine, "_MEMORY_LIMITS", [tmp_path / "second", tmp_path / "first"])
    assert machine.memory_bytes() == 1e6
