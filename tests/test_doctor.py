import re
import sys

import pytest

from pyb3 import doctor


@pytest.mark.needs_r("rjags")
@pytest.mark.needs_rpy2
def test_a_wrong_r_home_is_named_and_does_not_fail_the_command(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("R_HOME", str(tmp_path))
    outcome = cli("doctor")
    assert outcome.status == 0
    for line in (r"ok +JAGS +4\..* back end p", r"ok +JAGS modules .*glm", r"ok +R package rjags"):
        assert re.search(line, outcome.out)
    assert re.search(r"broken +rpy2.*\n +R_HOME is .* Unset it", outcome.out)


@pytest.mark.needs_pyjags
def test_a_crash_of_jags_is_reported_with_its_fix(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("PYB3_JAGS", "pyjags")
    monkeypatch.setattr(doctor, "_JAGS_PROBE", "import os; os.kill(os.getpid(), 9)")
    monkeypatch.setattr(doctor, "find_spec", lambda name: None)
    outcome = cli("doctor")
    assert outcome.status == 1
    assert re.search(r"broken +JAGS +crashed with signal 9\n.*pip install", outcome.out)
    assert re.search(r"missing +R .*\n.*Install R", outcome.out)


@pytest.mark.parametrize(
    ("version", "words"),
    [("4.2.2", "`r-old`"), ("4.4.3", "==3.6.3"), ("4.6.0", ">=3.6.7"), ("4.10.0", "`r` extra")],
)
def test_the_rpy2_that_suits_the_r_is_named(version, words, monkeypatch):
    monkeypatch.setattr(doctor, "find_spec", lambda name: None)
    assert words in doctor._rpy2(doctor.Finding("R", "ok", f"{version} at /opt/R/3.1")).fix


def test_a_probe_that_hangs_is_given_up(monkeypatch):
    monkeypatch.setattr(doctor, "PROBE_SECONDS", 0.1)
    works, said = doctor._probe([sys.executable, "-c", "import time; time.sleep(60)"])
    assert not works
    assert "no answer" in said
