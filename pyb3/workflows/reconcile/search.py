"""The simplest options under which one area's U5MR is the published one."""

from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyb3.errors import Pyb3Error
from pyb3.fitting.step_result import FIRST_REPORTED_YEAR
from pyb3.messages import collected_warnings
from pyb3.workflows.reconcile.candidates import Setting, candidates, held_from
from pyb3.workflows.reconcile.published import PublishedCurve
from pyb3.workflows.reconcile.trials import Fitted, Options, Trials, merged

# Gaps are mean absolute log ratios. Other hyperparameters alone make one of about half a percent,
# and among dozens of candidates one would always gain that much by chance.
LEAST_GAIN = 0.006
NOISE_MULTIPLE = 2
# The share of the gap that each setting must explain, and that all together may leave. A series
# must explain more, since there are so many to choose from.
_LEAST_SHARE, _LEAST_SHARE_OF_A_SERIES, _MOST_SHARE_LEFT = 0.25, 0.5, 0.55
_MOST_STEPS, _FITS_IN_A_STEP = 4, 2
_COST_OF_A_PART = 0.001


@dataclass(frozen=True)
class AreaTask:
    """`trials.crises` are those that the user gave. `is_fixed` allows no search for options."""

    trials: Trials
    published: PublishedCurve
    is_fixed: bool


@dataclass(frozen=True)
class Finding:
    """Curves are in the published years, and hold HIV and crises as far as each knows them."""

    before: np.ndarray
    after: np.ndarray
    added: np.ndarray  # the crises that were recovered, per 1,000
    noise: float  # the gap that Monte Carlo error alone would give
    converged: bool
    options: Options = field(default_factory=dict)
    settings: list[list[str]] = field(default_factory=list)  # each one's key, words and rivals


class _Step(NamedTuple):
    setting: Setting
    rivals: list[Setting]
    options: Options
    fitted: Fitted
    gap: float


def least_gain(noise: float) -> float:
    """The smallest gap that is worth explaining, and that a setting must take away."""
    return max(LEAST_GAIN, NOISE_MULTIPLE * noise)


def search_area(task: AreaTask) -> Finding:
    with collected_warnings():  # `estimate` gives those that hold for the options found
        return _Search(task).finding()


