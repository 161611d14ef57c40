"""U5MR from an earlier run or from published estimates, in place of a fit."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from pyb3.demography.adjustments import take_out
from pyb3.draws import QUANTILES, stack_areas
from pyb3.fitting.context import Context
from pyb3.fitting.given_u5mr import GivenU5MR
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step_result import GIVEN_TABLE, Curve, Method, StepResult
from pyb3.indicators.under_five.cautions import caution_about_hiv
from pyb3.indicators.under_five.fit import HIGHEST_RATE
from pyb3.indicators.under_five.runs import normal_scores
from pyb3.inputs.observations.table import included
from pyb3.messages import warn_about


def take_given_u5mr(context: Context, given: GivenU5MR) -> StepResult:
    """The curves are without crises and HIV, which go back in at the end of the run."""
    inputs, result = context.inputs, StepResult("u5mr")
    table = given.table[given.table["area"].isin(context.areas)]
    observed_at = dict(list(included(inputs.rows, "u5mr").groupby("area")["year"]))
    adjusted = set() if given.unadjusted is None else set(given.unadjusted["area"].to_numpy())
    curves, without_bounds = {}, []
    for area, rows in table.groupby("area"):
        area = str(area)
        years = np.arange(rows["year"].min(), rows["year"].max() + 1)
        if given.draws is not None:
            saved = given.unadjusted if area in adjusted else given.draws
            assert saved is not None
            curves[area] = Curve(years, _run_draws(context, saved, area, years))
        else:
            curves[area] = Curve(years, _table_draws(context, area, rows, years))
            without_bounds += [area] * bool(rows[["lower", "upper"]].isna().any(axis=None))
        observed = (
            rows.loc[~rows["projected"], "year"]
            if given.draws is not None
            else observed_at.get(area, years)
        )
        if given.draws is not None:
            result.methods[area] = Method("given run", observed.max(), "", observed.min())
        else:
            result.methods[area] = Method(GIVEN_TABLE, observed.max())
    if given.draws is not None:
        _caution_about_new_additions(result, inputs, set(curves) - adjusted)
    elif curves and (inputs.crises is not None or inputs.hiv is not None):
        stacked = xr.Dataset({"u5mr": stack_areas(curves)})
        free = take_out(stacked, inputs.crises, inputs.hiv, inputs.births)["u5mr"]
        curves = {
            a: Curve(c.years, free.sel(area=a, year=c.years).to_numpy()) for a, c in curves.items()
        }
    result.curves["u5mr"].update(curves)
    caution_about_hiv(result, inputs)
    warn_about(without_bounds, "The given U5MR lacks bounds, and is taken as certain, for {}.")
    warn_about(
        (area for area, curve in curves.items() if curve.years[-1] < inputs.end_year),
        "The given U5MR stops before the end year, and so do the estimates, for {}.",
    )
    warn_about((area for area in inputs.areas if area not in curves), "No U5MR was given for {}.")
    return result


def _caution_about_new_additions(result: StepResult, inputs: Inputs, areas: set[str]) -> None:
    for role, name in (("crises", "crisis"), ("hiv", "HIV")):
        table = getattr(inputs, role)
        struck = set() if table is None else set(table.loc[table["rate"] > 0, "area"])
        result.caution(
            sorted(areas & struck),
            f"{name} added to a given U5MR",
            f"The run that gives U5MR took no {name} mortality out here, so it was added on top."
            f" Whatever that run's data held of it counts twice: fit U5MR again with --{role}.",
        )


def _run_draws(context: Context, saved: xr.DataArray, area: str, years: np.ndarray) -> np.ndarray:
    sampling = context.config.sampling
    draws = saved.sel(area=area, year=years).to_numpy().reshape(-1, len(years))
    picks = np.linspace(0, len(draws) - 1, sampling.chains * sampling.draws).round().astype(int)
    return draws[picks].reshape(sampling.chains, sampling.draws, -1)


def _table_draws(context: Context, area: str, rows: pd.DataFrame, years: np.ndarray) -> np.ndarray:
    """A split lognormal with the table's median and bounds. A draw keeps its rank over time."""
    median, lower, upper = (
        np.interp(
            years, rows["year"], np.log(rows[name].where(rows[name] > 0).fillna(rows["median"]))
        )
        for name in QUANTILES
    )
    scores = normal_scores(context, "u5mr", area, "given") / ndtri(QUANTILES["upper"])
    log_rates = median + scores * np.where(scores < 0, median - lower, upper - median)
    return np.minimum(np.exp(log_rates), HIGHEST_RATE).astype(np.float32)
