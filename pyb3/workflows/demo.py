"""The demo: simulate a small world, and estimate it."""

from pathlib import Path

import pandas as pd

from pyb3.files import marks, write_csv
from pyb3.results.run import Run
from pyb3.results.saving import is_report_or_plot, run_folder
from pyb3.simulation.world import simulate_world
from pyb3.workflows.estimate import estimate

AREAS = 8

_names_first_area = marks.begins(r"area,.*\nSIM01,")


def _is_of_a_demo(path: Path) -> bool:
    """The first release did not list the simulated tables in run.json."""
    return is_report_or_plot(path) or (path.parent.name == "simulated" and _names_first_area(path))


def run_demo(out: Path, seed: int, workers: int | None, overwrite: bool) -> tuple[Run, pd.Series]:
    """The run, and for each indicator the share of true values inside its 90% intervals."""
    with run_folder(out, overwrite, (), mark=_is_of_a_demo) as (folder, _):
        assert folder is not None
        world = simulate_world(AREAS, seed)
        folder.expect(*(f"simulated/{name}.csv" for name in vars(world)))
        paths = {name: folder.aside / "simulated" / f"{name}.csv" for name in vars(world)}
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
            progress=True,
        )
    both = run.estimates.merge(world.truth)
    inside = both["truth"].between(both["lower"], both["upper"])
    return run, inside.groupby(both["indicator"], sort=False).mean()