class _Search:
    def __init__(self, task: AreaTask) -> None:
        self.task, self.published, self.trials = task, task.published, task.trials
        years, given = self.published.years, task.trials.crises
        self.given = np.zeros(len(years))
        if given is not None:
            rates = given[given["indicator"] == "u5mr"].set_index("year")["rate"]
            self.given = rates.reindex(years, fill_value=0).to_numpy()
        self.is_new = self.published.is_crisis & (self.given == 0)
        self.is_judged = (years > FIRST_REPORTED_YEAR) & ~self.is_new & (self.given == 0)

    def finding(self) -> Finding:
        before = start = self.trials.fit({})
        steps: list[_Step] = []
        if self.is_new.any():
            self.trials = self._with_crises(self.published.additions())
            if (year := self.published.held_in_crisis_from) is not None:
                setting = held_from(year)
                options = {setting.key: setting.value}
                start = self.trials.fit(options)
                steps.append(_Step(setting, [], options, start, self._gap(start.median)))
            elif not self.trials.rows(self.trials.options({})).equals(self._rows_before()):
                start = self.trials.fit({})
        if not self.task.is_fixed and (self.is_judged & np.isfinite(start.median)).any():
            steps += self._steps(steps[-1].options if steps else {}, start)
        options, last = (steps[-1].options, steps[-1].fitted) if steps else ({}, start)
        added = np.where(self.is_new, self.published.additions(last.median), 0)
        others = self.published.hiv + self.given
        # A later value of a key replaces the earlier one, except in a list.
        latest = {
            (s.setting.key, isinstance(s.setting.value, list) and s.setting.words): s for s in steps
        }
        reasons = [
            [step.setting.key, step.setting.words, *(rival.words for rival in step.rivals)]
            for step in latest.values()
        ]
        curves = (before.median + others, last.median + others + added, added)
        return Finding(*curves, self._noise(last), last.converged, options, reasons)

    def _rows_before(self) -> pd.DataFrame:
        return self.task.trials.rows(self.task.trials.options({}))

    def _with_crises(self, added: np.ndarray) -> Trials:
        years = self.published.years[self.is_new]
        rates = added[self.is_new].clip(min=1e-9)
        new = pd.DataFrame(
            {"area": self.trials.area, "year": years, "indicator": "u5mr", "rate": rates}
        )
        return replace(self.trials, crises=pd.concat([self.trials.crises, new], ignore_index=True))

    def _residuals(self, curve: np.ndarray) -> np.ndarray:
        hiv = self.published.hiv
        return np.where(
            self.is_judged, np.log((curve + hiv) / (self.published.rates + hiv)), np.nan
        )

    def _gap(self, curve: np.ndarray) -> float:
        residuals = np.abs(self._residuals(curve))
        return float(np.nanmean(residuals)) if np.isfinite(residuals).any() else 0.0

    def _noise(self, fitted: Fitted) -> float:
        """The mean absolute difference of two such fits, one of them rounded as published."""
        variance = 2 * fitted.error**2 + (self.published.rounding / self.published.rates) ** 2 / 12
        reported = variance[(self.published.years > FIRST_REPORTED_YEAR) & np.isfinite(variance)]
        return float(np.sqrt(2 / np.pi * reported).mean()) if len(reported) else 0.0

    def _steps(self, options: Options, fitted: Fitted) -> list[_Step]:
        """One setting at a time. Unless together they explain most of the gap, they may be chance.

        Only a constant stretch is then kept, since the published curve itself suggested that.
        """
        steps: list[_Step] = []
        first_gap = self._gap(fitted.median)
        while len(steps) < _MOST_STEPS and (step := self._next_step(options, fitted)):
            steps.append(step)
            options, fitted = step.options, step.fitted
        if steps and steps[-1].gap <= _MOST_SHARE_LEFT * first_gap:
            return steps
        return list(takewhile(lambda step: step.setting.key.startswith("constant"), steps))

    def _next_step(self, options: Options, fitted: Fitted) -> _Step | None:
        gap, noise = self._gap(fitted.median), self._noise(fitted)
        if gap <= least_gain(noise):
            return None

        def needed(setting: Setting) -> float:
            is_series = setting.key in ("leave_out", "take_in")
            share = _LEAST_SHARE_OF_A_SERIES if is_series else _LEAST_SHARE
            return gap - max(least_gain(noise), share * gap)

        ranked = self._ranked(options, fitted)
        ranked = [(left, own) for left, own in ranked if left <= (2 * needed(own) + gap) / 3]
        for position, (expected, setting) in enumerate(ranked[:_FITS_IN_A_STEP]):
            changed = merged(options, {setting.key: setting.value})
            try:
                trial = self.trials.fit(changed)
            except Pyb3Error:
                continue
            if trial.converged and self._gap(trial.median) <= needed(setting):
                margin = expected + max(noise, _COST_OF_A_PART)
                close = [other for left, other in ranked[position + 1 :] if left <= margin]
                return _Step(setting, close[:3], changed, trial, self._gap(trial.median))
        return None

    def _ranked(self, options: Options, fitted: Fitted) -> list[tuple[float, Setting]]:
        """Each candidate with the gap that it should leave, the best and simplest first."""
        trials, current = self.trials, self.trials.options(options)
        # The approximation's own error carries over to a candidate, as far as that is small.
        correction = np.nan_to_num(fitted.median / trials.quickly(options), nan=1).clip(0.99, 1.01)
        residuals, is_global = self._residuals(fitted.median), trials.is_global(current)
        found = []
        for setting in candidates(
            trials.rows(current), trials.excluded, self.published, current, residuals, is_global
        ):
            try:
                curve = trials.quickly(merged(options, {setting.key: setting.value}))
            except (Pyb3Error, np.linalg.LinAlgError):
                continue  # such as a period outside the data
            if (np.isfinite(curve) >= np.isfinite(residuals)).all():
                found.append((self._gap(curve * correction), setting))
        return sorted(found, key=lambda pair: pair[0] + _COST_OF_A_PART * pair[1].parts)
