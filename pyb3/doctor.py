"""What works on this machine. Each probe is a child process: a broken R or JAGS can kill one."""

import os
import platform
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from pyb3._version import __version__
from pyb3.errors import Pyb3Error
from pyb3.jags.backends.choice import backend
from pyb3.jags.backends.finding import how_to_install
from pyb3.machine import available_cores, find_rscript, rpy2_for

PROBE_SECONDS = 60

_PIP = "python -m pip install "
_JAGS_PROBE = """
from pyb3.jags.backends.choice import backend
from pyb3.jags.session import Session
Session("model { x ~ dnorm(0, 1) }", {}, [{}]).sample(["x"], 2)
print(f"{backend().version()}, back end {backend().name}, at {backend().place()}")
"""
_MODULES_PROBE = """
from pyb3.jags.session import DEFAULT_MODULES, available_modules, load_modules
load_modules(list(dict.fromkeys([*DEFAULT_MODULES, "glm", "dic", *available_modules()])))
print(", ".join(available_modules()))
"""
_RPY2_PROBE = """
import importlib.metadata, rpy2.robjects
assert rpy2.robjects.r("1 + 1")[0] == 2
print(importlib.metadata.version("rpy2"))
"""
_R_PACKAGES = {
    "coda": "for mcmc.list objects in R",
    "rjags": "to run exported models in R; it needs a JAGS of its own",
    "MASS": "for the original logquad5q0",
}


@dataclass(frozen=True)
class Finding:
    """`status` is ok, missing or broken. Only what is required makes the command fail."""

    name: str
    status: str
    detail: str
    fix: str = ""
    is_required: bool = False


def examine() -> list[Finding]:
    python = Finding("Python", "ok", f"{platform.python_version()} at {sys.executable}")
    cores = Finding("Cores", "ok", f"{available_cores()} for workers")
    with ThreadPoolExecutor(4) as pool:
        jags, r = pool.submit(_jags), _r()
        probes = [pool.submit(_rpy2, r)]
        if r.status == "ok":
            probes += [pool.submit(_r_package, name) for name in _R_PACKAGES]
        first = [Finding("pyb3", "ok", __version__), python, cores]
        return [*first, *jags.result(), r, *(probe.result() for probe in probes)]


def _jags() -> list[Finding]:
    try:
        chosen = backend()
    except Pyb3Error as error:
        return [Finding("JAGS", "missing", "no back end", str(error), True)]
    fix = how_to_install()
    if chosen.name == "pyjags":
        binding = "pyjags-jw" if sys.version_info < (3, 12) else "pyjags"
        fix = f"Run: {_PIP}--force-reinstall {binding}. Or install JAGS, and set PYB3_JAGS=program."
    return [
        _python_probe("JAGS", _JAGS_PROBE, fix, True),
        _python_probe("JAGS modules", _MODULES_PROBE, fix, True),
    ]


def _probe(command: list[str]) -> tuple[bool, str]:
    """Whether the command ended well, and the last thing it said."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            encoding="utf-8",
            errors="replace",
            timeout=PROBE_SECONDS,
        )
    except subprocess.TimeoutExpired:
        return False, f"no answer in {PROBE_SECONDS} seconds"
    except OSError as error:
        return False, str(error)
    said = (done.stderr or done.stdout) if done.returncode else done.stdout
    lines = [
        line.strip() for line in said.splitlines() if line.strip() not in ("", "Execution halted")
    ]
    if done.returncode < 0:
        lines.append(f"crashed with signal {-done.returncode}")
    return not done.returncode, lines[-1] if lines else f"ended with status {done.returncode}"


def _python_probe(name: str, code: str, fix: str, is_required: bool = False) -> Finding:
    works, said = _probe([sys.executable, "-c", code])
    return Finding(name, "ok" if works else "broken", said, "" if works else fix, is_required)


def _r() -> Finding:
    if not (rscript := find_rscript()):
        fix = "Optional. Install R from https://www.r-project.org and put Rscript on the PATH."
        return Finding("R", "missing", "Rscript is not on the PATH", fix)
    works, said = _probe([rscript, "-e", "cat(format(getRversion()), 'at', R.home())"])
    fix = "Reinstall R, or repair ~/.Rprofile, until `Rscript -e 1` works."
    return Finding("R", "ok" if works else "broken", said, "" if works else fix)


def _rpy2(r: Finding) -> Finding:
    fix = "Optional. Install R first: which rpy2 you need depends on its version."
    if r.status == "ok":
        version = r.detail.partition(" ")[0]
        extra, wanted = rpy2_for(version)
        fix = f"Optional. R {version} needs pyb3's `{extra}` extra. Run: {_PIP}{wanted}"
    if find_spec("rpy2") is None:
        return Finding("rpy2", "missing", "not installed", fix)
    home = os.environ.get("R_HOME")
    if home and not Path(home, "library", "base").is_dir():
        fix = f"R_HOME is {home}, where there is no R. Unset it, or set it to what `R RHOME` says."
    return _python_probe("rpy2", _RPY2_PROBE, fix)


def _r_package(name: str) -> Finding:
    code = (
        f"if (!nzchar(system.file(package = '{name}'))) cat('not installed') else"
        f" {{ loadNamespace('{name}'); cat(format(packageVersion('{name}'))) }}"
    )
    works, said = _probe([find_rscript() or "Rscript", "-e", code])
    status = "broken" if not works else "missing" if said == "not installed" else "ok"
    fix = f'Optional, {_R_PACKAGES[name]}. In R: install.packages("{name}")'
    return Finding(f"R package {name}", status, said, "" if status == "ok" else fix)
