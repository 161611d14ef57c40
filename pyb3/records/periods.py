"""Pooling years, from the latest backwards, until an estimate is precise enough."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pyb3.draws import HALVES, OLDER, SEXES

UNDER_FIVE = ("u5mr", "imr", "nmr", "4q1")

INDICATORS = (*UNDER_FIVE, *OLDER)

Key = tuple[str, str]  # indicator and sex


class Estimate(NamedTuple):
    year: float
    value: float  # a probability
    se: float
    interval: float = 1.0  # years
    include: bool = True


@dataclass(frozen=True)
class Pooling:
    period_years: int | None = None
    max_cv: float | None = None
    separate: bool = False

    def families(self) -> list[list[Key]]:
        """The series that share their periods. The first that has data decides on them."""
        if self.separate:
            groups = (*((indicator,) for indicator in UNDER_FIVE), OLDER)
            return [[(name, sex) for name in group] for group in groups for sex in SEXES]
        return [
            [(indicator, sex) for sex in SEXES for indicator in indicators]
            for indicators in (UNDER_FIVE, OLDER)
        ]

    def cv_limit(self, indicator: str) -> float:
        return self.max_cv or (0.2 if indicator in OLDER else 0.1)


def pool_backwards(
    count: int,
    estimate: Callable[[slice], dict[Key, Estimate]],
    pooling: Pooling,
    *,
    widest: int | None = None,
) -> list[tuple[slice, dict[Key, Estimate]]]:
    """Periods over `count` years, latest first, each with its estimates.

    A period grows while its first estimate is too uncertain, or while one of its series has no
    deaths. With `widest`, periods never narrow going back, and only a lack of deaths takes one past
    that width. Years left over at the far end join the period after them. Periods of a fixed
    length stay as they are, with or without deaths.
    """
    with_deaths = {key for key, whole in estimate(slice(0, count)).items() if whole.value > 0}

    def is_enough(estimates: dict[Key, Estimate], width: int) -> bool:
        if pooling.period_years:
            return True
        keys = [key for key in estimates if key in with_deaths]
        keys = [key for key in keys if key[0] not in HALVES] or keys  # these only split 10q5
        if not keys or any(estimates[key].value == 0 for key in keys):
            return False
        if width >= (widest or count + 1):
            return True
        return estimates[keys[0]].se <= pooling.cv_limit(keys[0][0]) * estimates[keys[0]].value

    periods: list[tuple[slice, dict[Key, Estimate]]] = []
    start, narrowest = 0, pooling.period_years or 1
    for stop in range(1, count + 1):
        if stop - start >= min(narrowest, count - start):
            estimates = estimate(slice(start, stop))
            if is_enough(estimates, stop - start):
                periods.append((slice(start, stop), estimates))
                narrowest = min(stop - start, widest) if widest else narrowest
                start = stop
    if start < count:
        rest = slice(periods.pop()[0].start if periods else 0, count)
        periods.append((rest, estimate(rest)))
    return periods


def as_rows(area: str, periods: Sequence[dict[Key, Estimate]]) -> list[tuple[object, ...]]:
    """Rows of area, indicator, sex, year, value and se."""
    return [(area, *key, *one) for estimates in periods for key, one in estimates.items()]
