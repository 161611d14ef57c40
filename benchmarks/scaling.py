"""Time and memory of every indicator under --refit, at ten times the simulated areas.

python benchmarks/scaling.py [AREAS]      20 by default, and then 200
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from commands import measure

from pyb3.simulation.world import simulate_world


def at_size(areas: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder, world = Path(name), simulate_world(areas, seed=1)
        arguments: list[object] = [folder / "observations.csv", "--refit", "--out", folder / "run"]
        world.observations.to_csv(folder / "observations.csv", index=False)
        for table in ("births", "population", "regions"):
            getattr(world, table).to_csv(folder / f"{table}.csv", index=False)
            arguments += [f"--{table}", folder / f"{table}.csv"]
        whole = measure("estimate", *arguments)
        fits = pd.read_csv(folder / "run" / "diagnostics.csv")
    stage = fits["indicator"] + fits["area"].eq("global").map({True: ", global", False: ", areas"})
    return whole | fits.groupby(stage, sort=False)["sampling_seconds"].sum().to_dict()


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 20
    table = pd.DataFrame({areas: at_size(areas) for areas in (size, 10 * size)})
    print(table.assign(ratio=table[10 * size] / table[size]).round(1).to_string())
