"""U5MR from an earlier run or from published estimates, in place of a fit."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from pyb3.demography.adjustments import take_out
from pyb3.draws import QUANTILES, stack_areas
from pyb3.errors import InputError
from pyb3.inputs.estimates import read_estimates
from pyb3.inputs.observations import included
from pyb3.inputs.tables import Source
from pyb3.models.b3.fit import HIGHEST_RATE
from pyb3.pipeline.b3_stage import normal_scores
from pyb3.pipeline.context import Context
from pyb3.pipeline.ledger import GIVEN_TABLE, Curve
from pyb3.results.folder import open_run
from pyb3.results.run import Run


@dataclass(frozen=True)
class GivenU5MR:
    table: pd.DataFrame
    run: Run | None

    @property
    def areas(self) -> list[str]:
        return sorted(set(self.table["area"]))


def read_given_u5mr(source: Source | Run) -> GivenU5MR:
    if not isinstance(source, pd.DataFrame | Run) and Path(source).is_dir():
        source = open_run(source)
    run = source if isinstance(source, Run) else None
    table = source.estimates if isinstance(source, Run) else read_estimates(source)
    table = table[(table["indicator"] == "u5mr") & (table["sex"] == "total")].dropna(
        subset="median"
    )
    name = source if isinstance(source, str | Path) else "The given U5MR"
    if table.empty:
        raise InputError(f"{name}: has no U5MR for both sexes.")
    impossible = table[~table["median"].between(0.7, 1000, inclusive="left")]
    if len(impossible):
        area, year, value = impossible.iloc[0][["area", "year", "median"]]
        raise InputError(f"{name}: {value:g} for {area} in {year} is not a U5MR per 1,000.")
    return GivenU5MR(table, run)


def take_given_u5mr(context: Context, given: GivenU5MR) -> None:
    """Crises and HIV come out here, if their tables were given, and go back in at the end."""
    inputs, ledger = context.inputs, context.ledger
    table = given.table[given.table["area"].isin(context.areas)]
    observed_at = dict(list(included(inputs.rows, "u5mr").groupby("area")["year"]))
    curves, without_bounds = {}, []
    for area, rows in table.groupby("area"):
        area = str(area)
        years = np.arange(rows["year"].min(), rows["year"].max() + 1)
        if given.run:
            curves[area] = Curve(years, _run_draws(context, given.run, area, years))
        else:
            curves[area] = Curve(years, _table_draws(context, area, rows, years))
            without_bounds += [area] * bool(rows[["lower", "upper"]].isna().any(axis=None))
        observed = (
            rows.loc[~rows["projected"], "year"] if given.run else observed_at.get(area, years)
        )
        ledger.method(area, "u5mr", "given run" if given.run else GIVEN_TABLE, observed.max())
    if curves and (inputs.crises is not None or inputs.hiv is not None):
        stacked = xr.Dataset({"u5mr": stack_areas(curves)})
        free = take_out(stacked, inputs.crises, inputs.hiv, inputs.births)["u5mr"]
        curves = {
            a: Curve(c.years, free.sel(area=a, year=c.years).to_numpy()) for a, c in curves.items()
        }
    ledger.curves["u5mr"].update(curves)
    ledger.warn_about(
        without_bounds, "The given U5MR lacks bounds, and is taken as certain, for {}."
    )
    ledger.warn_about(
        (area for area, curve in curves.items() if curve.years[-1] < inputs.end_year),
        "The given U5MR stops before the end year, and so do the estimates, for {}.",
    )
    ledger.warn_about(
        (area for area in inputs.areas if area not in curves), "No U5MR was given for {}."
    )


def _run_draws(context: Context, run: Run, area: str, years: np.ndarray) -> np.ndarray:
    sampling = context.config.sampling
    draws = run.draws["u5mr"].sel(area=area, year=years).to_numpy().reshape(-1, len(years))
    picks = np.linspace(0, len(draws) - 1, sampling.chains * sampling.draws).round().astype(int)
    return draws[picks].reshape(sampling.chains, sampling.draws, -1)


def _table_draws(context: Context, area: str, rows: pd.DataFrame, years: np.ndarray) -> np.ndarray:
    """A split lognormal with the table's median and bounds; a draw keeps its rank over the years."""
    median, lower, upper = (
        np.interp(
            years, rows["year"], np.log(rows[name].where(rows[name] > 0).fillna(rows["median"]))
        )
        for name in QUANTILES
    )
    scores = normal_scores(context, "u5mr", area, "given") / ndtri(QUANTILES["upper"])
    log_rates = median + scores * np.where(scores < 0, median - lower, upper - median)
    return np.minimum(np.exp(log_rates), HIGHEST_RATE).astype(np.float32)
