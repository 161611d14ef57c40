"""Skips for what a machine may lack, which are failures in CI, and shared fixtures."""

import functools
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings

from pyb3.cli import main
from pyb3.jags.backends.finding import find_program
from tests.real_data import find_data

ROOT = Path(__file__).parent.parent
DATA = find_data(ROOT)

# The matrices are small and the tests run side by side, so threads would only fight for cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@functools.cache
def succeeds(*command):
    return (
        bool(shutil.which(command[0]))
        and not subprocess.run(command, capture_output=True).returncode
    )


def missing_requirement(item):
    for marker in item.iter_markers("needs_r"):
        for package in ("base", *marker.args):
            if not succeeds("Rscript", "-e", f"loadNamespace('{package}')"):
                return f"needs R with the package {package}"
    if item.get_closest_marker("needs_rpy2") and not succeeds(
        sys.executable, "-c", "import rpy2.robjects"
    ):
        return "needs R and rpy2 (`pyb3 doctor` names it)"
    if item.get_closest_marker("needs_pyjags") and not find_spec("pyjags"):
        return "needs pyjags"
    if item.get_closest_marker("needs_program") and not find_program():
        return "needs the JAGS program"
    if item.get_closest_marker("needs_data") and DATA is None:
        return "needs the real data: set PYB3_DATA to their folder (see docs/data.md)"
    if item.get_closest_marker("needs_browser") and not (
        shutil.which("chromium") and shutil.which("chromedriver")
    ):
        return "needs chromium and chromedriver on the PATH"
    return None


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Reading the real data and starting a browser are always slow."""
    for item in items:
        marks = {marker.name for marker in item.iter_markers()}
        if marks & {"needs_data", "needs_browser"}:
            item.add_marker(pytest.mark.slow)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    if reason := missing_requirement(item):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of real data. Mark the test with `needs_data`."""
    return DATA


@pytest.fixture(scope="session")
def fixtures():
    return ROOT / "fixtures"


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def rscript(tmp_path):
    """Run R code in `tmp_path` and return what it prints. Mark the test with `needs_r`."""

    def run(code, *arguments):
        script = tmp_path / "script.R"
        script.write_text(code, encoding="utf-8")
        command = ["Rscript", "--vanilla", str(script), *map(str, arguments)]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run
