"""Loess for every area: U5MR, the IMR that goes with it, and an account of both."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.config import Config, CurveOptions
from pyb3.demography.point_estimates import from_table
from pyb3.demography.splits import child_probability
from pyb3.errors import InputError
from pyb3.fitting.account import failures
from pyb3.fitting.context import Context
from pyb3.fitting.step import Step
from pyb3.fitting.step_result import Curve, Method, StepResult
from pyb3.indicators.loess.errors import ErrorModel
from pyb3.indicators.loess.fit import LoessFit, fit_loess
from pyb3.indicators.loess.flagged import beyond_loess, loess_rows
from pyb3.indicators.loess.infant import derived_shares, fitted_share, observed_infant_rows
from pyb3.indicators.loess.smoother import Engine
from pyb3.indicators.loess.span import LoessOptions, count_surveys
from pyb3.indicators.under_five.area import first_year
from pyb3.indicators.under_five.cautions import caution_about_hiv
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import included
from pyb3.messages import warn, warn_about

FEWEST_AREAS_FOR_ERRORS = 10


def loess_options(config: Config) -> dict[str, LoessOptions]:
    return {area: LoessOptions.checked(area, own.loess) for area, own in config.areas.items()}


class LoessResult(NamedTuple):
    steps: list[StepResult]  # with the bootstrap curves
    point: xr.Dataset  # the loess estimates themselves
    error_model: dict[str, Any]


def estimate_by_loess(context: Context, engine: Engine, bootstrap: int) -> LoessResult:
    step, infant_step = Step(context, "u5mr"), Step(context, "imr")
    result, options = step.result, loess_options(context.config)
    rows = step.without_faulty_areas(loess_rows(context.inputs.pooled_rows, "u5mr", context.config))
    fit = fit_loess(rows, options, engine=engine)
    areas = context.wanted(fit.areas)
    for area in context.wanted(fit.unfitted):
        result.fail(area, "loess needs observations at two or more dates.")
    if not areas:
        causes = ["{area}: {message}".format(**failure) for failure in failures([result])[:10]]
        causes = causes or ["Loess needs included U5MR observations for both sexes."]
        raise InputError("\n".join(["Nothing could be estimated.", *causes]))
    _warn_of_limits(step, fit, bootstrap)
    caution_about_hiv(result, context.inputs)
    infants = fit_loess(observed_infant_rows(infant_step, areas), options, engine=engine)
    estimates, shares, draws = {}, {}, {}
    for area in areas:
        years, at = _years(context, fit, area)
        estimates[area] = Curve(years, fit.estimate(area, at)[None, None])
        draws[area] = estimates[area].draws
        if bootstrap:
            draws[area] = fit.draws(area, at, count=bootstrap, seed=context.seed)[None]
        dates = fit.areas[area].rows.year
        result.methods[area] = Method(
            "loess", dates.max(), _detail(fit, area, bootstrap), dates.min()
        )
        if area in infants.areas:
            shares[area] = fitted_share(fit, infants, area, at)
            infant_step.result.methods[area] = Method("loess", infants.areas[area].rows.year.max())
    others = {area: curve for area, curve in estimates.items() if area not in shares}
    shares |= derived_shares(infant_step, replace(result, curves={"u5mr": others}))
    points = []
    for area, (years, estimate) in estimates.items():
        for rate, values in _by_age(draws.pop(area), shares.get(area)).items():
            own = result if rate == "u5mr" else infant_step.result
            own.curves[rate][area] = Curve(years, values.astype(np.float32))
        keys = {"area": area, "sex": "total", "year": years}
        table = pd.DataFrame(keys | _by_age(estimate[0, 0], shares.get(area)))
        points.append(table.melt(list(keys), var_name="indicator", value_name="median"))
    error_model = _described(fit.error_model) if bootstrap else {}
    return LoessResult([result, infant_step.result], from_table(pd.concat(points)), error_model)


def _years(context: Context, fit: LoessFit, area: str) -> tuple[np.ndarray, np.ndarray]:
    """The area's years, and the date at which the curve is read for each."""
    own, held_from = fit.areas[area], context.config.area(area).constant_from
    years = context.inputs.years_from(first_year(own.rows.year))
    at = years if held_from is None else np.minimum(years, np.floor(held_from) + 0.5)
    if (own.design(at).spans > own.span).any():
        warn(f"{area}: the span was widened where it held too few dates for a line.")
    return years, at


def _by_age(u5mr: np.ndarray, share: np.ndarray | None) -> dict[str, np.ndarray]:
    """IMR has the relative uncertainty of U5MR, so it is the same share of every draw."""
    if share is None:
        return {"u5mr": u5mr}
    child = 1000 * child_probability(share * u5mr / 1000, u5mr / 1000)
    return {"u5mr": u5mr, "imr": share * u5mr, "4q1": child}


def _detail(fit: LoessFit, area: str, bootstrap: int) -> str:
    own = fit.areas[area]
    points = int((own.rows.source_type == VR).sum())
    detail = f"span {own.span:.4g}; {count_surveys(own.rows)} surveys, {points} VR points"
    if points and bootstrap:
        errors = fit.error_model.by_area.get(area, fit.error_model.all_vr)
        kind = f"AR(1), rho {errors.correlation:.2f}" if errors.correlation else "independent"
        pooled = "" if area in fit.error_model.by_area else ", pooled"
        detail += f"; VR errors {kind}, sd {errors.sd:.3f}{pooled}"
    return detail


def _warn_of_limits(step: Step, fit: LoessFit, bootstrap: int) -> None:
    context, areas = step.context, step.context.inputs.areas
    warn_about(
        (area for area in areas if area not in fit.areas and area not in step.result.failures),
        "Not estimated, for want of an included U5MR observation: {}.",
    )
    for_b3_only = set(CurveOptions.model_fields) - {"constant_from"}
    warn_about(
        (
            f"{area}.{key}"
            for area in areas
            for key in sorted(context.config.area(area).model_fields_set & for_b3_only)
        ),
        "These options are for B3, and loess did not use them: {}.",
    )
    rows = included(context.inputs.rows, "u5mr")
    step.result.caution(
        context.wanted(rows.loc[beyond_loess(rows, context.config), "area"]),
        "flagged rows left out",
        "Loess has no bounds and no biases, so it left out the rows that are flagged as lower"
        ' bounds or as biased. B3 uses them. For a trend from such VR, set loess.vr = "trend".',
    )
    warn_about(
        context.wanted(rows.loc[rows["fixed_level_bias"], "area"]),
        "A fixed level bias is for B3, and loess did not use that flag in {}.",
    )
    if bootstrap and len(fit.areas) < FEWEST_AREAS_FOR_ERRORS:
        warn(
            f"The bootstrap's error model rests on only {len(fit.areas)} area(s), so its bounds"
            " are unreliable. Give a file with more areas, and choose among them with --areas."
        )


def _described(model: ErrorModel) -> dict[str, Any]:
    types = {**model.by_type, "All types": model.all_series}
    return {
        "source_types": {
            name: {key: np.asarray(value).tolist() for key, value in asdict(errors).items()}
            for name, errors in types.items()
            if errors.series
        },
        "vr": {area: asdict(errors) for area, errors in model.by_area.items()},
        "pooled_vr": asdict(model.all_vr),
    }
