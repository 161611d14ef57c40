"""From the fitted curves to a run: crises and HIV, summaries, deaths, regions and provenance."""

import platform
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyb3._version import __version__
from pyb3.demography.adjustments import add_back
from pyb3.demography.deaths import death_estimates
from pyb3.demography.point_estimates import estimate_table
from pyb3.demography.reductions import rate_of_reduction
from pyb3.demography.regions import aggregate, look_up_flags
from pyb3.draws import DEATHS, SEXES, stack_areas, summarise
from pyb3.errors import InputError, Pyb3Error
from pyb3.fitting import account
from pyb3.fitting.inputs import Inputs
from pyb3.fitting.step_result import GIVEN_TABLE, Curve, StepResult
from pyb3.indicators.provinces.totals import with_nation_as_total
from pyb3.indicators.registry import RATES
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import included
from pyb3.jags.session import jags_record
from pyb3.machine import release_freed_memory
from pyb3.messages import collected_warnings, warn
from pyb3.results.agreement import caution_where_far, published_tables
from pyb3.results.projected import warn_of_late_members, with_flags
from pyb3.results.run import Run
from pyb3.results.unused import with_unused


def assemble_run(
    inputs: Inputs,
    steps: Sequence[StepResult],
    warnings: Sequence[str],
    settings: Mapping[str, Any],
    point: xr.Dataset | None = None,
) -> Run:
    """The steps give up their curves, which would double the memory if they were copied.

    `point` holds point estimates, as one chain of one draw, to use instead of the medians.
    """
    observations, unused = with_unused(inputs, steps)
    warnings = [*warnings, *unused]
    account.caution_about_inputs(steps, inputs.doubts)
    for step in steps:
        step.restrict(inputs.areas, inputs.end_year, inputs.global_label)
    curves = {name: own for step in steps for name, own in step.curves.items() if own}
    if not curves:
        raise _nothing_estimated(inputs, account.failures(steps), warnings)
    unadjusted = _stacked(curves)
    tables = account.tables(steps) | {"methods": account.methods(steps)}
    with collected_warnings() as later:
        draws = unadjusted
        if inputs.crises is not None or inputs.hiv is not None:
            tables["unadjusted"] = _rate_estimates(unadjusted, point, steps)
            tables["additions"] = _additions(inputs)
            adjustments = (inputs.crises, inputs.hiv, inputs.births)
            draws = add_back(unadjusted, *adjustments, population=inputs.population, point=point)
            draws = with_nation_as_total(draws, inputs)
            if point is not None:
                point = add_back(point, *adjustments, population=inputs.population)
        estimates = _rate_estimates(draws, point, steps)
        tables["rates_of_reduction"] = with_flags(
            _rates_of_reduction(draws, point), steps, "start", "end"
        )
        if (tables["methods"]["method"] == GIVEN_TABLE).any():
            # A table does not say how the errors of its years go together.
            tables["rates_of_reduction"][["lower", "upper"]] = np.nan
        estimates = _with_deaths_and_regions(estimates, draws, point, inputs, tables)
        _check_against_published(estimates, inputs, steps, tables)
        account.warn_of_cautions(steps)
        account.warn_of_unconverged(steps)
    return Run(
        estimates=_in_order(estimates),
        diagnostics=account.diagnostics(steps),
        draws=draws,
        observations=observations.assign(file=observations["file"].map(lambda f: Path(f).name)),
        tables=tables,
        info=_info(inputs, steps, [*warnings, *later], settings),
        global_fits={s.indicator: s.global_draws for s in steps if s.global_draws is not None},
        unadjusted_draws=_where_adjusted(unadjusted, draws),
        _hyperparameters=account.hyperparameters(steps),
        _jags_inputs={
            (s.indicator, area): fit.jags_input
            for s in steps
            for area, fit in s.fits.items()
            if fit.jags_input
        },
    )


def _nothing_estimated(
    inputs: Inputs, failures: list[dict[str, str]], warnings: Sequence[str]
) -> Pyb3Error:
    causes = ["{area} ({indicator}): {message}".format(**failure) for failure in failures[:10]]
    faults = set(inputs.observations.faults["message"])
    kind = InputError if all(failure["message"] in faults for failure in failures) else Pyb3Error
    return kind("\n".join(["Nothing could be estimated.", *(causes or warnings)]))


def _stacked(curves: Mapping[str, dict[str, Curve]]) -> xr.Dataset:
    """One Dataset on common areas and years. The curves are freed one variable at a time."""
    areas = sorted({area for by_area in curves.values() for area in by_area})
    spans = [c.years[[0, -1]] for by_area in curves.values() for c in by_area.values()]
    years = np.arange(np.min(spans), np.max(spans) + 1)
    variables = {}
    for name, by_area in curves.items():
        variables[name] = stack_areas(by_area, areas, years)
        by_area.clear()
        release_freed_memory()
    return xr.Dataset(variables)


