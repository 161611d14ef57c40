"""A run against published estimates, 1990 to 2023.

python benchmarks/agreement.py RUN OFFICIAL [--areas GHA,KHM] [--each]
"""

import argparse

import numpy as np
import pandas as pd

import pyb3
from pyb3.inputs.estimates.table import read_estimates


def summary(rows: pd.DataFrame) -> pd.Series:
    gap = 100 * rows["log_ratio"].abs()
    inside = rows["median"].between(rows["lower_un"], rows["upper_un"])
    width = (rows["upper"] - rows["lower"]) / (rows["upper_un"] - rows["lower_un"])
    return pd.Series(
        {
            "areas": rows["area"].nunique(),
            "median gap %": gap.median(),
            "90th percentile %": gap.quantile(0.9),
            "mean gap %": gap.mean(),
            "inside %": 100 * inside[rows["lower_un"].notna()].mean(),
            "width ratio": width.dropna().median(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run")
    parser.add_argument("official")
    parser.add_argument("--areas")
    parser.add_argument("--each", action="store_true", help="Also list the areas, worst first.")
    arguments = parser.parse_args()
    run = pyb3.open_run(arguments.run)
    keys = ["area", "indicator", "sex", "year"]
    both = run.estimates.merge(read_estimates(arguments.official), on=keys, suffixes=("", "_un"))
    both = both[both["year"].between(1990, 2024)]
    if arguments.areas:
        both = both[both["area"].isin(arguments.areas.split(","))]
    both = both.merge(run.tables["methods"][["area", "indicator", "method"]])
    both["log_ratio"] = np.log(both["median"] / both["median_un"])
    print(
        both.groupby(["indicator", "sex", "method"])[both.columns]
        .apply(summary)
        .round(2)
        .to_string()
    )
    by_sex = both[both["indicator"] == "u5mr"].pivot(
        index=["area", "year"], columns="sex", values="log_ratio"
    )
    if "male" in by_sex:
        gap = 100 * (by_sex["male"] - by_sex["female"]).abs()
        print(f"Male / female U5MR: median gap {gap.median():.2f}%")
    for indicator, rows in (
        both[both["sex"] == "total"].groupby("indicator") if arguments.each else ()
    ):
        table = rows.groupby("area")[rows.columns].apply(summary).drop(columns="areas")
        print(indicator, table.nlargest(12, "mean gap %").round(1).to_string(), sep="\n")


if __name__ == "__main__":
    main()
