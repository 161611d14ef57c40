"""The bridge beside rjags, on a small and a large model with simulated data.

Both do the same work on two chains: compile, adapt, burn in and sample. The bridge's time also
holds its checkpoints, the saved fit, and the start of its workers. Needs R with rjags.

With `--cells` it needs no R, and times 50,000 cells monitored one by one beside their whole nodes.
"""

import argparse
import os
import subprocess
import tempfile
import time
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from pyb3 import jags

MODEL = """model {
  for (i in 1:length(y)) { y[i] ~ dt(level[group[i]] + slope * x[i], tau, 4) }
  for (g in 1:groups) { level[g] ~ dnorm(mu, 1 / spread^2) }
  mu ~ dnorm(0, 0.01)
  slope ~ dnorm(0, 0.01)
  spread ~ dunif(0, 5)
  tau ~ dgamma(1, 1)
}"""
# Groups, observations, draws and thinning.
SIZES = {"small": (5, 30, 20_000, 5), "large": (1000, 10_000, 150, 1)}
CELLS_MODEL = """model {
  for (c in 1:200) {
    level[c] ~ dnorm(0, 1)
    y[c] ~ dnorm(level[c], 1)
    for (t in 1:years) { u[c, t] <- level[c] - t / 50; q[c, t] <- exp(u[c, t]) }
  }
}"""
TIMED_R = """
suppressMessages(library(rjags))
seconds <- system.time(capture.output(source("run.R")))
cat(seconds[["user.self"]] + seconds[["sys.self"]], seconds[["elapsed"]])
"""


def simulated(groups: int, observations: int) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    group, x = np.arange(observations) % groups, rng.normal(size=observations)
    y = rng.normal(size=groups)[group] + x + rng.standard_t(4, observations)
    return {"y": y, "x": x, "group": group + 1, "groups": groups}


def busiest_path() -> float:
    """CPU time of this process and of one of its two workers: the time on idle cores."""
    used = os.times()
    return used.user + used.system + (used.children_user + used.children_system) / 2


def bridge(size: str, workers: int, out: Path) -> tuple[float, float]:
    groups, observations, draws, thin = SIZES[size]
    data = simulated(groups, observations)
    cpu, wall = busiest_path(), time.perf_counter()
    jags.run(
        MODEL,
        data,
        monitors="level,mu,slope,spread,tau",
        chains=2,
        adapt=60,
        burnin=20,
        draws=draws,
        thin=thin,
        workers=workers,
        out=out,
        overwrite=True,
    )
    return busiest_path() - cpu, time.perf_counter() - wall


def rjags(folder: Path) -> tuple[float, float]:
    done = subprocess.run(["Rscript", "-e", TIMED_R], cwd=folder, capture_output=True, check=True)
    cpu, wall = map(float, done.stdout.split())
    return cpu, wall


def cells_beside_nodes() -> None:
    """Every cell of two nodes, and a chequerboard in which no two cells can be joined."""
    for label, stride in {"every cell": 1, "every other cell": 2}.items():
        years = 125 * stride
        places = product("uq", range(1, 201), range(1, years + 1))
        cells = [f"{node}[{c},{t}]" for node, c, t in places if (c + t) % stride == 0]
        data, seconds = {"y": np.linspace(-1, 1, 200), "years": years}, []
        for monitors in (["u", "q"], cells):
            began = time.process_time()
            jags.run(CELLS_MODEL, data, monitors=monitors, chains=2, draws=200, workers=1)
            seconds.append(time.process_time() - began)
        print(
            f"{len(cells):,} monitors, {label}: {seconds[1]:.1f} CPU seconds, and the whole nodes"
            f" {seconds[0]:.1f}. Ratio: {seconds[1] / seconds[0]:.2f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", action="store_true", help="time monitors given cell by cell")
    if parser.parse_args().cells:
        jags.run("model { x ~ dnorm(0, 1) }", monitors="x", workers=1)  # imports
        cells_beside_nodes()
        return
    for size in SIZES:
        with tempfile.TemporaryDirectory() as name:
            folder, out = Path(name), Path(name, "fit.nc")
            jags.run("model { x ~ dnorm(0, 1) }", monitors="x", workers=1, out=out)  # imports
            one_cpu, one_wall = bridge(size, 1, out)
            two_cpu, two_wall = bridge(size, 2, out)
            jags.load(out).export_for_rjags(folder)
            r_cpu, r_wall = rjags(folder)
            ours, theirs = jags.read_draws(out), jags.read_draws(folder / "draws.rds")
            print(
                f"{size}: rjags takes {r_wall:.1f} s. Ratio on one core: {one_wall / r_wall:.2f}"
                f" ({one_cpu / r_cpu:.2f} in CPU time); on two: {two_wall / r_wall:.2f}"
                f" ({two_cpu / r_cpu:.2f}). Equal draws: {ours.equals(theirs)}."
            )


if __name__ == "__main__":
    main()
