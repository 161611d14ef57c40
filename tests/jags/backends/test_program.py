"""Finding the `jags` program, and that it never outlives its use."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from pyb3 import InputError, Pyb3Error, jags
from pyb3.jags.backends import choice, exchange, finding
from pyb3.jags.session import JagsError, Session

pytestmark = pytest.mark.needs_program

SLICED = "model { m ~ dt(0, 1, 3)\n y ~ dt(m, 1, 3) }"
AWKWARD = 'Zoë\'s "own" 数 $x; y'


@pytest.fixture(autouse=True)
def scratch(monkeypatch, tmp_path):
    """The folder for temporary files, with a name that JAGS could not read."""
    folder = tmp_path / AWKWARD
    folder.mkdir()
    monkeypatch.setenv("PYB3_JAGS", "program")
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


def programs_in(folder):
    """The processes that work in this folder, whether or not it has been removed."""
    found = []
    for link in Path("/proc").glob("[0-9]*/cwd"):
        try:
            found += [int(link.parent.name)] * str(link.readlink()).startswith(str(folder))
        except OSError:
            continue
    return found


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_it_runs_from_and_in_folders_of_any_name_and_leaves_nothing(scratch, tmp_path, monkeypatch):
    installed = tmp_path / f"at {AWKWARD}" / "bin"
    installed.mkdir(parents=True)
    (installed / "jags").symlink_to(finding.find_program())
    monkeypatch.setenv("PYB3_JAGS", str(installed.parent))
    assert choice.backend().place() == str(installed / "jags")
    fit = jags.run(f"# {AWKWARD}\n{SLICED}", {"y": 3}, monitors="m", chains=1, workers=1)
    assert fit.summary().loc["m", "mean"] == pytest.approx(1.5, abs=0.3)  # by symmetry
    with pytest.raises(JagsError):
        jags.run(SLICED.replace("0, 1", "0, -1"), {"y": 3}, monitors="m", workers=1)
    assert not programs_in(scratch) and not list(scratch.iterdir())


def test_ctrl_c_ends_the_program_at_once(scratch):
    session = Session(SLICED, {"y": 3}, [{}])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            session.update(2**31 - 1)
    finally:
        signal.signal(signal.SIGINT, before)
    assert not programs_in(scratch) and not list(scratch.iterdir())


def test_a_program_that_dies_is_an_error(scratch):
    session = Session(SLICED, {"y": 3}, [{}])
    (process,) = programs_in(scratch)
    os.kill(process, signal.SIGKILL)
    with pytest.raises(JagsError, match="ended with signal 9"):
        session.update(10)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_no_program_outlives_a_killed_python(workers, scratch, tmp_path):
    code = (
        "from pyb3.jags.session import Session; from pyb3.parallel import Workers\n"
        "def work(n):\n"
        f"    own = Session({SLICED!r}, {{'y': 3}}, [{{}}]); open(f'began{{n}}', 'w').close()\n"
        "    own.update(2**31 - 1)\n"
        f"Workers({workers}).all(work, {{1: 1, 2: 2}})"
    )
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as python:
        try:
            wait_for(lambda: len(list(tmp_path.glob("began*"))) == workers)
            assert len(programs_in(scratch)) == workers
        finally:
            python.kill()
    wait_for(lambda: not programs_in(scratch))


MODULE = """
#include <function/ScalarFunction.h>
#include <module/Module.h>
struct Triple : jags::ScalarFunction {
  Triple() : ScalarFunction("triple", 1) {}
  double evaluate(std::vector<double const *> const &x) const { return 3 * *x[0]; }
};
struct Mine : jags::Module { Mine() : Module("mine") { insert(new Triple); } } mine;
"""


@pytest.mark.slow
def test_a_module_of_ones_own_is_loaded(scratch, monkeypatch):
    headers = finding.find_program().resolve().parent.parent / "include" / "JAGS"
    if not (shutil.which("g++") and headers.is_dir()):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs g++ and JAGS's headers")
    build = ["g++", "-shared", "-fPIC", f"-I{headers}", "-xc++", "-", "-ljags", "-o", "mine.so"]
    subprocess.run(build, input=MODULE.encode(), cwd=scratch, check=True)
    options = {"monitors": "y", "modules": ["mine"], "chains": 1, "draws": 2, "workers": 1}
    with pytest.raises(InputError, match=r"no module 'mine'.*JAGS_LIBS"):
        jags.run("model { y <- triple(14) }", **options)
    monkeypatch.chdir(scratch)
    monkeypatch.setenv("JAGS_LIBS", ".")
    assert "mine" in choice.backend().available_modules()
    np.testing.assert_array_equal(jags.run("model { y <- triple(14) }", **options).posterior.y, 42)


def test_the_newest_jags_4_is_found_in_windows_folders(tmp_path, monkeypatch):
    for version in ("4.3.2", "4.10.0", "5.0.0"):
        home = tmp_path / "Program Files" / "JAGS" / f"JAGS-{version}" / "x64"
        for name in ("bin/jags.bat", "bin/jags-terminal.exe", "modules/glm.dll"):
            (home / name).parent.mkdir(parents=True, exist_ok=True)
            (home / name).touch()
    monkeypatch.setattr(finding, "_is_windows", lambda: True)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path / "Program Files"))
    home = tmp_path / "Program Files/JAGS/JAGS-4.10.0/x64"
    program = home / "bin" / "jags-terminal.exe"
    assert finding.find_program() == program == finding.program_at(home / "bin" / "jags.bat")
    assert finding.environment(program)["LTDL_LIBRARY_PATH"] == str(home / "modules")
    monkeypatch.setenv("JAGS_HOME", str(home.parent.with_name("JAGS-4.3.2")))
    assert "JAGS-4.3.2" in choice.backend().place()


@pytest.mark.parametrize(
    ("script", "words"),
    [
        (None, "where there is no JAGS"),
        ("no program", "does not work as JAGS 4: Exec format error"),
        ("#!/bin/sh\necho 'no libjags' >&2; exit 127", "(?s)no libjags.*status 127"),
        (
            "#!/bin/sh\necho Welcome to JAGS 3.4.0; echo module: pyb3.done; exec cat >/dev/null",
            "began with 'Welcome to JAGS 3.4.0'.*Install JAGS 4",
        ),
    ],
)
def test_what_is_no_jags_is_refused(script, words, scratch, tmp_path, monkeypatch):
    if script:
        (tmp_path / "other").write_text(script)
        (tmp_path / "other").chmod(0o755)
    monkeypatch.setenv("PYB3_JAGS", str(tmp_path / "other"))
    with pytest.raises(Pyb3Error, match=words):
        jags.run(SLICED, monitors="m", workers=1)
    assert not list(scratch.iterdir())


def test_output_that_a_full_disk_cut_short_is_not_read():
    whole = (
        '`trace` <-\nstructure(list("k" = structure(c(1,2), .Dim = c(1L,2L))), \n.Names = c("k"))'
    )
    assert exchange.parsed(whole)["k"].tolist() == [[1, 2]]
    for end in range(len(whole)):
        if whole[:end] != "`trace` <-\n":
            with pytest.raises(Pyb3Error, match="cut short"):
                exchange.parsed(whole[:end])
