"""Remake the hyperparameters that pyb3 ships: `make hyperparameters EXPORT=... BIRTHS=...`."""

import argparse
from pathlib import Path

import pyb3
from pyb3.fitting import hyperparameters

COMMAND = "make hyperparameters EXPORT={export} BIRTHS={births}"
LONG = {"global_ess": 1000, "global_rhat": 1.01}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("export", type=Path)
    parser.add_argument("births", type=Path)
    parser.add_argument("work", type=Path, help="A folder for the two runs, which are reused.")
    arguments = parser.parse_args()
    every, draft = arguments.work / "every_indicator", arguments.work / "neonatal_2015"
    runs = {
        every: {"config": {"sampling": LONG}},
        draft: {
            "indicators": ["nmr"],
            "u5mr": every,
            "config": {"sampling": LONG, "neonatal_specification": 2015},
        },
    }
    shared = {"births": arguments.births, "end_year": 2023, "refit": True, "progress": True}
    command = COMMAND.format(export=arguments.export.name, births=arguments.births.name)
    shipped = {}
    for folder, options in runs.items():
        if not (folder / "run.json").exists():
            pyb3.estimate(arguments.export, out=folder, **shared, **options)
        shipped |= hyperparameters.read_hyperparameters(folder / "hyperparameters.json")
    for fitted in shipped.values():
        fitted.provenance["command"] = command
        fitted.provenance["credit"] = "Fitted to data of UN IGME and of the UN Population Division"
    hyperparameters.write_hyperparameters(
        shipped, Path(hyperparameters.__file__).with_suffix(".json")
    )


if __name__ == "__main__":
    main()
