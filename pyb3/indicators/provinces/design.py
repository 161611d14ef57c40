"""The provinces' observations, as the data and starting values that provinces.jags takes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.problem import ModelFile, Problem, chain_starts, numbered
from pyb3.fitting.splines import SplineBasis, banded
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import places

KNOT_SPACING = 5  # years: a province's data show less detail than the nation's
_TYPICAL_SDS = {"level_sd": 0.25, "unscaled_slope_sd": 0.01, "unscaled_fluctuation_sd": 0.07}
_SAME_SURVEY_YEARS = 1.5  # fieldwork may end at different dates in different provinces
# Of a series' bias in level, and in slope a year.
_NO_BIAS, _UNKNOWN_BIAS = (0.001, 0.0001), (0.5, 0.01)


@dataclass(frozen=True)
class ProvincialDesign:
    """`observed` are rows of `with_data_model`, with the national median at their dates, `nation`.

    `provinces` may include some without rows. `fixed` are the hyperparameters of B3.
    """

    indicator: str
    provinces: list[str]
    observed: pd.DataFrame
    fixed: Values

    @cached_property
    def rows(self) -> pd.DataFrame:
        """In the model's order, with the `series_number` that a series has in every province."""
        rows = self.observed.sort_values("survey_year", kind="stable")
        is_registration = rows["source_type"] == VR
        name = rows["series"].str.casefold().mask(is_registration, rows["source"])
        # How much incomplete registration misses is each province's own affair.
        keys = [name, rows["source_type"], rows["area"].where(rows["is_incomplete"], "")]
        is_later = rows["survey_year"].groupby(keys).diff() > _SAME_SURVEY_YEARS
        rows = rows.assign(
            series_number=rows.groupby([*keys, is_later.groupby(keys).cumsum()]).ngroup(),
            is_normal=is_registration | (rows["role"] == "normal"),
        )
        return rows.sort_index().sort_values("is_normal", ascending=False, kind="stable")

    @property
    def span(self) -> tuple[float, float]:
        return float(self.observed["year"].min()), float(self.observed["year"].max())

    @property
    def basis(self) -> SplineBasis:
        first, last = self.span
        intervals = int((last - first) // KNOT_SPACING) + 1
        start = (first + last - intervals * KNOT_SPACING) / 2
        return SplineBasis(start, intervals + 3, KNOT_SPACING)

    def problem(self, model: ModelFile, chains: int, seed: int) -> Problem:
        def starts(rng: np.random.Generator) -> dict[str, Any]:
            sds = {name: sd * rng.lognormal(0, 0.5, 1) for name, sd in _TYPICAL_SDS.items()}
            # Effects that all start at 0 pull their standard deviation down, and there it stays.
            count = len(self.provinces)
            return sds | {
                "province_level": rng.normal(0, sds["level_sd"], count),
                "unscaled_slope": rng.normal(0, sds["unscaled_slope_sd"], count),
                "unscaled_fluctuation": rng.normal(
                    0, sds["unscaled_fluctuation_sd"], (count, self.basis.size)
                ),
            }

        data = self.data()
        inits = chain_starts(starts, data, chains, seed, self.indicator, "provinces")
        monitors = ["province_level", "province_slope", "fluctuation", "slope_sd", "fluctuation_sd"]
        by_row = dict.fromkeys(("log_observed", "weight"), places(self.rows))
        return Problem(model, data, inits, monitors, by_row)

    def data(self) -> dict[str, Any]:
        rows, by_group = self.rows, self.fixed["nonsampling_sd"]
        first_basis, basis = banded(self.basis.matrix(rows["year"].to_numpy()))
        nonsampling = rows["error_group"].map(by_group).fillna(rows["source_type"].map(by_group))
        priors = pd.DataFrame([self._bias_prior(own) for _, own in rows.groupby("series_number")])
        return {str(name): values.to_numpy() for name, values in priors.items()} | {
            "n_provinces": len(self.provinces),
            "n_splines": self.basis.size,
            "n_series": len(priors),
            "n_observations": len(rows),
            "end_of_normal": int(rows["is_normal"].sum()),
            "log_observed": np.log(rows["value"].to_numpy()),
            "log_nation": np.log(rows["nation"].to_numpy()),
            "variance": (rows["sampling_variance"] + nonsampling.fillna(0) ** 2).to_numpy(float),
            "province": numbered(rows["area"], self.provinces),
            "series": rows["series_number"].to_numpy() + 1,
            "recall": rows["recall"].to_numpy(),
            "time": rows["year"].to_numpy() - np.mean(self.span),
            "basis": basis,
            "first_basis": first_basis + 1,
            "degrees_of_freedom": self.fixed["degrees_of_freedom"],
        }

    def _bias_prior(self, series: pd.DataFrame) -> dict[str, float]:
        """That of the source type. Registration has no bias where it is one province's own.

        Where most provinces have it, the nation sets the level, and it need only compare them.
        """
        kind = series["source_type"].iloc[0]
        is_national = kind == VR and series["area"].nunique() > len(self.provinces) / 2
        sds = _UNKNOWN_BIAS if is_national or series["is_incomplete"].any() else _NO_BIAS
        prior = {}
        for part, sd in zip(("level", "slope"), sds, strict=True):
            prior[f"{part}_bias_mean"] = self.fixed[f"{part}_bias_mean"].get(kind, 0.0)
            prior[f"{part}_bias_sd"] = self.fixed[f"{part}_bias_sd"].get(kind, sd)
        return prior
