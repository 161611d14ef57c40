"""The cost of any one pyb3 command: python benchmarks/commands.py ARGS..."""

import contextlib
import os
import sys
import time
from pathlib import Path

import psutil


def measure(*arguments: object, checkout: Path | None = None) -> dict[str, float]:
    """Time, and the peak resident memory of the command and its workers together."""
    started, before, peak = time.perf_counter(), os.times(), 0
    command = [sys.executable, "-m", "pyb3", *map(str, arguments)]
    process = psutil.Popen(command, cwd=checkout)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(True))))
        time.sleep(0.25)
    if process.returncode:
        sys.exit(process.returncode)
    cpu = sum(os.times()[2:4]) - sum(before[2:4])
    return {"seconds": time.perf_counter() - started, "CPU seconds": cpu, "GB": peak / 1e9}


if __name__ == "__main__":
    print(measure(*sys.argv[1:]))
