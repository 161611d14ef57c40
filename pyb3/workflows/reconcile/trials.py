"""One area's U5MR under other options: by JAGS, exactly as `estimate` fits it, or quickly."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyb3.config import AreaOptions, Config
from pyb3.draws import quantiles
from pyb3.errors import Pyb3Error
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.inclusion import can_be_taken_in, is_after, with_configured_inclusion
from pyb3.fitting.incomplete_vr import with_default_trend
from pyb3.fitting.inputs import rows_to_fit
from pyb3.fitting.problem import shipped_model
from pyb3.indicators.under_five.area import (
    AreaDesign,
    design_area,
    global_smoothing_reason,
    with_data_model,
)
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import CountryRun
from pyb3.indicators.under_five.projection import held_constant
from pyb3.inputs.consistency.twins import without_copies
from pyb3.inputs.observations.layouts import OWN_LAYOUT
from pyb3.inputs.observations.table import included
from pyb3.workflows.reconcile.screening import quick_curve

Options = dict[str, Any]  # as under [areas.X] in a configuration


class Fitted(NamedTuple):
    """In the years of `Trials`, and NaN before the area's own first year."""

    median: np.ndarray
    error: np.ndarray  # the Monte Carlo error of its logarithm
    converged: bool


@dataclass(frozen=True)
class Trials:
    """`table` has the area's observations, before any option, crisis or HIV."""

    area: str
    table: pd.DataFrame
    layouts: Mapping[str, str]
    config: Config
    crises: pd.DataFrame | None
    hiv: pd.DataFrame | None
    births: float
    fixed: Values
    years: np.ndarray
    seed: int
    yearly_births: pd.DataFrame | None = None

    @cached_property
    def excluded(self) -> list[str]:
        """The series that could be taken in: a part of a series is beyond the configuration."""
        table = self._with_series_taken_in([])
        table = table[(table["indicator"] == "u5mr") & (table["sex"] == "total")]
        used, others = table[table["include"]], table[can_be_taken_in(table)]
        # A survey's summary history would count the deaths of its full one again.
        surveys = set(zip(used["source"], used["survey_year"], strict=True))
        is_new = [
            key not in surveys for key in zip(others["source"], others["survey_year"], strict=True)
        ]
        is_new_or_vr = np.array(is_new, dtype=bool) | others["survey_year"].isna()
        return sorted(set(others.loc[is_new_or_vr, "series"]) - set(used["series"]))

    def _with_series_taken_in(self, names: list[str]) -> pd.DataFrame:
        """The table as `estimate` includes it under the given configuration, and these too."""
        given = self.config.area(self.area)
        options = AreaOptions(take_in=(*given.take_in, *names), leave_out=given.leave_out)
        table = with_configured_inclusion(self.table, Config(areas={self.area: options}))
        return without_copies(table, table["file"].map(self.layouts) != OWN_LAYOUT)[0]

    @cached_property
    def _rows(self) -> pd.DataFrame:
        table = self._with_series_taken_in(self.excluded)
        rows = rows_to_fit(
            table, self.layouts, self.config, self.crises, self.hiv, self.yearly_births
        )
        return with_data_model(included(rows, "u5mr"))

    @cached_property
    def _default(self) -> Options:
        own = self._rows[~self._rows["series"].isin(self.excluded)]
        options = with_default_trend(own, self.config).get(self.area) or self.config.area(self.area)
        return options.model_dump(exclude_defaults=True)

    def options(self, changes: Options) -> AreaOptions:
        """What `estimate` would make of the given configuration with these changes."""
        return AreaOptions.model_validate(merged(self._default, changes))

    def rows(self, options: AreaOptions) -> pd.DataFrame:
        out = {*self.excluded} - {*options.take_in} | {*options.leave_out}
        later = is_after(self._rows["year"], options.constant_from or np.inf)
        return self._rows[~self._rows["series"].isin(out) & ~later]

    def is_global(self, options: AreaOptions) -> bool:
        return bool(global_smoothing_reason(self.rows(options), self.births, options))

    def _design(self, options: AreaOptions) -> tuple[AreaDesign, bool]:
        rows = self.rows(options)
        if rows.empty:
            raise Pyb3Error("it has no included U5MR observation.")
        is_global = bool(global_smoothing_reason(rows, self.births, options))
        return design_area(self.area, rows, options), is_global

    def quickly(self, changes: Options) -> np.ndarray:
        options = self.options(changes)
        design, is_global = self._design(options)
        years = self._years(design)
        logs = quick_curve(design, self.fixed, is_global, years, self.config.pooling_weight)
        if options.constant_from is not None:
            logs = held_constant(logs[None, None], years, options.constant_from)[0, 0]
        return self._aligned(years, np.exp(logs.clip(-10, 7)))

    def fit(self, changes: Options) -> Fitted:
        options = self.options(changes)
        design, is_global = self._design(options)
        years, config = self._years(design), self.config
        smoothing_sd = float(np.exp(self.fixed["smoothing_mean"])) if is_global else None
        fit = CountryRun(
            Design("u5mr", [design], self.fixed, smoothing_sd),
            options.constant_from,
            shipped_model("b3", "blocked"),
            years,
            config.pooling_weight,
            config.sampling,
            self.seed,
        ).fit()
        rates = fit.curves["rate"]
        error = np.sqrt(np.pi / 2 / max(fit.ess, 1)) * np.log(rates).std(axis=(0, 1))
        median, error = (self._aligned(years, values) for values in (quantiles(rates)[0], error))
        return Fitted(median, error, fit.converged(config.sampling))

    def _years(self, design: AreaDesign) -> np.ndarray:
        return np.arange(design.first_year, max(self.years[-1], design.last_observed // 1) + 0.75)

    def _aligned(self, years: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.interp(self.years, years, values, left=np.nan)


def merged(options: Options, changes: Options) -> Options:
    """Lists are added to, and anything else is replaced."""
    return options | {
        key: [*options.get(key, ()), *value] if isinstance(value, list) else value
        for key, value in changes.items()
    }
