"""What a run's models fitted, read back from the run: before crises and HIV were added."""

import numpy as np
import pandas as pd

from pyb3.fitting.hyperparameters import Values
from pyb3.results.contents import RunContents

KEYS = ["area", "indicator", "sex"]


def unadjusted(run: RunContents) -> pd.DataFrame:
    return run.tables.get("unadjusted", run.estimates)


def hyperparameters(run: RunContents, model: str) -> Values | None:
    names = (model, f"{model}_2015")  # the neonatal model has two specifications
    return next((run._hyperparameters[n].values for n in names if n in run._hyperparameters), None)


def medians_at(estimates: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """For each row's `area, indicator, sex, year`, on the log scale. NaN outside the estimates."""
    curves = {key: np.asarray(own) for key, own in estimates.groupby(KEYS).indices.items()}
    years, medians = estimates["year"].to_numpy(float), estimates["median"].to_numpy(float)
    dates, found = rows["year"].to_numpy(float), np.full(len(rows), np.nan)
    for key, own in rows.groupby(KEYS).indices.items():
        if key in curves:
            known, at = curves[key][np.argsort(years[curves[key]])], dates[own]
            inside = (at >= years[known[0]] - 0.5) & (at <= years[known[-1]] + 0.5)
            logs = np.interp(at, years[known], np.log(medians[known]))
            found[own] = np.where(inside, np.exp(logs), np.nan)
    return found
