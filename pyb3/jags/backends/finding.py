"""Where the `jags` program is, and what it needs in its environment."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from pyb3.machine import installed_on_windows

DOWNLOAD = "https://sourceforge.net/projects/mcmc-jags/files/"

# Windows has jags.bat, which only starts this. Running it directly leaves no shell in between.
_TERMINAL = "jags-terminal.exe"
# The official installer, Homebrew and MacPorts. A program started from the Dock lacks their PATH.
_UNIX_FOLDERS = ("/usr/local/bin", "/opt/homebrew/bin", "/opt/local/bin", "/opt/R/arm64/bin")


def _is_windows() -> bool:
    return sys.platform == "win32"


def how_to_install() -> str:
    if _is_windows():
        return f"Install JAGS 4 with its installer for Windows, from {DOWNLOAD}"
    if sys.platform == "darwin":
        return f"Install JAGS 4 with `brew install jags`, or with its installer from {DOWNLOAD}"
    return f"Install JAGS 4 with `apt install jags` or the like, or build it from {DOWNLOAD}"


def program_at(place: Path) -> Path | None:
    """The program itself, given it, its batch file, its folder or the folder it is installed in."""
    if os.path.isfile(place):  # noqa: PTH113
        is_batch_file = place.suffix.lower() in (".bat", ".cmd")
        candidates = [place.with_name(_TERMINAL) if is_batch_file else place]
    else:
        name = _TERMINAL if _is_windows() else "jags"
        candidates = [place / inner / name for inner in ("", "bin", "x64/bin", "i386/bin")]
    return next((path.absolute() for path in candidates if os.path.isfile(path)), None)  # noqa: PTH113


def find_program() -> Path | None:
    """On the PATH, then in JAGS_HOME as rjags takes it, then where the installers put it."""
    return next(filter(None, map(program_at, _places())), None)


def _places() -> Iterator[Path]:
    found = [shutil.which("jags"), shutil.which(_TERMINAL), os.environ.get("JAGS_HOME")]
    yield from map(Path, filter(None, found))
    yield from installed_on_windows("JAGS/JAGS-4.*") if _is_windows() else map(Path, _UNIX_FOLDERS)


def own_module_folders() -> list[Path]:
    """JAGS_LIBS is JAGS's own variable for modules. The program runs in another folder."""
    return [Path(f).absolute() for f in os.environ.get("JAGS_LIBS", "").split(os.pathsep) if f]


def module_folders(program: Path) -> list[Path]:
    prefix = program.resolve().parent.parent
    patterns = ("modules", "lib*/JAGS/modules-4", "lib/*-linux-*/JAGS/modules-4")
    return [*own_module_folders(), *(folder for p in patterns for folder in prefix.glob(p))]


def environment(program: Path) -> dict[str, str]:
    # Threaded BLAS sums in another order, which would tie results to the number of cores.
    threads = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
    variables = {**os.environ, **dict.fromkeys((*threads, "VECLIB_MAXIMUM_THREADS"), "1")}
    if own := own_module_folders():
        variables["JAGS_LIBS"] = os.pathsep.join(map(str, own))
    if program.name.lower() == _TERMINAL:  # what jags.bat would have set
        variables["PATH"] = os.pathsep.join([str(program.parent), variables.get("PATH", "")])
        variables["LTDL_LIBRARY_PATH"] = os.pathsep.join(map(str, module_folders(program)))
    return variables
