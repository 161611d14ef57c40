"""The level ln q(5y) and the shape k that reproduce given inputs, for many cases at once.

The first input is matched exactly. Each step moves onto that constraint and then along it, by
weighted least squares on the logs of the other inputs. With one other input this is Newton's
method for two equations. With q(5y) matched and q(x) fitted, it is equation 4 in one step.
"""

import numpy as np

from pyb3.logquad.measures import Evaluator

_STARTS = np.log([0.03, 0.005, 0.15])
_MAX_STEPS = 80
_LONGEST_STEP = 1.0
_TOLERANCE = 1e-10
# Below this, the other inputs do not change along the constraint and so say nothing of k.
_LEAST_CURVATURE = 1e-14


def find_parameters(
    evaluate: Evaluator, targets: np.ndarray, weights: np.ndarray, k: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The level and k of each case, or NaN. `targets` are logs, of shape (inputs, cases).

    `weights` belong to the inputs after the first. With none of those, `k` stays as given.
    """
    found = np.full((2, len(k)), np.nan)
    cases = np.flatnonzero(np.isfinite(targets.sum(axis=0) + k))
    for start in _STARTS:
        if len(cases):
            point = np.array([np.full(len(cases), start), k[cases]])
            found[:, cases] = _iterate(evaluate, targets[:, cases], weights[:, None], point)
            cases = cases[~(found[0, cases] < 0)]
    found[:, cases] = np.nan
    return found[0], found[1]


def _iterate(
    evaluate: Evaluator, targets: np.ndarray, weights: np.ndarray, point: np.ndarray
) -> np.ndarray:
    found = np.full_like(point, np.nan)
    cases = np.arange(point.shape[1])
    last_step, last_slide = np.zeros_like(point), np.zeros((2, len(cases)))
    for number in range(_MAX_STEPS):
        errors = evaluate(*point)
        errors[0] -= targets
        if len(weights):
            secant = len(weights) > 1 and number >= 4
            step = _constrained_step(errors, weights, last_slide, secant)
        else:
            step = np.zeros_like(point)
            step[0] = -errors[0, 0] / errors[1, 0]
        length = np.hypot(*step)
        step /= np.maximum(1, length / _LONGEST_STEP)
        lost = ~np.isfinite(length)
        if number and lost.any():  # the last step left the valid schedules: take back half of it
            point = point + np.where(lost, -last_step / 2, step)
            last_step = np.where(lost, last_step / 2, step)
        else:
            point, last_step = point + step, step
        done = length < _TOLERANCE
        going = ~done & np.isfinite(point[0])
        if not going.all():
            found[:, cases[done]] = point[:, done]
            if not going.any():
                break
            cases, targets, point = cases[going], targets[:, going], point[:, going]
            last_step, last_slide = last_step[:, going], last_slide[:, going]
    return found


def _constrained_step(
    errors: np.ndarray, weights: np.ndarray, last_slide: np.ndarray, secant: bool
) -> np.ndarray:
    """One step. `last_slide` holds the previous slope along the constraint, and the move made."""
    steepness = np.hypot(errors[1, 0], errors[2, 0])
    normal = errors[1:, 0] / steepness
    tangent = np.array([-normal[1], normal[0]])
    onto = normal * (-errors[0, 0] / steepness)
    error, by_level, by_k = errors[:, 1:]
    along = by_level * tangent[0] + by_k * tangent[1]
    left = error + by_level * onto[0] + by_k * onto[1]
    curvature = (weights * along * along).sum(axis=0)
    slope = (weights * along * left).sum(axis=0)
    curvature[curvature < _LEAST_CURVATURE] = np.nan
    if secant:  # Gauss-Newton misjudges the curvature when the fit is poor
        measured = (slope - last_slide[0]) / last_slide[1]
        curvature = np.where((measured > 0) & (measured < np.inf), measured, curvature)
    slide = np.clip(-slope / curvature, -_LONGEST_STEP, _LONGEST_STEP)
    last_slide[:] = slope, slide
    return onto + tangent * slide
