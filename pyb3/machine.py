"""What differs between systems and containers: cores, memory, R, and a parent's end."""

import ctypes
import os
import re
import shutil
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

# Of the second and the first version of Linux's control groups.
_MEMORY_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_MOST_WORKERS_ON_WINDOWS = 60  # it waits on at most 63 handles, and the pool needs three


def available_cores() -> int:
    """Those that this process may use, within its container's CPU quota."""
    from loky import cpu_count

    return usable_workers(cpu_count())


def usable_workers(count: int) -> int:
    return min(count, _MOST_WORKERS_ON_WINDOWS) if sys.platform == "win32" else count


def memory_bytes() -> int:
    """The machine's memory, or its container's limit."""
    import psutil

    memory = psutil.virtual_memory().total
    for file in _MEMORY_LIMITS:
        with suppress(OSError, ValueError):
            memory = min(memory, int(Path(file).read_bytes()))
    return memory


def _newest_first(folders: Iterable[Path]) -> list[Path]:
    """By the version in their names, as in JAGS-4.3.2 or R-4.10.0."""
    return sorted(folders, key=lambda f: [*map(int, re.findall(r"\d+", f.name))], reverse=True)


def installed_on_windows(pattern: str) -> list[Path]:
    """The folders that an installer made, for all users or for one, with the newest first."""
    roots = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMW6432", "LOCALAPPDATA")))
    places = [place for root in roots for place in (Path(root), Path(root, "Programs"))]
    return _newest_first(folder for place in places for folder in place.glob(pattern))


def find_rscript() -> str | None:
    """R's installer for Windows leaves the PATH as it is."""
    folders = installed_on_windows("R/R-*") if sys.platform == "win32" else []
    found = (shutil.which("Rscript", path=folder / "bin") for folder in folders)
    return shutil.which("Rscript") or next(filter(None, found), None)


def rpy2_for(r_version: str) -> tuple[str, str]:
    """The extra of pyb3 whose rpy2 suits this R, and what to ask pip for. No one serves every R."""
    if [*map(int, re.findall(r"\d+", r_version)[:2])] >= [4, 5]:
        return "r", '"rpy2>=3.6.7"'
    return "r-old", '"rpy2>=3.6,<3.6.5" "rpy2-rinterface==3.6.3"'


def wait_for_end_of_parent(parent: int) -> None:
    if sys.platform == "win32":  # where an orphan keeps the number of its parent
        import psutil

        with suppress(psutil.NoSuchProcess):
            psutil.Process(parent).wait()
    else:
        while os.getppid() == parent:
            time.sleep(0.5)


def release_freed_memory() -> None:
    """Linux's allocator keeps the space of many small arrays, which a large one cannot use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
