"""From the original's results to an ordinary run. Its draws stay as they are."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtri

from pyb3.config import Sampling
from pyb3.draws import QUANTILES, indicator_and_sex, stack_areas, summarise, variable_name
from pyb3.errors import InputError
from pyb3.fitting.hyperparameters import Hyperparameters, Values
from pyb3.fitting.sampling import worst_diagnostics
from pyb3.fitting.step_result import (
    GIVEN_TABLE,
    GLOBAL,
    LEGACY,
    Curve,
    FitRecord,
    Method,
    StepResult,
    step_that_reads,
)
from pyb3.formats.tables import Source
from pyb3.inputs.observations.source_types import REPEATED_TYPES
from pyb3.jags.cells import Cells
from pyb3.messages import collected_warnings, warn, warn_about
from pyb3.results.assembly import assemble_run
from pyb3.results.legacy.additions import Additions, shifted
from pyb3.results.legacy.biases import numbered_biases, series_biases
from pyb3.results.legacy.folder import Folder
from pyb3.results.legacy.hyperparameters import as_dataset, hyperparameter_draws
from pyb3.results.legacy.reading import additions_table
from pyb3.results.legacy.saved import Results
from pyb3.results.run import Run
from pyb3.seeds import generator
from pyb3.workflows.legacy.inputs import inputs_of

MAX_RHAT, MIN_ESS = 1.05, 100
_YEARS_BETWEEN_DIAGNOSTICS = 5
_NO_DRAWS = (
    "Only quantiles were saved. Draws were made to match them, each with one rank in all years, so"
    " the bounds of deaths and regions are rough, and rates of reduction have none."
)


@dataclass
class Part:
    """What one folder gives to a run."""

    folder: Folder
    results: Results
    additions: Additions
    seconds: float = np.nan
    hyperparameters: Values = field(default_factory=dict)
    global_draws: xr.Dataset | None = None
    biases: list[pd.DataFrame] = field(default_factory=list)

    def take_from(self, folder: Folder, chains: Cells) -> None:
        """What the chains hold beside the curves. `folder` is its own, or one of its countries'."""
        self.biases.append(numbered_biases(folder, chains))
        if folder.kind == "global" and (draws := hyperparameter_draws(folder, chains)):
            self.global_draws = as_dataset(draws)


def convergence(curve: Curve) -> tuple[float, float]:
    """The worst R-hat and the least bulk ESS of the rates."""
    return worst_diagnostics(curve.draws[..., ::_YEARS_BETWEEN_DIAGNOSTICS].astype(float))


def _fit_record(worst: float, least: float, seconds: float) -> FitRecord:
    return FitRecord(worst, least, seconds, worst <= MAX_RHAT and least >= MIN_ESS, "")


def assemble(
    parts: Sequence[Part],
    tables: Mapping[str, Source | None],
    warnings: Sequence[str],
    settings: Mapping[str, Any],
) -> Run:
    """`tables` are births, population and regions."""
    with collected_warnings() as said:
        steps = _steps(parts, settings["seed"])
        curves = {name: dict(own) for step in steps for name, own in step.curves.items()}
        inputs, numbers = inputs_of([(p.folder, p.results.file) for p in parts], curves, tables)
        _add_biases(steps, parts, inputs.observations.table.assign(**numbers))
    settings = {"method": "b3", **settings, "indicators": [step.indicator for step in steps]}
    # Which rows were used is the original's decision, so they are kept from pyb3's own account.
    observed = inputs.observations.table
    none = replace(inputs.observations, table=observed[:0])
    unobserved = replace(inputs, observations=none, rows=inputs.rows[:0])
    run = assemble_run(unobserved, steps, [*warnings, *said], settings)
    run = replace(
        run, observations=observed[observed["area"].isin(inputs.areas)].reset_index(drop=True)
    )
    if not any(part.additions for part in parts):
        return run
    for part in parts:
        if part.additions:
            curves[part.folder.indicator] = shifted(
                curves[part.folder.indicator], part.additions, -1
            )
    areas, years = list(run.draws.area.to_numpy()), run.draws.year.to_numpy()
    free = xr.Dataset({name: stack_areas(own, areas, years) for name, own in curves.items()})
    added = additions_table([part.additions for part in parts])
    flags = run.estimates[["area", "indicator", "sex", "year", "projected"]]
    more = {"additions": added, "unadjusted": summarise(free).merge(flags)}
    struck = free.sel(area=sorted(set(added["area"]) & set(areas)))
    return replace(run, tables={**run.tables, **more}, unadjusted_draws=struck)


