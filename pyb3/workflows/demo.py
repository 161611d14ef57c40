"""The demo: simulate a small world, and estimate it."""

from pathlib import Path

import pandas as pd

from pyb3.files import write_csv
from pyb3.results.folder import prepare_folder
from pyb3.results.run import Run
from pyb3.simulation.world import simulate_world
from pyb3.workflows.estimate import estimate

AREAS = 8


def run_demo(out: Path, seed: int, workers: int | None, overwrite: bool) -> tuple[Run, pd.Series]:
    """The run, and for each indicator the share of true values inside its 90% intervals."""
    folder = prepare_folder(out, overwrite)
    world = simulate_world(AREAS, seed)
    paths = {name: folder / "simulated" / f"{name}.csv" for name in vars(world)}
    for name, table in vars(world).items():
        write_csv(table, paths[name])
    run = estimate(
        paths["observations"],
        births=paths["births"],
        population=paths["population"],
        regions=paths["regions"],
        end_year=2023,
        config={"infant_ratio_uncertainty": True},
        out=folder,
        seed=seed,
        workers=workers,
        overwrite=overwrite,
        progress=True,
    )
    both = run.estimates.merge(world.truth)
    inside = both["truth"].between(both["lower"], both["upper"])
    return run, inside.groupby(both["indicator"], sort=False).mean()
