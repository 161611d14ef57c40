"""CPU time of a run's plots and report, and how it grows with ten times the areas.

The areas of a finished run are repeated under new names. Plots are timed on 20 and 200 areas,
and the report on 200 and 2,000.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import pandas as pd

from pyb3 import Run, open_run
from pyb3.workflows.export import export
from pyb3.workflows.report import report


def repeated(run: Run, count: int) -> Run:
    areas = run.estimates["area"].unique()[:20]
    copies = pd.DataFrame(zip(cycle(areas), range(count)), columns=["area", "copy"])

    def copied(table: pd.DataFrame) -> pd.DataFrame:
        table = copies.merge(table)
        return table.assign(area=table["area"] + "-" + table.pop("copy").astype(str))

    tables = {name: t if name == "regions" else copied(t) for name, t in run.tables.items()}
    own = {
        name: copied(getattr(run, name)) for name in ("estimates", "observations", "diagnostics")
    }
    return replace(run, tables=tables, **own)


def seconds(run: Run, what: str, folder: Path) -> float:
    started = time.process_time()
    if what == "plots":
        export(run, to="png", out=folder, workers=1, overwrite=True)
    else:
        report(run, out=folder / "report.html", overwrite=True)
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", help="a run's folder, such as that of `pyb3 demo`")
    run = open_run(parser.parse_args().run)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        first = sum(seconds(repeated(run, 1), what, folder) for what in ("plots", "report"))
        print(f"One area, with the imports of matplotlib and jinja2: {first:.2f} s")
        for what, count in (("plots", 20), ("report", 200)):
            few, many = (seconds(repeated(run, n), what, folder) for n in (count, 10 * count))
            print(
                f"{what}: {few:.2f} s for {count} areas and {many:.2f} s for {10 * count}:"
                f" {many / few:.1f} times, {many / (10 * count):.3f} s an area"
            )
        print(f"The report of 2,000 areas: {(folder / 'report.html').stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
