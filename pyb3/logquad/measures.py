"""What can be observed of a schedule: qx, mx and zx over any ages of the grid."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pyb3.errors import InputError
from pyb3.logquad.ages import FIVE_YEARS, LABELS, ONE_YEAR, WIDTH_YEARS, position
from pyb3.logquad.coefficients import Pattern

KINDS = ("qx", "mx", "zx")
NAME = re.compile(r"([qmz])\s*\(\s*(?:([^,;\-]+)[,;\-])?([^,;\-]+)\)", re.IGNORECASE)


class Measure(NamedTuple):
    """Deaths between two positions, over survivors (qx), years lived (mx) or infant deaths (zx).

    A zx is a share of one year's registered infant deaths. With exposure spread evenly over the
    first year, as in the paper's database, that is a share of the cumulative hazard.
    """

    kind: str
    lower: int
    upper: int

    @property
    def is_cumulative(self) -> bool:
        return self.kind == "qx" and self.lower == 0

    def __str__(self) -> str:
        start = f"{LABELS[self.lower]}," if self.lower or self.kind == "mx" else ""
        return f"{self.kind[0]}({start}{LABELS[self.upper]})"


CUMULATIVE = tuple(Measure("qx", 0, upper) for upper in range(1, FIVE_YEARS + 1))
RATES = tuple(Measure("mx", lower, lower + 1) for lower in range(FIVE_YEARS))
UNDER_FIVE = CUMULATIVE[-1]


def between(kind: str, lower_age: str | float, upper_age: str | float) -> Measure:
    if kind not in KINDS:
        raise InputError(f"The type {kind!r} is not one of {', '.join(KINDS)}.")
    measure = Measure(kind, position(lower_age), position(upper_age))
    if measure.lower >= measure.upper:
        raise InputError(f"In {measure}, the lower age must be below the upper age.")
    if kind == "zx" and (measure.upper > ONE_YEAR or measure[1:] == (0, ONE_YEAR)):
        raise InputError(
            f"{measure} must cover part of the first year: z is a share of its deaths."
        )
    return measure


def parse(name: str) -> Measure:
    """A measure from the paper's notation: `q(5y)`, `q(28d,5y)`, `m(0,12m)`, `z(28d)`."""
    written = NAME.fullmatch(str(name).strip())
    if not written:
        raise InputError(
            f"{name!r} does not name an input. Write q(5y), q(28d,5y), m(0,12m) or z(28d)."
        )
    return between(f"{written[1].lower()}x", written[2] or 0, written[3])


class Evaluator:
    """The logs of some measures and their slopes, computed from only the ages that they need."""

    def __init__(self, pattern: Pattern, measures: Sequence[Measure]) -> None:
        needed = sorted({place for measure in measures for place in _places(measure)})
        row = {place: number for number, place in enumerate(needed)}
        columns = np.array([pattern.a, pattern.b, pattern.c, pattern.v])
        at_birth = np.array([[-np.inf], [0], [0], [0]])
        self._a, self._b, self._c, self._v = np.hstack([at_birth, columns])[:, needed, None]
        self._measures = measures
        self._is_linear = all(measure.is_cumulative for measure in measures)
        self._lower = np.array([row.get(measure.lower, 0) for measure in measures])
        self._upper = np.array([row[measure.upper] for measure in measures])
        self._one_year = row.get(ONE_YEAR, 0)
        self._not_qx = [(n, measure) for n, measure in enumerate(measures) if measure.kind != "qx"]

    def __call__(self, level: np.ndarray, k: np.ndarray) -> np.ndarray:
        """Shape (3, measures, cases): the log, and its slopes in the level ln q(5y) and in k."""
        bend = self._c * level
        q = np.empty((3, len(self._a), len(level)))
        q[0] = self._a + (self._b + bend) * level + self._v * k
        q[1] = self._b + 2 * bend
        q[2] = self._v
        if self._is_linear:
            return q[:, self._upper]
        np.exp(q[0], out=q[0])
        q[1:] *= q[0]
        at_start = q[:, self._lower]
        deaths, base = q[:, self._upper] - at_start, _survivors(at_start)
        for n, measure in self._not_qx:
            if measure.kind == "zx":
                hazard = _hazard(q[:, [self._lower[n], self._upper[n], self._one_year]])
                deaths[:, n], base[:, n] = hazard[:, 1] - hazard[:, 0], hazard[:, 2]
            else:
                span = q[:, self._lower[n] : self._upper[n] + 1]
                base[:, n] = _years_lived(span, WIDTH_YEARS[measure.lower : measure.upper, None])
        return _log(deaths) - _log(base)


@functools.lru_cache(maxsize=256)
def evaluator(pattern: Pattern, measures: tuple[Measure, ...]) -> Evaluator:
    return Evaluator(pattern, measures)


def _places(measure: Measure) -> Sequence[int]:
    if measure.kind == "mx":
        return range(measure.lower, measure.upper + 1)
    return (measure.lower, measure.upper, *([ONE_YEAR] if measure.kind == "zx" else []))


def _survivors(q: np.ndarray) -> np.ndarray:
    alive = -q
    alive[0] += 1
    return alive


def _log(value: np.ndarray) -> np.ndarray:
    """The log of a value that is stacked on its two slopes, stacked likewise."""
    logged = value / value[0]
    logged[0] = np.log(value[0])
    return logged


def _hazard(q: np.ndarray) -> np.ndarray:
    hazard = q / (1 - q[0])
    hazard[0] = -np.log1p(-q[0])
    return hazard


def _years_lived(q: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Years lived over a span of ages, with a constant force of mortality in each interval."""
    deaths, hazard = np.diff(q, axis=1), np.diff(_hazard(q), axis=1)
    years = deaths * (widths / hazard[0])
    years[1:] -= years[0] * hazard[1:] / hazard[0]
    return years.sum(axis=1)
