"""Starting values: a penalised least-squares fit of each area, jittered for each chain."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pyb3.fitting import splines
from pyb3.fitting.problem import Form
from pyb3.indicators.under_five.area import TYPICAL_SMOOTHING_SD
from pyb3.indicators.under_five.design import SLOPE_LIMITS, Design

_TYPICAL_SIZES = {"level_bias_sd": 0.13, "slope_bias_sd": 0.008, "nonsampling_sd": 0.03}


def starting_values(
    design: Design,
    data: Mapping[str, Any],
    form: Form,
    rng: np.random.Generator,
) -> dict[str, Any]:
    curves = [
        a.rough_curve + rng.normal(0, 0.05) + rng.normal(0, 0.005, a.size) for a in design.areas
    ]
    inits = data_model_starts(design, data, form == "blocked", rng)
    if form == "blocked":
        inits["coefficient"] = np.concatenate(curves)
    else:
        inits |= _published_curve(design, data, curves, inits["completeness"])
    return inits


def data_model_starts(
    design: Design, data: Mapping[str, Any], as_deviations: bool, rng: np.random.Generator
) -> dict[str, Any]:
    def around(typical: float, size: int) -> np.ndarray:
        return typical * rng.lognormal(0, 0.3, size)

    inits: dict[str, Any] = {
        name: around(typical, len(design.hyperparameters.get(name) or []))
        for name, typical in _TYPICAL_SIZES.items()
    }
    inits |= {
        "log_smoothing_sd": np.log(around(TYPICAL_SMOOTHING_SD, len(design.areas))),
        "smoothing_mean": np.log(around(TYPICAL_SMOOTHING_SD, 1)),
        "smoothing_spread": around(0.8, 1),
        "degrees_of_freedom": rng.uniform(3, 8, 1),
        "completeness": rng.uniform(0.6, 0.95, data["n_completeness"]),
    }
    level, slope = (rng.normal(0, sd, data["n_series"]) for sd in (0.1, 0.008))
    if not as_deviations:
        return inits | {"series_level_bias": level, "series_slope_bias": slope}
    inits["log_unscaled_slope_sd"] = np.log(inits.pop("slope_bias_sd"))
    return inits | {"level_deviation": level, "slope_deviation": slope}


def _published_curve(
    design: Design, data: Mapping[str, Any], curves: list[np.ndarray], completeness: np.ndarray
) -> dict[str, Any]:
    lines = np.array([splines.level_and_slope_weights(len(curve)) @ curve for curve in curves])
    level = np.clip(lines[:, 0], *np.add(design.level_limits, (0.01, -0.01)))
    slope = np.clip(lines[:, 1] / splines.KNOT_SPACING, *np.add(SLOPE_LIMITS, (0.01, -0.01)))
    inits = {
        "level_rate": np.exp(level),
        "annual_slope": slope,
        "second_difference": np.concatenate([np.diff(curve, 2) for curve in curves]),
    }
    if "is_inside" in data:
        moved = [
            curve + level[c] - lines[c, 0]
            + (slope[c] * splines.KNOT_SPACING - lines[c, 1]) * splines.centred_index(len(curve))
            for c, curve in enumerate(curves)
        ]  # fmt: skip
        inits["lower_bound"] = bound_starts(design, spline_at_rows(data, moved), completeness)
    return inits


def spline_at_rows(data: Mapping[str, Any], curves: list[np.ndarray]) -> np.ndarray:
    touched = np.concatenate(curves)[data["first_basis"][:, None] - 1 + np.arange(4)]
    return (data["basis"] * touched).sum(axis=1)


def bound_starts(design: Design, log_rates: np.ndarray, completeness: np.ndarray) -> np.ndarray:
    """For each row a latent bound that the curve keeps, as JAGS needs; NaN for other rows."""
    rows = design.rows
    least, most = np.log(rows[["minimum_completeness", "maximum_completeness"]].to_numpy(float)).T
    shown = log_rates + np.log(np.r_[1, completeness])[design.completeness_groups]
    return np.where(
        rows["role"] == "bounds", shown + most - np.minimum((most - least) / 2, 0.1), np.nan
    )
