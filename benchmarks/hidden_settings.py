"""Does `reconcile` find settings that were hidden behind a run, and do they hold with new data?

python benchmarks/hidden_settings.py EXPORT BIRTHS

A run with known options stands in for the published figures. Then a simulated survey is added, a
quarter above that run, and the recovered settings are compared with the true ones.
"""

import argparse
import tempfile
import warnings

import numpy as np
import pandas as pd

import pyb3
from pyb3.results.agreement import agreement

HIDDEN = {
    "MEX": {"incomplete_vr": {"lower_bound": [2005, 2014], "minimum_completeness": 0.7}},
    "ETH": {"constant": [[1991.5, 2001.5]]},
    "KHM": {"less_smoothing": [[1999, 2001]]},
    "NER": {"leave_out": ["Demographic and Health Survey 2012 (Direct)"]},
    "NPL": {"constant_from": 2012},
    "SEN": {"global_smoothing": True},
    "GHA": {},
    "PHL": {},
}
CRISES = pd.DataFrame(
    {"area": ["GHA", "GHA", "NPL"], "year": [2001, 2002, 2015], "u5mr": [30, 12, 9]}
)


def new_survey(run: pyb3.Run) -> pd.DataFrame:
    rows = run.estimates.query("indicator == 'u5mr' and year in (2011.5, 2016.5, 2021.5)")
    rows = rows[["area", "year"]].assign(value=1.25 * rows["median"], se=0.1 * rows["median"])
    return rows.assign(series="Simulated DHS", source="DHS", method="direct", survey_year=2023.9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("export")
    parser.add_argument("births")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = pyb3.check(arguments.export).observations
    rows = rows[
        rows["area"].isin(HIDDEN) & (rows["indicator"] == "u5mr") & (rows["sex"] == "total")
    ]
    shared = {"indicators": ["u5mr"], "end_year": 2023, "workers": 1}
    true = shared | {
        "config": {"areas": HIDDEN},
        "crises": CRISES,
        "births": arguments.births,
        "seed": 7,
    }
    published = pyb3.estimate(rows, **true)
    with tempfile.TemporaryDirectory() as folder:
        found = pyb3.reconcile(
            rows, published=published, births=arguments.births, out=folder, workers=1
        )
        both = [rows, new_survey(published)]
        ours, theirs = (
            pyb3.estimate(both, config=found.config, **shared),
            pyb3.estimate(both, **true),
        )
    table = found.areas.set_index("area")[["gap_before", "gap_after", "settings"]]
    for name, other in (("moved_by_survey", published), ("gap_with_survey", ours)):
        table.insert(2, name, agreement(theirs.estimates, other.estimates).set_index("area")["gap"])
    print(table.to_string(float_format=lambda gap: f"{np.round(100 * gap, 1)}%"))


if __name__ == "__main__":
    main()
