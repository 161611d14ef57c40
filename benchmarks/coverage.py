"""Coverage and bias over simulated small areas, short series and provinces.

python benchmarks/coverage.py [small] [short] [provinces] [--areas 100] [--nations 60]
"""

import argparse
import warnings
from typing import Any

import pandas as pd

import pyb3
from pyb3.simulation.local import Simulated, accuracy, registered_areas, surveyed_nation

SAMPLING = {"sampling": {"chains": 2, "draws": 250, "rhat": 1.05, "ess": 150}}


def fitted(simulated: Simulated, indicator: str = "nmr", **options: Any) -> pyb3.Run:
    return pyb3.estimate(
        simulated.observations, indicators=[indicator], config=SAMPLING, workers=1, **options
    )


def show(label: str, estimates: pd.DataFrame, truth: pd.DataFrame) -> None:
    for indicator in ("u5mr", "nmr"):
        if len(own := estimates[estimates["indicator"] == indicator]):
            figures = "  ".join(f"{k} {v:6.1%}" for k, v in accuracy(own, truth).items())
            print(f"{label:44} {indicator:5} {figures}", flush=True)


def registration(areas: int, births: int, first_year: int, seed: int) -> None:
    for steady in (False, True):
        simulated = registered_areas(areas, births, seed, first_year=first_year, steady=steady)
        estimates = fitted(simulated, births=simulated.births).estimates.query("year > 1990")
        label = f"{births:,} births from {first_year}, {'steady' if steady else 'wandering'}"
        for is_early, own in estimates.groupby(estimates["year"] < first_year):
            show(label + ", before" * bool(is_early), own, simulated.truth)


def provinces(nations: int, seed: int) -> None:
    estimates: dict[str, list[pd.DataFrame]] = {}
    truths = []
    for number in range(nations):
        simulated = surveyed_nation(10, 1000 * seed + number)
        parts = simulated._replace(observations=simulated.observations.query("area != 'N'"))
        runs = {
            "together": fitted(simulated, births=simulated.births, nation="N"),
            "apart": fitted(parts, "u5mr", births=simulated.births),
        }
        truths.append(simulated.truth.assign(nation=number))
        for name, run in runs.items():
            tables = {"provinces": run.estimates.query("area != 'N'")}
            tables["their total"] = run.tables["regions"].assign(area="N")
            for part, table in tables.items():
                own = table.query("year > 1996").assign(nation=number)
                estimates.setdefault(f"{part}, {name}", []).append(own)
    for label, own_tables in sorted(estimates.items()):
        show(label, pd.concat(own_tables), pd.concat(truths))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["small", "short", "provinces"])
    parser.add_argument("--areas", type=int, default=100)
    parser.add_argument("--nations", type=int, default=60)
    parser.add_argument("--seed", type=int, default=1)
    asked = parser.parse_args()
    warnings.simplefilter("ignore", pyb3.Pyb3Warning)
    for births in (200, 2_000, 20_000) if "small" in asked.parts else ():
        registration(asked.areas, births, 1990, asked.seed)
    if "short" in asked.parts:
        registration(asked.areas, 20_000, 2010, asked.seed)
    if "provinces" in asked.parts:
        provinces(asked.nations, asked.seed)


if __name__ == "__main__":
    main()
