"""Time and memory of `pyb3 estimate` for U5MR, and of a global iteration, at ten times the areas.

python benchmarks/scaling.py [AREAS]      simulated areas; 200 by default, and then 2,000
python benchmarks/scaling.py -- ARGS...   time and memory of any one pyb3 command
"""

import contextlib
import sys
import tempfile
import time
from pathlib import Path

import psutil

import pyb3
from pyb3.config import CurveOptions
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.under_five.area import design_area, with_data_model
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import b3_problem
from pyb3.simulation.world import simulate_world


def measure(*arguments: object) -> dict[str, float]:
    """Wall time, and the peak resident memory of the command and its workers together."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([sys.executable, "-m", "pyb3", *map(str, arguments)])
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(True))))
        time.sleep(0.1)
    if process.returncode:
        sys.exit(process.returncode)
    return {"seconds": time.perf_counter() - started, "GB": peak / 1e9}


def global_costs(observations: Path) -> dict[str, float]:
    rows = with_data_model(pyb3.check(observations).observations)
    design = Design(
        "u5mr", [design_area(a, own, CurveOptions()) for a, own in rows.groupby("area")]
    )
    started = time.process_time()
    with b3_problem(design, shipped_model("b3", "blocked"), 1, 1).session() as session:
        compiled = time.process_time()
        session.adapt(40)
    return {"compile s": compiled - started, "iteration s": (time.process_time() - compiled) / 40}


def at_size(areas: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        data, births, out = (Path(folder, name) for name in ("data.csv", "births.csv", "run"))
        world = simulate_world(areas, seed=1, every_indicator=False)
        world.observations.to_csv(data, index=False)
        world.births.to_csv(births, index=False)
        whole = measure("estimate", data, "--indicators", "u5mr", "--births", births, "--out", out)
        return whole | global_costs(data)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--"]:
        print(measure(*sys.argv[2:]))
    else:
        size = int(sys.argv[1]) if sys.argv[1:] else 200
        small, large = at_size(size), at_size(10 * size)
        for name, value in small.items():
            print(f"{name:12} {value:9.3f} {large[name]:9.3f}  ratio {large[name] / value:.1f}")
