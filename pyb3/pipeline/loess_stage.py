"""Loess for every area: U5MR, the IMR that goes with it, and an account of both."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyb3.config import Config, CurveOptions
from pyb3.demography.point_estimates import from_table
from pyb3.errors import InputError
from pyb3.inputs.observations import included
from pyb3.inputs.source_types import VR
from pyb3.models.b3.area import first_year
from pyb3.models.loess.errors import ErrorModel
from pyb3.models.loess.fit import LoessFit, fit_loess
from pyb3.models.loess.smoother import Engine
from pyb3.models.loess.span import LoessOptions, count_surveys
from pyb3.models.logquad.infant import infant_mortality
from pyb3.pipeline.context import Context
from pyb3.pipeline.ledger import Curve

FEWEST_AREAS_FOR_ERRORS = 10
_HIGHEST_INFANT_SHARE = 0.99


def loess_options(config: Config) -> dict[str, LoessOptions]:
    return {area: LoessOptions.checked(area, own.loess) for area, own in config.areas.items()}


def estimate_by_loess(
    context: Context, engine: Engine, bootstrap: int
) -> tuple[xr.Dataset, dict[str, Any]]:
    """Put the bootstrap curves in the ledger. Returns the estimates, and the error model."""
    inputs, options = context.inputs, loess_options(context.config)
    rows = context.sound(included(inputs.rows, "u5mr"), "u5mr")
    fit = fit_loess(rows, options, engine=engine)
    areas = context.wanted(fit.areas)
    for area in context.wanted(fit.unfitted):
        context.ledger.fail(area, "u5mr", "loess needs observations at two or more dates.")
    if not areas:
        causes = [f"{f['area']}: {f['message']}" for f in context.ledger.failures[:10]]
        causes = causes or ["Loess needs included U5MR observations for both sexes."]
        raise InputError("\n".join(["Nothing could be estimated.", *causes]))
    _warn_of_limits(context, fit, bootstrap)
    only_vr = [area for area in areas if (fit.areas[area].rows.source_type == VR).all()]
    infant_rows = included(inputs.rows, "imr")
    infant_rows = infant_rows[infant_rows.area.isin(only_vr) & (infant_rows.source_type == VR)]
    infants = fit_loess(infant_rows, options, engine=engine)
    points = [_estimate_area(context, fit, infants, area, bootstrap) for area in areas]
    return from_table(pd.concat(points)), _described(fit.error_model) if bootstrap else {}


def _estimate_area(
    context: Context, fit: LoessFit, infants: LoessFit, area: str, bootstrap: int
) -> pd.DataFrame:
    ledger, dates = context.ledger, fit.areas[area].rows.year
    years = context.inputs.years_from(first_year(dates))
    held_from = context.config.area(area).constant_from
    at = years if held_from is None else np.minimum(years, np.floor(held_from) + 0.5)
    u5mr = fit.estimate(area, at)
    draws = fit.draws(area, at, count=bootstrap, seed=context.seed) if bootstrap else u5mr[None]
    share = _infant_share(fit, infants, area, at, u5mr)
    # IMR has the relative uncertainty of U5MR, so it is the same share of every draw.
    for indicator, values in _by_age(draws, share).items():
        ledger.curves[indicator][area] = Curve(years, values[None].astype(np.float32))
    ledger.method(area, "u5mr", "loess", dates.max(), _detail(fit, area, bootstrap))
    ledger.method(area, "imr", "loess" if area in infants.areas else "logquad", dates.max())
    if (fit.areas[area].design(at).spans > fit.areas[area].span).any():
        ledger.warn(
            f"{area}: the span was widened in years where it held too few dates for a line."
        )
    table = pd.DataFrame({"area": area, "sex": "total", "year": years} | _by_age(u5mr, share))
    return table.melt(["area", "sex", "year"], var_name="indicator", value_name="median")


def _infant_share(
    fit: LoessFit, infants: LoessFit, area: str, years: np.ndarray, u5mr: np.ndarray
) -> np.ndarray:
    """IMR over U5MR: of their two curves, held outside the IMR data, or of the model pattern."""
    if area in infants.areas:
        dates = infants.areas[area].rows.year
        inside = years.clip(dates.min(), dates.max())
        share = infants.estimate(area, inside) / fit.estimate(area, inside)
    else:
        share = 1000 * infant_mortality(u5mr / 1000) / u5mr
    return np.minimum(share, _HIGHEST_INFANT_SHARE)


def _by_age(u5mr: np.ndarray, share: np.ndarray) -> dict[str, np.ndarray]:
    imr = share * u5mr
    return {"u5mr": u5mr, "imr": imr, "4q1": 1000 * (u5mr - imr) / (1000 - imr)}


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


def _warn_of_limits(context: Context, fit: LoessFit, bootstrap: int) -> None:
    ledger, areas = context.ledger, context.inputs.areas
    ledger.warn_about(
        (area for area in areas if area not in fit.areas and not context.has_failed(area, "u5mr")),
        "Not estimated, for want of an included U5MR observation: {}.",
    )
    for_b3_only = set(CurveOptions.model_fields) - {"constant_from"} | {"infant"}
    ledger.warn_about(
        (
            f"{area}.{key}"
            for area in areas
            for key in sorted(context.config.area(area).model_fields_set & for_b3_only)
        ),
        "These options are for B3, and loess did not use them: {}.",
    )
    if bootstrap and len(fit.areas) < FEWEST_AREAS_FOR_ERRORS:
        ledger.warn(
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