def _steps(parts: Sequence[Part], seed: int) -> list[StepResult]:
    drawn = [c.draws for p in parts for own in p.results.curves.values() for c in own.values()]
    shapes = {draws.shape[:2] for draws in drawn} or {(Sampling().chains, Sampling().draws)}
    shape = max(shapes, key=lambda own: (np.prod(own), own))
    if len({np.prod(own) for own in shapes}) > 1:
        warn(
            f"Some results have fewer than {np.prod(shape):,} draws. Theirs were repeated to that"
            " number, which may move a quantile as far as the next draw."
        )
    steps: dict[str, StepResult] = {}
    for part in parts:
        results, folder = part.results, part.folder
        is_table = results.table is not None
        curves = results.curves if results.table is None else _matching(results.table, shape, seed)
        for variable, by_area in curves.items():
            name = step_that_reads(*indicator_and_sex(variable))
            step = steps.setdefault(name, StepResult(name))
            if twice := sorted(set(by_area) & set(step.curves[variable])):
                raise InputError(
                    f"{folder.path}: {variable} of {twice[0]} is in another folder too."
                )
            for area, curve in by_area.items():
                step.curves[variable][area] = _repeated(curve, shape)
                if area not in step.methods:
                    _account_for(step, part, area, curve, is_table)
        _carry_over(steps, part)
    return list(steps.values())


def _account_for(step: StepResult, part: Part, area: str, curve: Curve, is_table: bool) -> None:
    folder = part.folder
    dates = folder.dates(area) if area in folder.areas else curve.years
    if folder.is_validation:
        dates = dates[dates < folder.settings.number("year.cutoff", np.inf)]
        step.caution([area], "validation run", "This run left out the later series, to test them.")
    dates = dates if len(dates) else curve.years
    method = GIVEN_TABLE if is_table else LEGACY
    step.methods[area] = Method(method, float(dates.max()), part.results.source, float(dates.min()))
    if is_table:
        step.caution([area], "no draws", _NO_DRAWS)
    elif len(curve.draws) > 1:
        step.fits[area] = _fit_record(*convergence(curve), part.seconds)


def _carry_over(steps: dict[str, StepResult], part: Part) -> None:
    folder = part.folder
    if part.results.sex_ratios is not None:
        steps["sex"].tables["imported_sex_ratios"].append(part.results.sex_ratios)
    if (step := steps.get(folder.indicator)) is None:
        return
    if others := folder.other_settings():
        warn(f"{folder.name}: its model has {', '.join(others)}, which pyb3's own does not.")
    if folder.kind == "global":
        warn(f"{folder.name}: a global run, without the country rules of published estimates.")
    warn_about(
        (area for area in folder.areas if area not in step.methods),
        f"{folder.name} has observations but no results for {{}}.",
    )
    if part.global_draws is not None:  # they mix more slowly than the curves
        step.global_draws = part.global_draws
        nodes = (node.to_numpy() for node in part.global_draws.values())
        step.fits[GLOBAL] = _fit_record(*worst_diagnostics(*nodes), np.nan)
    try:
        values = part.hyperparameters or folder.hyperparameters()
    except InputError as error:
        warn(f"The hyperparameters were not carried over. {error}")
        return
    if values:
        provenance = {"legacy": folder.settings.text("runname.global") or folder.name}
        step.hyperparameters[step.indicator] = Hyperparameters(values=values, provenance=provenance)


def _add_biases(steps: Sequence[StepResult], parts: Sequence[Part], rows: pd.DataFrame) -> None:
    found = [table for part in parts for table in part.biases if len(table)]
    for step in steps:
        own = rows[(rows["indicator"] == step.indicator) & rows["area"].isin(step.methods)]
        own = own[own["include"] & own["source_type"].isin(REPEATED_TYPES)]
        if found and len(table := series_biases(pd.concat(found), own)):
            step.tables["series_biases"].append(table)
            own = own[~own["area"].isin(table["area"])]
        warn_about(
            own["area"].unique(),
            f"{step.indicator}: no draws of the series' biases were found for {{}}, so the run has"
            " none there, and its residuals include them.",
        )


def _repeated(curve: Curve, shape: tuple[int, ...]) -> Curve:
    flat = curve.draws.reshape(-1, len(curve.years))
    if len(flat) != np.prod(shape):
        flat = flat[np.arange(np.prod(shape)) * len(flat) // np.prod(shape)]
    return Curve(curve.years, flat.reshape(*shape, -1))


def _matching(
    table: pd.DataFrame, shape: tuple[int, ...], seed: int
) -> dict[str, dict[str, Curve]]:
    """Split lognormal draws that have the table's quantiles. Countries are independent."""
    count = int(np.prod(shape))
    scores = ndtri((np.arange(count) + 0.5) / count)
    scores[[(count - 1) // 2, count // 2]] = 0  # or the median would lie between two draws
    scores /= np.quantile(scores, QUANTILES["upper"]) or 1
    curves: dict[str, dict[str, Curve]] = defaultdict(dict)
    for (area, indicator, sex), rows in table[table["median"] > 0].groupby(
        ["area", "indicator", "sex"]
    ):
        years = np.arange(rows["year"].min(), rows["year"].max() + 1)
        known = (rows[name].where(rows[name] > 0).fillna(rows["median"]) for name in QUANTILES)
        median, lower, upper = (np.interp(years, rows["year"], np.log(own)) for own in known)
        own = generator(seed, "legacy", str(area)).permutation(scores).reshape(*shape, 1)
        rates = np.exp(median + own * np.where(own < 0, median - lower, upper - median))
        variable = variable_name(str(indicator), str(sex))
        curves[variable][str(area)] = Curve(years, np.minimum(rates, 999).astype(np.float32))
    return curves
