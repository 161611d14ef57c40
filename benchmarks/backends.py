"""The demo on the JAGS program beside the demo on pyjags: time, and how far the estimates differ.

CPU time is that of the command and all its children. One worker keeps other programs' use of the
cores out of the comparison.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

BACKENDS = ("pyjags", "program")


def timed_demo(backend: str, out: Path) -> tuple[float, float]:
    command = [sys.executable, "-m", "pyb3", "demo", "--workers=1", "--overwrite", f"--out={out}"]
    began, cpu = time.monotonic(), sum(os.times()[:4])
    environment = os.environ | {"PYB3_JAGS": backend}
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return sum(os.times()[:4]) - cpu, time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the least time of these counts")
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as scratch:
        rounds = [[timed_demo(b, Path(scratch, b)) for b in BACKENDS] for _ in range(repeats)]
        exact, written = (pd.read_csv(Path(scratch, b, "estimates.csv")) for b in BACKENDS)
    for label, (binding, program) in zip(("CPU", "Wall"), np.min(rounds, axis=0).T, strict=True):
        print(f"{label}: pyjags {binding:.1f} s, program {program:.1f} s: {program / binding:.2f}")
    gaps = (written["median"] / exact["median"] - 1).abs().groupby(exact["indicator"]).max()
    print("Largest relative difference between medians:", gaps.to_string(), sep="\n")


if __name__ == "__main__":
    main()
