"""`progress`: rates of reduction, targets and scenarios for finished estimates."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.demography.reductions import (
    SDG_TARGETS,
    SDG_YEAR,
    check_targets,
    judged,
    rate_of_reduction,
    target_progress,
    year_of,
)
from pyb3.demography.regions import regional_draws
from pyb3.demography.scenarios import scenario_deaths
from pyb3.errors import InputError
from pyb3.files import PathLike, marks, output_folder, write_csv
from pyb3.formats.tables import Source
from pyb3.inputs.auxiliary.populations import read_births, read_regions
from pyb3.messages import each_warning_once, warn
from pyb3.results.given_rates import read_given_rates
from pyb3.results.run import Run

_USUAL_START, _SDG_BASE = 1990.5, 2015.5
_REDUCTION = "area indicator sex start end median lower upper"
_TARGETS = (
    "area indicator target target_year base_year base_value probability"
    " required required_lower required_upper"
)
_MARKS = {
    "reduction.csv": marks.table("area", "indicator", "sex", "start", "end", "median"),
    "targets.csv": marks.table("area", "indicator", "target", "target_year", "base_year"),
    "scenarios.csv": marks.table("scenario", "area", "indicator", "start", "end", "median"),
}


@dataclass(frozen=True, eq=False)
class Progress:
    """The result of `progress`. Rates of reduction are in percent a year.

    Attributes:
        reduction: `area, indicator, sex, start, end, median, lower, upper`, and the `judgement`
            whether the `target` rate was reached: unlikely, not clear or likely.
        targets: `area, indicator, target, target_year, base_year, base_value`, the `probability`
            of meeting the target, and the reduction `required` for it, with its bounds.
        scenarios: Deaths, as `scenario, area, indicator, start, end, median, lower, upper`.
            None without births.
    """

    reduction: pd.DataFrame
    targets: pd.DataFrame
    scenarios: pd.DataFrame | None


@each_warning_once()
def progress(
    estimates: Source | Run,
    *,
    start: float | None = None,
    end: float | None = None,
    base_year: float | None = None,
    targets: Mapping[str, float] | None = None,
    target_year: float = SDG_YEAR,
    target_reduction: float | None = None,
    births: Source | None = None,
    regions: Source | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
) -> Progress:
    """How fast mortality has fallen, and what it takes to meet the targets.

    Args:
        estimates: A run or its folder, or a table of medians, which gives no intervals.
        start: The first year of the rate of reduction; by default 1990, or the first there is.
        end: Its last year; by default `base_year`.
        base_year: Where scenarios start; by default the last year that is not a projection.
        targets: Per 1,000, in place of the SDG's `{"u5mr": 25, "nmr": 12}`.
        target_year: When they are due. Their probability needs a run that reaches this year.
        target_reduction: In percent a year, for every rate; by default 4.4, for U5MR alone.
        births: Live births, for deaths under each scenario and for WORLD.
        regions: Which areas make up which regions. Needs `births`.
        out: A folder for reduction.csv, targets.csv and scenarios.csv.
        overwrite: Replace those files.
    """
    if regions is not None and births is None:
        raise InputError("Regions need births (--births).")
    with output_folder(
        out,
        overwrite=overwrite,
        inputs=[estimates, births, regions],
        names=[name for name in _MARKS if births is not None or name != "scenarios.csv"],
        mark=lambda path: _MARKS[path.name](path),
    ) as output:
        if output:
            output.retire("scenarios.csv")
        born = None if births is None else read_births(births)
        groups = None if regions is None else read_regions(regions)
        given = read_given_rates(estimates, born, groups)
        born, groups = given.births, given.regions
        base = _base_year(given.table, target_year) if base_year is None else base_year
        is_one_year = start is None and end is None and given.table.year.nunique() == 1
        start = max(_USUAL_START, given.table.year.min()) if start is None else start
        end = base if end is None else end
        goals = SDG_TARGETS if targets is None else targets
        years = [
            *(year_of(given.draws, year) for year in (start, end, base)),
            target_year // 1 + 0.5,
        ]
        draws, point = (_at(rates, years, born, groups) for rates in (given.draws, given.point))
        if is_one_year:
            reduction = _none(_REDUCTION, "There are no rates of reduction: they need two years.")
        else:
            reduction = rate_of_reduction(draws, start, end, point=point)
        if any(name in draws for name in goals):
            needed = target_progress(
                draws, base, targets=goals, target_year=target_year, point=point
            )
        else:
            check_targets(goals)
            needed = _none(
                _TARGETS, "No target was assessed: that needs U5MR or NMR of both sexes."
            )
        scenarios = None
        if born is not None and "u5mr" in draws:
            scenarios = scenario_deaths(
                given.draws,
                born,
                base,
                regions=groups,
                targets=goals,
                target_year=target_year,
                point=given.point,
            )
        result = Progress(judged(reduction, target_reduction), needed, scenarios)
        for name, table in vars(result).items():
            if output and table is not None:
                write_csv(table, output.aside / f"{name}.csv")
    return result


def _base_year(table: pd.DataFrame, target_year: float) -> float:
    """The last year that is no projection. Published tables do not say which years are."""
    observed = table[~table.projected] if "projected" in table else table
    last = float((observed if len(observed) else table).year.max())
    if (
        "projected" in table
        or last < target_year // 1
        or not table.year.min() < _SDG_BASE < target_year
    ):
        return last
    warn(
        f"The table runs to {int(last)} and does not say which years are projections, so the base"
        f" year is that of the SDGs, {int(_SDG_BASE)}. Give its last estimated year as --base-year."
    )
    return _SDG_BASE


def _none(columns: str, reason: str) -> pd.DataFrame:
    warn(reason)
    return pd.DataFrame(columns=columns.split())


def _at(
    rates: xr.Dataset, years: list[float], births: pd.DataFrame | None, regions: pd.DataFrame | None
) -> xr.Dataset:
    """The rates of these years alone, with the regions' after the areas'."""
    parts = []
    for year in np.intersect1d(years, rates.year):
        own = rates.sel(year=slice(year - 1, year)).load()  # survivors come from the year before
        if births is not None:
            pooled = regional_draws(own, births, regions)
            own = xr.concat([own, pooled[[n for n in own if n in pooled]]], "area")
        parts.append(own.sel(year=[year]))
    return xr.concat(parts, "year")
