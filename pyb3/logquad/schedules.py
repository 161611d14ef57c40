"""From inputs to whole schedules, with their intervals and warnings. Arrays in, arrays out."""

from dataclasses import dataclass

import numpy as np

from pyb3.logquad.ages import BOUNDARY_DAYS, DAYS_IN_YEAR, FIVE_YEARS, ONE_YEAR, WIDTH_YEARS
from pyb3.logquad.coefficients import Pattern
from pyb3.logquad.measures import CUMULATIVE, Measure, evaluator
from pyb3.logquad.newton import find_parameters

STATUSES = ("solved", "missing", "invalid", "no_solution")
SOLVED, MISSING, INVALID, NO_SOLUTION = range(len(STATUSES))
WARNINGS = {
    "k_extrapolated": "k is outside the range of the life tables behind the model.",
    "q5_extrapolated": "q(5y) is above that of the life tables behind the model.",
    "mx_increases": "The predicted death rate rises with age somewhere, which is an extrapolation.",
    "interval_mx_increases": "At a bound of the interval, the death rate rises with age somewhere.",
    "no_interval": "There is no confidence interval: one of its bounds has no valid schedule.",
}
AVERAGE_YEARS = {"1a0": (0, ONE_YEAR), "4a1": (ONE_YEAR, FIVE_YEARS), "5a0": (0, FIVE_YEARS)}


@dataclass(frozen=True)
class Problem:
    """The first measure is matched, and the others are fitted with these weights."""

    pattern: Pattern
    measures: tuple[Measure, ...]
    weights: np.ndarray
    k_interval: tuple[float, float] | None = None  # for a single input, when k is unknown
    intervals: bool = True

    @property
    def fits_every_age(self) -> bool:
        return len(self.measures) == FIVE_YEARS + 1 and set(self.measures[1:]) == set(CUMULATIVE)

    @property
    def has_interval(self) -> bool:
        return self.intervals and (self.k_interval is not None or self.fits_every_age)


def solve_cases(problem: Problem, values: np.ndarray, k: np.ndarray) -> dict[str, np.ndarray]:
    """Solve `values`, of shape (inputs, cases). Every result has the cases on its last axis.

    `k` is the fixed k of a single input, and otherwise where the search starts.
    """
    pattern = problem.pattern
    evaluate = evaluator(pattern, problem.measures)
    with np.errstate(all="ignore"):
        status = _screen(problem.measures, values, k)
        targets = np.where(status == SOLVED, np.log(values), np.nan)
        level, k = find_parameters(evaluate, targets, problem.weights, k)
        q, m = schedule(pattern, level, k)
        failed = np.isnan(q[0])
        status[failed & (status == SOLVED)] = NO_SOLUTION
        level[failed] = k[failed] = np.nan
        fitted = evaluate(level, k)[0]
        squares = problem.weights @ (fitted - targets)[1:] ** 2
        result = {
            "status": status,
            "q5": q[-1],
            "k": k,
            "q": q,
            "m": m,
            "fitted": np.exp(fitted),
            "rmse": np.where(failed, np.nan, np.sqrt(squares / (problem.weights.sum() or 1))),
            **_average_years(q, m),
            "k_extrapolated": (k < pattern.k_range[0]) | (k > pattern.k_range[1]),
            "q5_extrapolated": q[-1] > pattern.highest_q5 * (1 + 1e-12),
            "mx_increases": _rises(pattern, m),
            "interval_mx_increases": np.zeros_like(failed),
            "no_interval": np.zeros_like(failed),
        }
        if problem.has_interval:
            result |= _interval(problem, targets, level, k)
    return result


def schedule(pattern: Pattern, level: np.ndarray, k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """q(x) and nMx, of shape (22, cases). A case whose q(x) does not rise with age is all NaN."""
    a, b, c, v = (column[:, None] for column in (pattern.a, pattern.b, pattern.c, pattern.v))
    q = np.exp(a + (b + c * level) * level + v * k)
    m = death_rates(q)
    invalid = ~((m > 0).all(axis=0) & (q[-1] < 1))
    q[:, invalid] = m[:, invalid] = np.nan
    return q, m


def death_rates(q: np.ndarray) -> np.ndarray:
    """nMx a year from q(x) of shape (22, cases), with a constant force in each interval."""
    hazard = -np.log1p(-q)
    hazard[1:] -= hazard[:-1].copy()
    return hazard / WIDTH_YEARS[:, None]


def _screen(measures: tuple[Measure, ...], values: np.ndarray, k: np.ndarray) -> np.ndarray:
    ceilings = np.array([[np.inf if measure.kind == "mx" else 1] for measure in measures])
    status = np.zeros(len(k), dtype=np.int8)
    status[np.isnan(values).any(axis=0) | np.isnan(k)] = MISSING
    status[((values <= 0) | (values >= ceilings)).any(axis=0) | np.isinf(k)] = INVALID
    return status


def _rises(pattern: Pattern, m: np.ndarray) -> np.ndarray:
    return np.asarray((m[1:] > m[:-1]).any(axis=0)) & pattern.always_falls


def _average_years(q: np.ndarray, m: np.ndarray) -> dict[str, np.ndarray]:
    """nax: the years that those who die between two ages live between them."""
    dead = np.vstack([np.zeros_like(q[0]), q])
    years = (dead[1:] - dead[:-1]) / m
    averages = {}
    for name, (lower, upper) in AVERAGE_YEARS.items():
        width = (BOUNDARY_DAYS[upper] - BOUNDARY_DAYS[lower]) / DAYS_IN_YEAR
        of_the_dead = years[lower:upper].sum(axis=0) - width * (1 - dead[upper])
        averages[name] = of_the_dead / (dead[upper] - dead[lower])
    return averages


def _interval(
    problem: Problem, targets: np.ndarray, level: np.ndarray, k: np.ndarray
) -> dict[str, np.ndarray]:
    """The schedules that match the first input at the two ends of k's interval, high k first."""
    pattern = problem.pattern
    if problem.k_interval is not None:
        ends = np.array(problem.k_interval)[::-1, None] + 0 * k
    else:
        ends = k + np.array([[1.96], [-1.96]]) * np.sqrt(_k_variance(problem, targets, level, k))
    matched = evaluator(pattern, problem.measures[:1])
    parameters = find_parameters(matched, np.tile(targets[:1], 2), np.empty(0), ends.ravel())
    q, m = (both.reshape(FIVE_YEARS, 2, len(k)) for both in schedule(pattern, *parameters))
    lacking = np.isnan(q[0]).any(axis=0)
    q[..., lacking] = m[..., lacking] = np.nan
    return {
        "k_ends": ends,
        "q_ends": q,
        "m_ends": m,
        "interval_mx_increases": _rises(pattern, m).any(axis=0),
        "no_interval": lacking & ~np.isnan(k),
    }


def _k_variance(
    problem: Problem, targets: np.ndarray, level: np.ndarray, k: np.ndarray
) -> np.ndarray:
    """Equation 5, written as the residuals' sum of squares, which rounding cannot make negative."""
    fitted, _, v = evaluator(problem.pattern, problem.measures[1:])(level, k)
    squares = problem.weights @ (targets[1:] - fitted) ** 2
    return FIVE_YEARS / (FIVE_YEARS - 1) * squares / (problem.weights @ v**2)
