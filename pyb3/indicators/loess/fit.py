"""Loess curves and their bootstrap, from a table of observations to arrays at any years."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pyb3.errors import InputError
from pyb3.indicators.loess.errors import ErrorModel, fit_error_model
from pyb3.indicators.loess.smoother import Design, Engine, design_for, fixes_a_line, python_engine
from pyb3.indicators.loess.span import LoessOptions, span_of
from pyb3.inputs.observations.source_types import VR
from pyb3.seeds import DEFAULT_SEED, generator

DEFAULT_BOOTSTRAP = 1000
_HIGHEST_RATE = 999.0
_ORDER = ["year", "series", "source_type", "survey_year", "value"]


@dataclass(frozen=True)
class AreaLoess:
    """One area's observations, in order of date, and its span."""

    rows: pd.DataFrame
    trend_only: np.ndarray
    span: float
    engine: Engine

    def design(self, years: np.ndarray) -> Design:
        dates = self.rows.year.to_numpy(dtype=float)
        return design_for(dates, self.trend_only, np.asarray(years, dtype=float), self.span)

    def log_estimate(self, years: np.ndarray) -> np.ndarray:
        return self.engine(self.design(years), np.log(self.rows.value.to_numpy())[None])[0]

    @cached_property
    def log_fitted(self) -> np.ndarray:
        """The estimates of the mid-years, interpolated to each observation's date."""
        dates = self.rows.year.to_numpy()
        years = np.arange(np.floor(dates[0] - 0.5), np.ceil(dates[-1] - 0.5) + 1) + 0.5
        return np.interp(dates, years, self.log_estimate(years))

    @cached_property
    def vr_offset(self) -> float:
        """The mean log ratio to the curve of VR that is used for its trend only."""
        errors = np.log(self.rows.value.to_numpy()) - self.log_fitted
        return float(errors[self.trend_only].mean()) if self.trend_only.any() else 0.0

    @property
    def errors(self) -> np.ndarray:
        expected = self.log_fitted + self.vr_offset * self.trend_only
        return np.log(self.rows.value.to_numpy()) - expected


@dataclass(frozen=True)
class LoessFit:
    """What `fit_loess` found. Rates are per 1,000, and `years` may be any dates.

    Draw h of an area is the same curve in every call with the same `count` and `seed`.
    """

    areas: Mapping[str, AreaLoess]
    unfitted: tuple[str, ...]  # areas whose observations all have one date

    @cached_property
    def error_model(self) -> ErrorModel:
        parts = [area.rows.assign(error=area.errors) for area in self.areas.values()]
        return fit_error_model(pd.concat(parts))

    def estimate(self, area: str, years: np.ndarray) -> np.ndarray:
        return _as_rates(self.areas[area].log_estimate(years))

    def draws(
        self,
        area: str,
        years: np.ndarray,
        *,
        count: int = DEFAULT_BOOTSTRAP,
        seed: int = DEFAULT_SEED,
    ) -> np.ndarray:
        """The curves fitted to `count` resampled data sets, by draw and year."""
        fitted = self.areas[area]
        rng = generator(seed, "loess", area, "bootstrap")
        resampled = fitted.log_fitted + self.error_model.sample(fitted.rows, count, rng)
        # A fit is linear in the values, so one fit for each observation gives all the others.
        influence = fitted.engine(fitted.design(years), np.eye(len(fitted.rows)))
        return _as_rates(resampled @ influence)

    def predict(
        self, left_out: pd.DataFrame, *, count: int = DEFAULT_BOOTSTRAP, seed: int = DEFAULT_SEED
    ) -> np.ndarray:
        """New observations like `left_out`, by draw and row: a bootstrap curve times new errors.

        Values enter only through the relative standard error. Rows of unfitted areas are NaN.
        """
        predicted = np.full((count, len(left_out)), np.nan)
        by_area: dict = left_out.groupby("area").indices
        for area in by_area.keys() & self.areas.keys():
            positions = by_area[area]
            rows = left_out.iloc[positions].reset_index(drop=True)
            errors = self.error_model.sample(rows, count, generator(seed, "loess", area, "new"))
            errors += self.areas[area].vr_offset * (rows.source_type == VR).to_numpy()
            curves = self.draws(area, rows.year.to_numpy(), count=count, seed=seed)
            predicted[:, positions] = curves * np.exp(errors)
        return predicted


def fit_loess(
    observations: pd.DataFrame,
    options: Mapping[str, LoessOptions] | None = None,
    *,
    engine: Engine = python_engine,
) -> LoessFit:
    """Fit every row of `observations`: the included ones, of one indicator and sex."""
    areas, unfitted = {}, []
    for name, rows in observations.sort_values(_ORDER, ignore_index=True).groupby("area"):
        area = str(name)
        chosen = (options or {}).get(area, LoessOptions())
        trend_only = (rows.source_type == VR).to_numpy() & (chosen.vr == "trend")
        if trend_only.all():
            raise InputError(f"{area} has only VR, so its VR cannot be used for the trend alone.")
        if fixes_a_line(rows.year.to_numpy(), trend_only, np.ones((1, len(rows)), dtype=bool))[0]:
            areas[area] = AreaLoess(rows, trend_only, span_of(rows, chosen), engine)
        else:
            unfitted.append(area)
    return LoessFit(areas, tuple(unfitted))


def _as_rates(logs: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(logs, np.log(_HIGHEST_RATE)))
