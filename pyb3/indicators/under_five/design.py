"""Areas laid end to end, as the data that the B3 model files take."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyb3.fitting import splines
from pyb3.fitting.hyperparameters import Labels, Values, as_data
from pyb3.fitting.problem import Form, Nodes, numbered
from pyb3.indicators.under_five.area import ROLES, SERIES, AreaDesign, has_fixed_level
from pyb3.inputs.observations import source_types
from pyb3.inputs.observations.table import places

DIFFUSE_LEVEL_PRIOR = (0.0, 0.15)
# The mean and sd of the prior on the mean level bias of DHS Direct series. None is published
# for ages 5-14, which take the diffuse prior of the other source types.
DHS_LEVEL_PRIOR = {"u5mr": (-0.0123, 0.00556), "imr": (-0.02599, 0.007107)}
SLOPE_LIMITS = (-0.25, 0.2)  # a year
_LEVEL_ANCHOR_VARIANCE, _SLOPE_ANCHOR_VARIANCE = 4, 1  # as in b3.jags
_ALL_TYPES = (*source_types.REPEATED_TYPES, *source_types.SINGLE_OBSERVATION_TYPES)


@dataclass(frozen=True)
class Design:
    """One area for a country run, with `fixed` hyperparameters; or many for a global run."""

    indicator: str
    areas: Sequence[AreaDesign]
    fixed: Values | None = None
    smoothing_sd: float | None = None  # sigma_c, where the country run does not estimate it

    @cached_property
    def rows(self) -> pd.DataFrame:
        """All observations in the model's order, with their area's and series' numbers from 0."""
        rows = pd.concat(
            [area.rows.assign(area_number=number) for number, area in enumerate(self.areas)],
            ignore_index=True,
        )
        rows = rows.sort_values("role", key=lambda role: role.map(ROLES.index), kind="stable")
        repeated = rows[rows["role"].isin(("normal", "repeated"))]
        numbers = repeated.groupby(SERIES, dropna=False, sort=False).ngroup()
        return rows.assign(series_number=numbers.reindex(rows.index, fill_value=-1))

    @cached_property
    def series(self) -> pd.DataFrame:
        """The first row of each series that has biases of its own."""
        return self.rows[self.rows["series_number"] >= 0].drop_duplicates("series_number")

    @cached_property
    def completeness_groups(self) -> np.ndarray:
        """For each row, which unknown completeness it has, from 1; or 0. VR's comes first."""
        rows = self.rows
        is_vr = rows["source_type"] == source_types.VR
        groups = (rows["area_number"] + 1).where(rows["has_bias"] & is_vr, 0)
        series = rows[rows["has_bias"] & ~is_vr].groupby(SERIES, dropna=False, sort=False).ngroup()
        groups[series.index] = series + 1 + len(self.areas) * groups.any()
        return groups.to_numpy(dtype=int)

    @property
    def is_without_incomplete_data(self) -> bool:
        return self.end_of("surveys") == len(self.rows) and not self.completeness_groups.any()

    @cached_property
    def types(self) -> list[str]:
        present = set(self.rows["source_type"])
        return [kind for kind in _ALL_TYPES if kind in present]

    @cached_property
    def hyperparameters(self) -> Labels:
        """The hyperparameter nodes that these data inform, with the labels of their cells."""
        repeated = [kind for kind in self.types if kind in source_types.REPEATED_TYPES]
        groups = sorted(
            set(self.rows.loc[self.rows["source_type"].isin(self.types), "error_group"])
        )
        nodes: dict[str, Sequence[str] | None] = {"smoothing_mean": None, "smoothing_spread": None}
        nodes["level_bias_mean"] = self.types
        nodes |= dict.fromkeys(("level_bias_sd", "slope_bias_mean", "slope_bias_sd"), repeated)
        nodes["nonsampling_sd"] = groups
        if self.end_of("surveys") > self.end_of("normal"):
            nodes["degrees_of_freedom"] = None
        return {name: labels for name, labels in nodes.items() if labels != []}

    @property
    def name(self) -> tuple[str, str]:
        """What this fit's random streams are named after."""
        return self.indicator, "" if self.fixed is None else self.areas[0].area

    @property
    def level_limits(self) -> tuple[float, float]:
        """Of lambda_0. The paper's floor of 1 per 1,000 is above some countries' 10q5."""
        return np.log(0.1 if self.indicator == "10q5" else 1), np.log(1000)

    def prior_weights(self, nodes: Nodes) -> np.ndarray:
        """For each draw of a blocked country run, the paper's priors over those of the file."""
        (area,) = self.areas
        line = splines.level_and_slope_weights(area.size)
        level, slope = np.moveaxis(nodes["coefficient"] @ line.T, -1, 0)
        (low, high), annual = self.level_limits, slope / splines.KNOT_SPACING
        inside = (
            (low < level) & (level < high) & (SLOPE_LIMITS[0] < annual) & (annual < SLOPE_LIMITS[1])
        )
        gap = level - np.clip(line[0] @ area.rough_curve, low, high)
        log_weights = (gap**2 / _LEVEL_ANCHOR_VARIANCE + slope**2 / _SLOPE_ANCHOR_VARIANCE) / 2
        return np.exp(np.where(inside, log_weights, -np.inf))

    def end_of(self, role: str) -> int:
        return int(self.rows["role"].isin(ROLES[: ROLES.index(role) + 1]).sum())

    def coefficient_slices(self) -> list[slice]:
        first, last = splines.ranges([area.size for area in self.areas])
        return [slice(start - 1, stop) for start, stop in zip(first, last, strict=True)]

    def places(self) -> dict[str, list[str]]:
        by_row, by_series = places(self.rows), places(self.series)
        return (
            dict.fromkeys(("log_observed", "weight", "is_inside", "shortfall"), by_row)
            | dict.fromkeys(("series_level_bias", "series_slope_bias"), by_series)
            | {"log_smoothing_sd": [f"area {area.area}" for area in self.areas]}
        )

    def data(self, form: Form) -> dict[str, Any]:
        matrices = [area.matrix(area.rows["year"].to_numpy()) for area in self.areas]
        data = splines.layout(matrices, 2, self.rows.index.to_numpy()) | self._observation_data()
        data["n_areas"] = len(self.areas)
        data["variance_scale"] = np.concatenate([area.variance_scale for area in self.areas])
        sizes = [area.size for area in self.areas]
        if form == "blocked":
            data["penalty"] = np.zeros(len(data["variance_scale"]))
            lines = [splines.level_and_slope_weights(size) for size in sizes]
            data["level_weight"], data["slope_weight"] = np.hstack(lines)
            rough = [
                line[0] @ area.rough_curve for line, area in zip(lines, self.areas, strict=True)
            ]
            data["level_anchor"] = np.clip(rough, *self.level_limits) + _LEVEL_ANCHOR_VARIANCE
            data["slope_anchor"] = np.zeros(len(sizes))
        else:
            data |= splines.published_terms(sizes) | {"lowest_level": np.exp(self.level_limits[0])}
            if (self.rows["role"] == "bounds").any():
                data["is_inside"] = np.where(self.rows["role"] == "bounds", 1, np.nan)
        if self.fixed is not None:
            data |= self._country_data(self.fixed, form, data)
        return data

    def _observation_data(self) -> dict[str, Any]:
        rows = self.rows
        groups = self.hyperparameters.get("nonsampling_sd") or []
        dhs_prior = DHS_LEVEL_PRIOR.get(self.indicator, DIFFUSE_LEVEL_PRIOR)
        priors = [
            dhs_prior if t == source_types.DHS_DIRECT else DIFFUSE_LEVEL_PRIOR for t in self.types
        ]
        return {f"end_of_{role}": self.end_of(role) for role in ROLES} | {
            "log_observed": np.log(rows["value"].to_numpy()),
            "sampling_variance": rows["sampling_variance"].to_numpy(),
            "recall": rows["recall"].to_numpy(),
            "minimum_completeness": rows["minimum_completeness"].to_numpy(),
            "maximum_completeness": rows["maximum_completeness"].to_numpy(),
            "completeness_group": self.completeness_groups,
            "n_completeness": int(self.completeness_groups.max()),
            "area": rows["area_number"].to_numpy() + 1,
            "series": rows["series_number"].to_numpy() + 1,
            "source_type": numbered(rows["source_type"], self.types),
            "error_group": numbered(rows["error_group"], groups),
            "series_type": numbered(self.series["source_type"], self.types),
            "n_series": len(self.series),
            "n_types": len(self.types),
            "n_repeated_types": len(self.hyperparameters.get("level_bias_sd") or []),
            "n_error_groups": len(groups),
            "n_trend_areas": len(self.areas) if (rows["role"] == "trend").any() else 0,
            "level_prior_mean": np.array([mean for mean, _ in priors]),
            "level_prior_sd": np.array([sd for _, sd in priors]),
        }

    def _country_data(self, fixed: Values, form: Form, data: dict[str, Any]) -> dict[str, Any]:
        given: dict[str, Any] = as_data(fixed, self.hyperparameters)
        if self.smoothing_sd is not None:
            given["log_smoothing_sd"] = np.log([self.smoothing_sd])
        if form == "blocked" and "slope_bias_sd" in given:
            given["log_unscaled_slope_sd"] = np.log(given.pop("slope_bias_sd"))
            given["log_slope_scale"] = np.zeros(data["n_repeated_types"])
        # A fixed level bias is the type's mean, and the type's spread joins the series' error.
        old = has_fixed_level(self.series).to_numpy()
        if old.any():
            spread = (
                self.rows["source_type"]
                .map(fixed["level_bias_sd"])
                .where(has_fixed_level(self.rows), 0)
            )
            given["sampling_variance"] = (
                data["sampling_variance"] + spread.to_numpy(dtype=float) ** 2
            )
            if form == "blocked":
                given["level_deviation"] = np.where(old, 0, np.nan)
            else:
                mean = given["level_bias_mean"][data["series_type"] - 1]
                given["series_level_bias"] = np.where(old, mean, np.nan)
        return given
