"""Each method's fit, behind the two questions that validation asks of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.sampling import AreaFit
from pyb3.fitting.step_result import Curve
from pyb3.indicators.loess.fit import LoessFit
from pyb3.indicators.under_five.fit import CountryRun
from pyb3.indicators.under_five.survey_errors import survey_errors
from pyb3.seeds import generator

BOOTSTRAP_FITS = 1000


class Forecaster(Protocol):
    def rates(self, area: str, years: np.ndarray) -> np.ndarray:
        """Draws of the true rate, draw by year."""
        ...

    def point(self, area: str, years: np.ndarray) -> np.ndarray: ...

    def observations(self, area: str, rows: pd.DataFrame) -> np.ndarray:
        """Draws of what new series would report, draw by row."""
        ...


@dataclass(frozen=True)
class B3Forecaster:
    fits: Mapping[str, tuple[CountryRun, AreaFit]]
    weight: float

    def rates(self, area: str, years: np.ndarray) -> np.ndarray:
        run, fit = self.fits[area]
        return np.exp(run.spline(fit.curves, years, self.weight).reshape(-1, len(years)))

    def point(self, area: str, years: np.ndarray) -> np.ndarray:
        return np.median(self.rates(area, years), axis=0)

    def observations(self, area: str, rows: pd.DataFrame) -> np.ndarray:
        run, rates = self.fits[area][0], self.rates(area, rows["year"].to_numpy())
        rng = generator(run.seed, "validation", area)  # the same errors for every weight
        return rates * np.exp(sum(survey_errors(rows, run.design.fixed or {}, len(rates), rng)))


@dataclass(frozen=True)
class LoessForecaster:
    fit: LoessFit
    seed: int

    def rates(self, area: str, years: np.ndarray) -> np.ndarray:
        return self.fit.draws(area, years, count=BOOTSTRAP_FITS, seed=self.seed)

    def point(self, area: str, years: np.ndarray) -> np.ndarray:
        return self.fit.estimate(area, years)

    def observations(self, area: str, rows: pd.DataFrame) -> np.ndarray:
        return self.fit.predict(rows, count=BOOTSTRAP_FITS, seed=self.seed)


@dataclass(frozen=True)
class NeonatalForecaster:
    """The model is of a ratio, so an observed NMR is predicted given its paired U5MR."""

    curves: Mapping[str, Mapping[str, Curve]]
    values: Values
    seed: int

    def _draws(self, indicator: str, area: str, dates: np.ndarray) -> np.ndarray:
        years, draws = self.curves[indicator][area]
        weights = np.array([np.interp(dates, years, unit) for unit in np.eye(len(years))])
        return np.exp(np.log(draws.reshape(-1, len(years))) @ weights)

    def rates(self, area: str, years: np.ndarray) -> np.ndarray:
        return self._draws("nmr", area, years)

    def point(self, area: str, years: np.ndarray) -> np.ndarray:
        return np.median(self.rates(area, years), axis=0)

    def observations(self, area: str, rows: pd.DataFrame) -> np.ndarray:
        dates = rows["year"].to_numpy()
        log_ratio = logit(self._draws("nmr", area, dates) / self._draws("u5mr", area, dates))
        nonsampling = rows["error_group"].map(self.values["nonsampling_sd"]).fillna(0)
        error = np.sqrt(nonsampling**2 + rows["sampling_variance"]).to_numpy(dtype=float)
        noisy = generator(self.seed, "validation", area).normal(log_ratio, error)
        return rows["under_five"].to_numpy() * expit(noisy)
