"""One published curve, and what its shape shows: crises, and years held constant."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pyb3.draws import stretches
from pyb3.workflows.reconcile.spikes import Spikes, find_spikes

LONGEST_SPIKE = 3  # years; across more, the curve alone cannot say what lies beneath a crisis
_FEWEST_FLAT_YEARS, _FLAT = 4, 1e-3
_LEAST_EXCESS, _LEAST_SHARE_OF_PEAK = 0.003, 0.025
_SAME = 1e-4
_LEAST_SCORE = 3


@dataclass(frozen=True)
class PublishedCurve:
    """`rates` are the medians of consecutive `years`, less whatever HIV mortality is known."""

    years: np.ndarray
    rates: np.ndarray
    hiv: np.ndarray
    widths: np.ndarray
    rounding: float
    has_hiv: bool

    @classmethod
    def of(cls, rows: pd.DataFrame, hiv: np.ndarray, has_hiv: bool) -> "PublishedCurve":
        """`rows` have `year, median, lower, upper` in order of year, and `hiv` a rate for each."""
        medians = rows["median"].to_numpy()
        steps = (
            s for s in (1, 0.1, 0.01) if np.allclose(medians / s, (medians / s).round(), 0, 1e-6)
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            widths = np.log(rows["upper"].to_numpy() / rows["lower"].to_numpy())
        return cls(rows["year"].to_numpy(), medians - hiv, hiv, widths, next(steps, 0), has_hiv)

    def _spikes(self, rates: np.ndarray, known: np.ndarray | None = None) -> Spikes:
        if (np.diff(self.years) != 1).any():  # every fifth year, say, shows no spike
            return Spikes(np.zeros(len(rates), dtype=bool), np.eye(len(rates)))
        rounding = self.rounding * float(np.median(rates / self.rates))
        return find_spikes(rates, self.widths, self.has_hiv, rounding=rounding, known=known)

    @cached_property
    def excess(self) -> np.ndarray:
        """The log of each year's rate over that without its crisis, by the curve's shape alone."""
        excess = self._excess_if_held()
        if excess is None:
            excess = self._spikes(self.rates).excess(np.log(self.rates))
        for part in stretches(excess > 0):
            least = max(_LEAST_EXCESS, _LEAST_SHARE_OF_PEAK * excess[part].max())
            excess[part] *= excess[part] >= least
        return excess

    def _excess_if_held(self) -> np.ndarray | None:
        """For a curve that stops dead at one level. A spline could not turn that corner."""
        logs = np.log(self.rates)
        level = logs[-_FEWEST_FLAT_YEARS:].min()
        start = len(logs) - int(np.argmin(np.r_[logs[::-1] > level - _SAME, False]))
        at_level = start + np.flatnonzero(logs[start:] < level + _SAME)
        if self.rounding or len(at_level) < _FEWEST_FLAT_YEARS:
            return None
        head = slice(at_level[0] + 1)
        before = replace(
            self, years=self.years[head], rates=self.rates[head], widths=self.widths[head]
        )
        excess = before._spikes(before.rates).excess(logs[head])
        # If that level is itself part of a crisis, it is not the one beneath.
        return None if excess[-1] else np.r_[excess, logs[head.stop :] - level]

    @cached_property
    def is_crisis(self) -> np.ndarray:
        marked = self.excess > 0
        for part in stretches(marked):
            if part.stop - part.start > LONGEST_SPIKE and part.start < 2:
                marked[: part.start] = True  # so few years before it are no level to go by
        if self._flat_to_the_end is not None and marked[self._flat_to_the_end]:
            marked[self._flat_to_the_end :] = True
        return marked

    @cached_property
    def _flat_to_the_end(self) -> int | None:
        flat = stretches(np.abs(np.diff(np.log(self.rates))) < _FLAT)
        if flat and flat[-1].stop == len(self.rates) - 1:
            return (
                flat[-1].start if len(self.rates) - flat[-1].start >= _FEWEST_FLAT_YEARS else None
            )
        return None

    @property
    def held_in_crisis_from(self) -> float | None:
        """The year before a crisis that goes on unchanged to the end: so does the curve beneath."""
        if self._flat_to_the_end is None or not self.is_crisis[self._flat_to_the_end]:
            return None
        return float(self.years[stretches(self.is_crisis)[-1].start] - 1)

    def flat_periods(self) -> list[tuple[float, float]]:
        """The first and last year of each stretch that is level, apart from its crises."""
        calm = ~self.is_crisis
        years, rates = self.years[calm], self.rates[calm]
        is_level = np.abs(np.diff(np.log(rates))) < _FLAT * np.diff(years)
        periods = [
            (float(years[part.start]), float(years[part.stop])) for part in stretches(is_level)
        ]
        return [(first, last) for first, last in periods if last - first >= _FEWEST_FLAT_YEARS - 1]

    def additions(self, ours: np.ndarray | None = None) -> np.ndarray:
        """Crisis mortality per 1,000.

        Under a long crisis the curve is taken to have the shape of `ours`, our fit without the
        crisis years, joined to the published curve at both ends.
        """
        added = self.rates * -np.expm1(-self.excess)
        anchors = ~self.is_crisis & (False if ours is None else np.isfinite(ours))
        if ours is None or not anchors.any():
            return added
        ratio = np.interp(self.years, self.years[anchors], (self.rates / ours)[anchors])
        for part in stretches(self.is_crisis):
            if part.stop - part.start > LONGEST_SPIKE:
                above = (self.rates - ratio * ours)[part].clip(min=0)
                added[part] = np.where(np.isnan(above), added[part], above)
        return added

    def additions_within(self, whole: np.ndarray, added: np.ndarray) -> np.ndarray:
        """For a part of U5MR, given U5MR without its crises and what they `added` to it.

        The part's share of that U5MR is smooth. NaN where the crisis is lost in its noise.
        """
        shares = self.rates / whole
        spikes = self._spikes(shares, added > 0)
        excess = spikes.excess(np.log(shares))
        is_clear = spikes.is_crisis & (excess > _LEAST_SCORE * spikes.excess_error())
        for part in stretches(spikes.is_crisis):  # a crisis is sized whole, or not at all
            is_clear[part] = is_clear[part].any() & (excess[part] > 0)
        return np.where(is_clear, np.minimum(self.rates * -np.expm1(-excess), added), np.nan)
