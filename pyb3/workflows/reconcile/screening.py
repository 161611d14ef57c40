"""B3's median curve by a normal approximation, a hundred times quicker than JAGS.

It only ranks the settings that might be worth a real fit, and no result rests on it. The series'
biases are integrated out, Student's t is reweighted, bounds are handled by expectation propagation,
and the smoothing is taken at its mode.
"""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.splines import differences, level_and_slope_weights
from pyb3.indicators.under_five.area import AreaDesign, has_fixed_level
from pyb3.indicators.under_five.projection import project
from pyb3.inputs.observations.source_types import VR
from pyb3.seeds import generator

_MOST_ROUNDS, _SETTLED = 25, 5e-4
_TYPICAL_LOG_COMPLETENESS = -0.3


def quick_curve(
    area: AreaDesign, fixed: Values, is_global: bool, years: np.ndarray, weight: float
) -> np.ndarray:
    """Log U5MR in `years`, with the global smoothing or the area's own."""
    log_sd = fixed["smoothing_mean"] if is_global else None
    if log_sd is None and (area.variance_scale != 1).any():
        plain = replace(area, variance_scale=np.ones_like(area.variance_scale))
        log_sd = _mean(plain, fixed, None)[1]
    coefficients = _mean(area, fixed, log_sd)[0] @ area.merging.T
    return project(
        coefficients, np.zeros(()), area.basis, years, weight=weight,
        pooling_mean=fixed["pooling_mean"], pooling_sd=0, rng=generator(0),
    )  # fmt: skip


def _linear_model(area: AreaDesign, fixed: Values) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The design matrix, the response and its variance.

    After the spline's columns come those of the biases, scaled to have standard normal priors.
    """
    rows = area.rows
    role, types, recall = (rows[name].to_numpy() for name in ("role", "source_type", "recall"))

    def by_type(name: str, keys: np.ndarray = types) -> np.ndarray:
        return np.array([fixed[name].get(key, 0.0) for key in keys])

    is_old, level_sd = has_fixed_level(rows).to_numpy(), by_type("level_bias_sd")
    names = list(zip(rows["series"], types, rows["survey_year"].fillna(0), strict=True))
    has_bias = np.isin(role, ("normal", "repeated"))
    series = dict.fromkeys(name for name, own in zip(names, has_bias, strict=True) if own)
    member = np.array([[name == one for one in series] for name in names], dtype=float)
    is_biased = rows["has_bias"].to_numpy()
    columns = [
        area.matrix(rows["year"].to_numpy()),
        member * (level_sd * ~is_old)[:, None],
        member * (by_type("slope_bias_sd") * recall)[:, None],
        (is_biased & (types == VR))[:, None],
        member[:, member[is_biased].any(axis=0)],
    ]
    bias = by_type("level_bias_mean") + by_type("slope_bias_mean") * recall
    bias += _TYPICAL_LOG_COMPLETENESS * is_biased + np.log(rows["maximum_completeness"].to_numpy())
    variance = rows["sampling_variance"].to_numpy() + is_old * level_sd**2
    variance = variance + by_type("nonsampling_sd", rows["error_group"].to_numpy()) ** 2
    return np.hstack(columns), np.log(rows["value"].to_numpy()) - bias, variance


def _mean(area: AreaDesign, fixed: Values, given_log_sd: float | None) -> tuple[np.ndarray, float]:
    """The spline's coefficients, and the log of its smoothing sd."""
    design, response, variance = _linear_model(area, fixed)
    role, size, freedom = area.rows["role"].to_numpy(), area.size, fixed["degrees_of_freedom"]
    is_student, is_bound = np.isin(role, ("repeated", "surveys")), role == "bounds"
    limits = area.rows[["minimum_completeness", "maximum_completeness"]].to_numpy(float)[is_bound]
    room = np.log(limits[:, 1] / limits[:, 0])
    second = differences(size, 2) / np.sqrt(area.variance_scale)[:, None]
    penalty, slope = second.T @ second, level_and_slope_weights(size)[1]
    prior = np.eye(design.shape[1])
    # Each observation acts as a normal one with this precision, and precision times mean.
    precision = np.where(is_bound, 1.0, 1 / variance)
    pull = precision * response
    log_sd = fixed["smoothing_mean"] if given_log_sd is None else given_log_sd
    before = np.zeros(len(response))
    for _ in range(_MOST_ROUNDS):
        prior[:size, :size] = (
            penalty * np.exp(-2 * log_sd) + np.outer(slope, slope) + 1e-6 * np.eye(size)
        )
        covariance = np.linalg.inv((design.T * precision) @ design + prior)
        mean = covariance @ (design.T @ pull)
        fitted, spread = design @ mean, ((design @ covariance) * design).sum(axis=1)
        if np.abs(fitted - before).max() < _SETTLED:
            break
        before = fitted
        weights = (freedom + 1) / (freedom + ((response - fitted) ** 2 + spread) / variance)
        precision = np.where(is_student, weights / variance, precision)
        pull = np.where(is_student, precision * response, pull)
        if is_bound.any():
            parts = (fitted, spread, precision, pull, response, variance)
            precision[is_bound], pull[is_bound] = _bounds(room, *(part[is_bound] for part in parts))
        if given_log_sd is None:
            rough = mean[:size] @ penalty @ mean[:size] * np.exp(-2 * log_sd)
            informed = len(second) - np.sum(covariance[:size, :size] * penalty) * np.exp(
                -2 * log_sd
            )
            tie = fixed["smoothing_spread"] ** -2
            gradient = rough - informed - tie * (log_sd - fixed["smoothing_mean"])
            log_sd += np.clip(gradient / (rough + informed + tie), -0.7, 0.7)
    return mean[:size], float(log_sd)


def _bounds(room: np.ndarray, *parts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A damped update for rows that put the curve from 0 to `room` above them, give or take."""
    fitted, spread, precision, pull, response, variance = parts
    others = 1 / np.maximum(1 / spread - precision, 1e-6)  # the variance without this row
    centre = others * (fitted / spread - pull)
    scale = np.sqrt(others + variance)
    low, high = (response - centre) / scale, (response + room - centre) / scale
    side = np.where(low > 0, -1, 1)  # the tail in which the difference can be computed
    near, far = np.maximum(side * low, side * high), np.minimum(side * low, side * high)
    log_mass = log_ndtr(near) + np.log1p(-np.exp(log_ndtr(far) - log_ndtr(near)))
    at_low, at_high = (np.exp(-(z**2) / 2 - log_mass) / np.sqrt(2 * np.pi) for z in (low, high))
    shift = at_low - at_high
    shrink = np.clip(shift**2 - low * at_low + high * at_high, 0, 1)
    mean, narrowed = centre + others / scale * shift, others * (1 - others / scale**2 * shrink)
    updates = (1 / narrowed - 1 / others, mean / narrowed - centre / others)
    return (precision + updates[0]) / 2, (pull + updates[1]) / 2
