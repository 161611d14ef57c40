"""Fit the training set and the full set, and compare them with what was left out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pyb3.draws import QUANTILES
from pyb3.errors import InputError
from pyb3.fitting.context import Context
from pyb3.fitting.hyperparameters import label_of
from pyb3.fitting.step import Step
from pyb3.indicators.loess.fit import fit_loess
from pyb3.indicators.loess.flagged import loess_rows
from pyb3.indicators.loess.step import loess_options
from pyb3.indicators.neonatal.step import estimate_neonatal, neonatal_areas
from pyb3.indicators.under_five.area import with_data_model
from pyb3.indicators.under_five.step import fit_under_five
from pyb3.inputs.observations.flags import misses_deaths
from pyb3.inputs.observations.table import included
from pyb3.messages import collected_warnings, warn
from pyb3.seeds import generator
from pyb3.workflows.validate.forecasters import (
    B3Forecaster,
    Forecaster,
    LoessForecaster,
    NeonatalForecaster,
)
from pyb3.workflows.validate.measures import measures, measures_over_sets
from pyb3.workflows.validate.split import HORIZON, is_left_out, training_inputs

WEIGHTS = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
BASE_YEAR = 1990.5


@dataclass(frozen=True)
class Contender:
    method: str
    weight: float
    training: Forecaster
    updated: Forecaster


@dataclass(frozen=True)
class Exercise:
    indicator: str
    cutoff: int
    training: Context
    full: Context
    areas: list[str]
    left_out: pd.DataFrame
    contenders: list[Contender]


def set_up(full: Context, indicator: str, cutoff: int, min_u5mr: float) -> Exercise:
    """`full` gives the updated estimates, as `estimate` would. The training set is refitted."""
    rows = included(full.inputs.pooled_rows, indicator)
    later = is_left_out(rows, cutoff)
    areas = full.wanted(set(rows.loc[later, "area"]) & set(rows.loc[~later, "area"]))
    if not areas:
        raise InputError(f"No area has {indicator} data from both before and after {cutoff}.")
    full = replace(full, inputs=replace(full.inputs, areas=areas))
    with collected_warnings():  # only those of the training fit bear on the result
        result, updated = fit_under_five(full)
    full = full.after(result)
    level = {area: result.curves["u5mr"][area].median_at(np.array(BASE_YEAR)) for area in updated}
    areas = [area for area in updated if level[area] >= min_u5mr]
    if not areas:
        raise InputError(f"No area has a U5MR of {min_u5mr:g} or more in 1990. Lower --min-u5mr.")
    inputs = replace(training_inputs(full.inputs, cutoff), areas=areas)
    training = replace(
        full, inputs=inputs, earlier=(), refit=True, needs_all_areas=indicator == "nmr"
    )
    result, fits = fit_under_five(training)
    training = training.after(result)
    if indicator == "nmr":
        training = training.after(estimate_neonatal(training))
        with collected_warnings():
            full = full.after(estimate_neonatal(full))
            left_out = pd.concat(area.rows for area in neonatal_areas(Step(full, "nmr")).values())
        forecasters = map(_neonatal_forecaster, (training, full))
        contenders = [Contender("neonatal", full.config.pooling_weight, *forecasters)]
    else:
        left_out = with_data_model(rows)
        options = loess_options(full.config)
        loess = [
            fit_loess(loess_rows(c.inputs.pooled_rows, "u5mr", c.config), options)
            for c in (training, full)
        ]
        contenders = [
            Contender("b3", w, B3Forecaster(fits, w), B3Forecaster(updated, w)) for w in WEIGHTS
        ]
        contenders.append(
            Contender("loess", np.nan, *(LoessForecaster(fit, full.seed) for fit in loess))
        )
        areas = [area for area in areas if area in loess[0].areas and area in fits]
    areas = [a for a in areas if all(a in c.curves(indicator) for c in (training, full))]
    left_out = left_out[is_left_out(left_out, cutoff) & left_out["area"].isin(areas)]
    left_out = _predictable(left_out, training, cutoff)
    if left_out.empty:
        raise InputError(f"The data before {cutoff} are too few to predict any later observation.")
    return Exercise(indicator, cutoff, training, full, areas, left_out, contenders)


def _neonatal_forecaster(context: Context) -> NeonatalForecaster:
    (fitted,) = context.earlier[-1].hyperparameters.values()
    curves = {name: context.curves(name) for name in ("u5mr", "nmr")}
    return NeonatalForecaster(curves, fitted.values, context.seed)


def _predictable(rows: pd.DataFrame, training: Context, cutoff: int) -> pd.DataFrame:
    """Rows within the training fit's years, of kinds whose errors the training set shows."""
    curves = training.curves("u5mr")
    (fitted,) = training.earlier[-1].hyperparameters.values()
    unknown = {label_of(name) for name in fitted.provenance.get("not_estimated", ())}
    first = rows["area"].map({area: curve.years[0] for area, curve in curves.items()})
    usable = rows["year"].between(first, cutoff + HORIZON)
    usable &= ~(rows["error_group"].isin(unknown) | rows["source_type"].isin(unknown))
    if count := (~usable).sum():
        warn(
            f"{count} left-out observations were not predicted: they lie outside the years of the"
            " training fit, or their source type is not in the training set."
        )
    if low := (usable & misses_deaths(rows)).sum():
        warn(f"{low} left-out observations were not predicted: their flags say they miss deaths.")
    return rows[usable & ~misses_deaths(rows)]


