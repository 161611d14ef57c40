"""Deaths and regional rates from birth-week cohorts, on arrays whose first axis is the year.

Each year's births are 52 equal cohorts. The cohort of week w lives the fraction
f = (53 - w) / 52 of each year of age in one calendar year and the rest in the next, and that
fraction multiplies the probability of dying. Probabilities here are not per 1,000.
"""

import functools

import numpy as np

WEEKS = 52
_FRACTIONS = np.arange(1, WEEKS + 1) / WEEKS
_NEONATAL_FRACTIONS = np.minimum(1, np.arange(1, WEEKS + 1) / 4)


@functools.cache
def _representative_weeks() -> list[tuple[float, float]]:
    """Three fractions, with weights, that stand for the 52: Gauss's rule for equal steps.

    Deaths are a polynomial in f. The rule is exact up to f^5, and each higher power carries six
    or more annual probabilities, which leaves a relative error under 1e-8 up to a U5MR of 500.
    """
    order = np.array([1, 2])
    steps = np.sqrt(order**2 * (WEEKS**2 - order**2) / (4 * (4 * order**2 - 1))) / WEEKS
    nodes, vectors = np.linalg.eigh(np.diag(steps, 1) + np.diag(steps, -1))
    return list(zip((nodes + _FRACTIONS.mean()).tolist(), (vectors[0] ** 2).tolist(), strict=True))


def annual_child_probability(q0: np.ndarray, q5: np.ndarray) -> np.ndarray:
    """The probability of dying in each of the four years from age 1 to 5."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return -np.expm1(np.log1p(-np.clip((q5 - q0) / (1 - q0), 0, 1)) / 4)


def _first_deaths(births: np.ndarray, q: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """Deaths in an age group that starts at birth, for which the sum over weeks is closed."""
    now, later = float(fractions.mean()), float((fractions * (1 - fractions)).mean())
    deaths = np.full(np.broadcast_shapes(births.shape, q.shape), np.nan, dtype=q.dtype)
    deaths[1:] = q[1:] * (now * births[1:] + births[:-1] * (1 - now - later * q[:-1]))
    return deaths


def neonatal_deaths(births: np.ndarray, q: np.ndarray) -> np.ndarray:
    return _first_deaths(births, q, _NEONATAL_FRACTIONS)


def infant_deaths(births: np.ndarray, q0: np.ndarray) -> np.ndarray:
    return _first_deaths(births, q0, _FRACTIONS)


def under_five_deaths(births: np.ndarray, q0: np.ndarray, q5: np.ndarray) -> np.ndarray:
    """Deaths by calendar year. The first five years, whose cohorts are not all seen, are NaN."""
    r = annual_child_probability(q0, q5)
    exposed = np.zeros_like(r[5:])
    for f, weight in _representative_weeks() if len(r) > 5 else []:
        before, after = 1 - f * r, 1 - (1 - f) * r
        # `alive` are those who reach their next birthday in each year, from age 1 on.
        alive = weight * births[:-1] * (1 - f * q0[:-1]) * (1 - (1 - f) * q0[1:])
        for age in range(1, 5):
            exposed += f * alive[5 - age :]
            alive = alive[:-1] * before[age:-1]
            exposed += (1 - f) * alive[4 - age :]
            alive *= after[age + 1 :]
    deaths = infant_deaths(births, q0)
    deaths[:5] = np.nan
    deaths[5:] += exposed * r[5:]
    return deaths


def older_child_deaths(population: np.ndarray, q: np.ndarray, years: int = 10) -> np.ndarray:
    """The population of an age group `years` wide, times the central death rate that gives `q`."""
    return population * central_rate(q, years)


def central_rate(q: np.ndarray, years: int = 10) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return -np.log1p(-q) / years