def _check_against_published(
    estimates: pd.DataFrame,
    inputs: Inputs,
    steps: Sequence[StepResult],
    tables: dict[str, pd.DataFrame],
) -> None:
    source = inputs.config.recovered_from
    if source is not None:
        warn(
            f"The settings were recovered from the published estimates in {source}, so agreement"
            " with those is no longer a blind test."
        )
    published = inputs.observations.published
    # A total over some of the countries is not the published region of that name.
    is_whole = set(inputs.areas) >= set(published["area"]) & set(inputs.observations.table["area"])
    regions = tables.get("regions") if is_whole else None
    observed = included(inputs.rows, "u5mr")
    with_vr = set(observed.loc[observed["source_type"] == VR, "area"])
    tables |= published_tables(_in_order(estimates), regions, published, with_vr)
    if "agreement" in tables:
        caution_where_far(steps, tables["agreement"], source is not None)


def _additions(inputs: Inputs) -> pd.DataFrame:
    """The crisis and HIV rates of the run's areas, which a later run on its U5MR carries over."""
    given = {"crises": inputs.crises, "hiv": inputs.hiv}
    table = pd.concat(rows.assign(cause=cause) for cause, rows in given.items() if rows is not None)
    table = table.loc[
        table["area"].isin(inputs.areas), ["area", "year", "indicator", "cause", "rate"]
    ]
    return table.reset_index(drop=True)


def _rate_estimates(
    draws: xr.Dataset, point: xr.Dataset | None, steps: Sequence[StepResult]
) -> pd.DataFrame:
    table = summarise(draws) if point is None else estimate_table(point, draws)
    return with_flags(table, steps, "year", "year")


def _rates_of_reduction(draws: xr.Dataset, point: xr.Dataset | None) -> pd.DataFrame:
    """The periods of UN IGME's reports: 1990 to 2000, and 1990, 2000 and 2015 to the last year."""
    first, last = draws.year.to_numpy()[[0, -1]]
    periods = sorted({(1990.5, 2000.5), (1990.5, last), (2000.5, last), (2015.5, last)})
    tables = [
        rate_of_reduction(draws, start, end, point=point)
        for start, end in periods
        if first <= start < end <= last
    ]
    columns = ["area", "indicator", "sex", "start", "end", "median", "lower", "upper"]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def _with_deaths_and_regions(
    estimates: pd.DataFrame,
    draws: xr.Dataset,
    point: xr.Dataset | None,
    inputs: Inputs,
    tables: dict[str, pd.DataFrame],
) -> pd.DataFrame:
    births, population = inputs.births, inputs.population
    if births is None:
        if inputs.regions is not None or population is not None:
            warn("Deaths and regions need births, so they were not computed.")
        return estimates
    try:
        deaths = death_estimates(draws, births, population, point=point)
        if inputs.nation:  # it would count twice in any total
            draws = draws.drop_sel(area=inputs.nation, errors="ignore")
            births = births[births["area"] != inputs.nation]
        if draws.sizes["area"] > (inputs.regions is None):
            tables["regions"] = _in_order(
                aggregate(
                    draws, births, inputs.regions, population, point=point, estimates=estimates
                )
            )
            warn_of_late_members(estimates[estimates["area"] != inputs.nation], tables["regions"])
    except InputError as error:  # the fits are done, and are worth keeping
        warn(f"Deaths and regions were not computed. {error}")
        return estimates
    deaths["projected"] = look_up_flags(deaths, estimates)
    return pd.concat([estimates, deaths], ignore_index=True)


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    ranks = {"indicator": [*RATES, *DEATHS], "sex": list(SEXES)}
    return table.sort_values(
        ["area", "indicator", "sex", "year"],
        key=lambda column: column.map(ranks[column.name].index) if column.name in ranks else column,
        ignore_index=True,
    )


def _where_adjusted(unadjusted: xr.Dataset, draws: xr.Dataset) -> xr.Dataset | None:
    if draws is unadjusted:
        return None
    first = {"chain": 0, "draw": 0}
    changed = (
        (abs(draws.isel(first) - unadjusted.isel(first)) > 0)
        .to_dataarray()
        .any(["variable", "year"])
    )
    return unadjusted.isel(area=changed.to_numpy()) if changed.any() else None


def _info(
    inputs: Inputs, steps: Sequence[StepResult], warnings: list[str], settings: Mapping[str, Any]
) -> dict[str, Any]:
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": settings["seed"],
        "settings": {
            **settings,
            "end_year": inputs.end_year,
            "config": inputs.config.model_dump(mode="json", exclude={"areas", "tables"})
            | inputs.config.model_dump(mode="json", include={"areas"}, exclude_defaults=True),
        },
        "inputs": inputs.provenance,
        "models": {name: digest for step in steps for name, digest in step.models.items()},
        "versions": {
            "pyb3": __version__,
            "python": platform.python_version(),
            **(jags_record() if any(step.models for step in steps) else {}),
        }
        | {package: version(package) for package in ("numpy", "pandas", "xarray")},
        "warnings": [*inputs.observations.notes, *dict.fromkeys(map(str, warnings))],
        "global_label": inputs.global_label,
        "region_names": inputs.region_names,
        "cautions": account.cautions(steps),
        "unconverged": account.unconverged(steps),
        "failures": account.failures(steps),
    }
