"""Areas laid end to end, as the data and starting values that the neonatal model files take."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyb3.fitting import splines
from pyb3.fitting.hyperparameters import Labels, Values, as_data
from pyb3.fitting.problem import ModelFile, Native, Problem, chain_starts, numbered
from pyb3.fitting.splines import SplineBasis
from pyb3.indicators.neonatal.native import NeonatalChain
from pyb3.inputs.observations.source_types import VR
from pyb3.inputs.observations.table import places

_FITTED_FROM = 1990.5


@dataclass(frozen=True)
class NeonatalArea:
    area: str
    rows: pd.DataFrame  # from area_ratios; may be empty
    years: np.ndarray
    under_five: np.ndarray  # the median U5MR in `years`

    @property
    def basis(self) -> SplineBasis:
        years = self.rows["year"]
        return SplineBasis.for_years(min(years.min(), _FITTED_FROM), years.max())


def expected_log_ratio(under_five: np.ndarray, values: Values) -> np.ndarray:
    """log f(U): constant below the cut point, and linear in log U5MR above it."""
    return values["intercept"] + values["slope"] * np.maximum(
        0, np.log(under_five / values["cut_point"])
    )


@dataclass(frozen=True)
class NeonatalDesign:
    """One area for a country run, with `fixed` hyperparameters; or many for a global run."""

    areas: Sequence[NeonatalArea]
    one_smoothing: bool  # as in the draft of 2015
    fixed: Values | None = None

    @cached_property
    def rows(self) -> pd.DataFrame:
        rows = pd.concat([area.rows for area in self.areas], ignore_index=True)
        return rows.sort_values("error_group", key=lambda group: group != VR, kind="stable")

    @cached_property
    def hyperparameters(self) -> Labels:
        nodes: Labels = dict.fromkeys(("intercept", "slope", "cut_point", "level_sd"))
        smoothing = (
            ["log_step_variance"] if self.one_smoothing else ["smoothing_mean", "smoothing_spread"]
        )
        groups = sorted(set(self.rows["error_group"]) - {VR})
        return {
            **nodes,
            **dict.fromkeys(smoothing),
            **({"nonsampling_sd": groups} if groups else {}),
        }

    def problem(self, model: ModelFile, chains: int, seed: int) -> Problem:
        data = self._data(model)
        name = "" if self.fixed is None else self.areas[0].area
        inits = chain_starts(lambda rng: self._starts(data, rng), data, chains, seed, "nmr", name)
        monitors = (
            ["coefficient", "log_step_variance"] if self.fixed else list(self.hyperparameters)
        )
        native = None if self.fixed else Native(NeonatalChain)
        return Problem(model, data, inits, monitors, {"log_observed": places(self.rows)}, native)

    def _data(self, model: ModelFile) -> dict[str, Any]:
        rows, count = self.rows, len(self.areas)
        bases = [area.basis for area in self.areas]
        groups = self.hyperparameters.get("nonsampling_sd") or []
        matrices = [a.basis.matrix(a.rows["year"].to_numpy()) for a in self.areas]
        data: dict[str, Any] = splines.layout(matrices, 1, rows.index.to_numpy()) | {
            "n_areas": count,
            "n_observations": len(rows),
            "end_of_registration": int((rows["error_group"] == VR).sum()),
            "log_observed": rows["log_observed"].to_numpy(),
            "log_under_five": np.log(rows["fitted"].to_numpy()),
            "sampling_variance": rows["sampling_variance"].to_numpy(),
            "error_group": numbered(rows["error_group"], groups),
            "n_error_groups": len(groups),
            "smoothing_group": np.ones(count) if self.one_smoothing else np.arange(count) + 1,
            "n_smoothing_groups": 1 if self.one_smoothing else count,
        }
        if model.form == "blocked":
            data["penalty"], data["level_penalty"] = (
                np.zeros(data["last_difference"][-1]),
                np.zeros(count),
            )
            data["log_under_five_at_knot"] = np.concatenate(
                [np.interp(a.basis.centres, a.years, np.log(a.under_five)) for a in self.areas]
            )
        else:
            data["difference_inverse"] = splines.stacked_rows(
                [splines.difference_inverse(basis.size, 1) for basis in bases]
            )
        return data | (as_data(self.fixed, self.hyperparameters) if self.fixed else {})

    def _starts(self, data: dict[str, Any], rng: np.random.Generator) -> dict[str, Any]:
        return {
            "intercept": rng.normal(0.2, 0.1, 1),
            "slope": rng.normal(-0.6, 0.1, 1),
            "cut_point": rng.uniform(20, 50, 1),
            "level_sd": rng.uniform(0.1, 0.4, 1),
            "smoothing_mean": rng.normal(-4.5, 0.5, 1),
            "smoothing_spread": rng.uniform(0.7, 2, 1),
            "log_step_variance": rng.normal(-4.5, 0.5, data["n_smoothing_groups"]),
            "nonsampling_sd": rng.uniform(0.02, 0.15, data["n_error_groups"]),
            "area_level": rng.normal(0, 0.2, data["n_areas"]),
            "step": rng.normal(0, 0.1, data["last_difference"][-1]),
            "shifted_coefficient": rng.normal(0, 0.07, data["last_coefficient"][-1]),
        }
