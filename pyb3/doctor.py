"""What works on this machine. Each probe is a child process: a broken R or JAGS can kill one."""

import os
import platform
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from pyb3._version import __version__

PROBE_SECONDS = 60

_REINSTALL = "Run: python -m pip install --force-reinstall "
_JAGS_FIX = _REINSTALL + ("pyjags-jw" if sys.version_info < (3, 12) else "pyjags")
_JAGS_PROBE = """
from pyb3.jags.session import Session, jags_version
Session("model { x ~ dnorm(0, 1) }", {}, [{}]).sample(["x"], 2)
print(jags_version())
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
    with ThreadPoolExecutor(4) as pool:
        probes = [
            pool.submit(_python_probe, "JAGS", _JAGS_PROBE, _JAGS_FIX, True),
            pool.submit(_python_probe, "JAGS modules", _MODULES_PROBE, _JAGS_FIX, True),
            pool.submit(_r),
            pool.submit(_rpy2),
        ]
        if probes[2].result().status == "ok":
            probes += [pool.submit(_r_package, name) for name in _R_PACKAGES]
        return [Finding("pyb3", "ok", __version__), python, *(probe.result() for probe in probes)]


def _probe(command: list[str]) -> tuple[bool, str]:
    """Whether the command ended well, and the last thing it said."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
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
    if not shutil.which("Rscript"):
        fix = "Optional. Install R from https://www.r-project.org and put Rscript on the PATH."
        return Finding("R", "missing", "Rscript is not on the PATH", fix)
    works, said = _probe(["Rscript", "-e", "cat(format(getRversion()), 'at', R.home())"])
    fix = "Reinstall R, or repair ~/.Rprofile, until `Rscript -e 1` works."
    return Finding("R", "ok" if works else "broken", said, "" if works else fix)


def _rpy2() -> Finding:
    fix = "Optional. Install R, then pyb3 with its `r` extra, which pins an rpy2 that suits it."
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
    works, said = _probe(["Rscript", "-e", code])
    status = "broken" if not works else "missing" if said == "not installed" else "ok"
    fix = f'Optional, {_R_PACKAGES[name]}. In R: install.packages("{name}")'
    return Finding(f"R package {name}", status, said, "" if status == "ok" else fix)