def _summary(draws: np.ndarray) -> dict[str, np.ndarray]:
    return dict(zip(QUANTILES, np.quantile(draws, list(QUANTILES.values()), axis=0), strict=True))


def predictions(exercise: Exercise) -> pd.DataFrame:
    """Each left-out observation with each method's median and 90% prediction interval."""
    columns = ["area", "series", "source_type", "survey_year", "year", "value"]
    return pd.concat(
        [
            rows[columns].assign(
                method=contender.method,
                weight=contender.weight,
                **_summary(contender.training.observations(str(area), rows)),
            )
            for contender in exercise.contenders
            for area, rows in exercise.left_out.groupby("area")
        ],
        ignore_index=True,
    )


def measure_table(exercise: Exercise, predicted: pd.DataFrame) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    last = exercise.cutoff - 1
    by_contender = predicted.groupby(["method", "weight"], dropna=False, sort=False)
    for contender, (_, own) in zip(exercise.contenders, by_contender, strict=True):
        results = []
        is_early = own["year"] < exercise.cutoff
        for period, part in ((f"up to {last}", own[is_early]), (f"after {last}", own[~is_early])):
            if len(part):  # every contender meets the same sets
                rng = generator(exercise.training.seed, "sets", period)
                results.append(("observations", period, measures_over_sets(part, rng)))
        for target, period, values in (*results, *_updated_measures(exercise, contender)):
            rows += [
                (contender.method, contender.weight, target, period, *item)
                for item in values.items()
            ]
    return pd.DataFrame(rows, columns=["method", "weight", "target", "period", "measure", "value"])


def _updated_measures(
    exercise: Exercise, contender: Contender
) -> Iterator[tuple[str, str, dict[str, float]]]:
    """The rate 6 years and 1 year before the cutoff, and its reduction from 1990 to the latter."""
    years = np.array([BASE_YEAR, exercise.cutoff - 5.5, exercise.cutoff - 0.5])

    def with_reduction(rates: np.ndarray) -> np.ndarray:
        reduction = -100 * np.log(rates[..., 2] / rates[..., 0]) / (years[2] - years[0])
        return np.stack([rates[..., 1], rates[..., 2], reduction], axis=-1)

    table = pd.concat(
        pd.DataFrame(
            _summary(with_reduction(contender.training.rates(area, years)))
            | {"median": with_reduction(contender.training.point(area, years))}
            | {"value": with_reduction(contender.updated.point(area, years))}
        )
        for area in exercise.areas
    )
    for position in (0, 1):
        yield exercise.indicator, f"{years[position + 1] // 1:.0f}", measures(table.loc[[position]])
    yield "arr", f"1990-{exercise.cutoff - 1}", measures(table.loc[[2]], is_rate=False)
