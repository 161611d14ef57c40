"""How far a projected median moves between seeds, and from one year to the next.

python benchmarks/projection_noise.py EXPORT AREA
"""

import sys
import warnings

import numpy as np

import pyb3
from pyb3.fitting import innovations


def report(label: str, observations: object, area: str) -> None:
    options = {"areas": [area], "indicators": ["u5mr"], "end_year": 2023, "workers": 1}
    runs = [pyb3.estimate(observations, seed=seed, **options).estimates for seed in range(1, 11)]
    logs = np.log([run.loc[run["projected"], "median"] for run in runs])
    noise = logs - logs.mean(axis=0)
    print(
        f"{label}: in 2023 the sd between seeds is {logs[:, -1].std(ddof=1):.2%};"
        f" second differences between years have a noise of {np.diff(noise, 2).std():.3%}"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    export, area = sys.argv[1:]
    rows = pyb3.check(export, areas=[area], indicators=["u5mr"]).observations
    rows = rows[(rows["area"] == area) & rows["include"] & (rows["indicator"] == "u5mr")]
    rows = rows[["area", "sex", "series", "source", "method", "survey_year", "year", "value", "se"]]
    report("Steadied", rows, area)
    innovations._FEWEST_DRAWS = sys.maxsize
    report("Plain", rows, area)
