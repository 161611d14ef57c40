"""Small simulated inputs, and the comparison of two samplers, shared by the tests."""

import functools
import warnings

import numpy as np
import pandas as pd

import pyb3
from pyb3.config import CurveOptions
from pyb3.fitting.hyperparameters import shipped_hyperparameters
from pyb3.indicators.under_five.area import design_area, with_data_model
from pyb3.inputs.observations.table import included
from pyb3.jags.backends.choice import backend
from pyb3.jags.diagnostics import bulk_ess
from pyb3.simulation.world import simulate_world

QUICK = {
    "sampling": {"chains": 2, "draws": 100, "rhat": 1.2}
    | {"global_iterations": 300, "global_rhat": 3, "global_ess": 0}
}

world = functools.cache(simulate_world)


def rounding_error():
    """The relative error of a draw: none, or that of the six digits that the program writes."""
    return 5.1e-6 if backend().rounds_output else 0


def shipped(name):
    return shipped_hyperparameters()[name].values


def series(years, values, *, area="A", source="VR", method="", end=None, error=0.05, **columns):
    """One series in our layout."""
    values = np.broadcast_to(values, len(years))
    return pd.DataFrame(
        {
            "area": area,
            "series": f"{source} {end or ''}".strip(),
            "source": source,
            "method": method,
        }
        | {"survey_year": end, "year": years, "value": values, "se": error * values}
        | columns
    )


def as_export(observations, published=None):
    """Observations of U5MR, and `area, year, median` as official rows, in UN IGME's layout."""
    rows = observations.assign(status="Included in IGME")
    if published is not None:
        official = published.rename(columns={"median": "value"}).assign(status="Normal value")
        rows = pd.concat([rows, official], ignore_index=True)
    headers = {"area": "REF_AREA", "series": "Series Name", "source": "Series Category"}
    headers |= {"method": "Series Type", "survey_year": "Series Year", "year": "Reference Date"}
    headers |= {
        "value": "Observation Value",
        "se": "Standard Error",
        "status": "Observation Status",
    }
    return rows.rename(columns=headers).assign(Indicator="Under-five mortality rate", Sex="Total")


def pair(indicator, years, female, ratio, **options):
    """A male and a female series."""
    rates = {"male": female * ratio, "female": female}
    return pd.concat(
        series(years, v, indicator=indicator, sex=sex, **options) for sex, v in rates.items()
    )


def area_design(table, **options):
    """B3's design for the one area of a table."""
    rows = with_data_model(included(pyb3.check(table).observations, "u5mr"))
    return design_area(rows["area"].iloc[0], rows, CurveOptions(**options))


def estimate(observations, *, config=None, **options):
    """A small run in this process, without its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyb3.Pyb3Warning)
        return pyb3.estimate(
            observations, config=QUICK | (config or {}), **{"workers": 1} | options
        )


def medians(run, indicator="u5mr", sex="total", column="median"):
    """A one-area run's estimates by calendar year."""
    rows = run.estimates.query("indicator == @indicator and sex == @sex")
    return rows.set_index(rows["year"].astype(int))[column]


def sample(problem, iterations, monitors, burn_in=200):
    with problem.session() as session:
        session.adapt(200)
        session.update(burn_in)
        return session.sample(monitors, min(iterations, 2000), max(1, iterations // 2000))


def assert_same_posterior(first, second, least_ess=40):
    """Each cell's mean and spread agree within Monte Carlo error, and that error is small."""
    centre = np.concatenate([first, second], axis=1).mean(axis=(0, 1))
    sizes = [np.nanmin(bulk_ess(draws)) for draws in (first, second)]
    assert min(sizes) > least_ess, f"effective sample sizes of {sizes}"
    for statistic in (lambda draws: draws, lambda draws: np.abs(draws - centre)):
        values = [statistic(draws) for draws in (first, second)]
        error = np.sqrt(sum(draws.var(axis=(0, 1)) / bulk_ess(draws) for draws in values))
        gap = values[0].mean(axis=(0, 1)) - values[1].mean(axis=(0, 1))
        assert np.nanmax(np.abs(gap) / error) < 4.5


def coverage(run, truth, indicator, sex="total"):
    both = run.estimates.merge(truth).query("indicator == @indicator and sex == @sex")
    return both["truth"].between(both["lower"], both["upper"]).mean()
