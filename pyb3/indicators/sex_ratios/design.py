"""Areas laid end to end, as the data and starting values that the sex-ratio model files take."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pyb3.demography.splits import log_under_five_ratio
from pyb3.fitting import splines
from pyb3.fitting.hyperparameters import Labels, Values, as_data
from pyb3.fitting.problem import ModelFile, Native, Nodes, Problem, chain_starts, numbered
from pyb3.indicators.sex_ratios.expected import LINE_LIMITS, LevelBasis, fitted_bases
from pyb3.indicators.sex_ratios.native import SexChain
from pyb3.indicators.sex_ratios.ratios import AGES
from pyb3.inputs.observations.table import places

_LEVEL_PRIOR_SCALES = (0.03, 0.04)
_TYPICAL_LOG_RATIOS = np.array([0.18, 0.08])  # where the under-five ratio is made linear


@dataclass(frozen=True)
class SexArea:
    area: str
    rows: pd.DataFrame  # from observed_ratios, dated within `years`; may be empty
    years: np.ndarray
    probabilities: np.ndarray  # both sexes' median 1q0 and 4q1, year by age

    @property
    def has_ratios_by_age(self) -> bool:
        """Without them, the split between infants and ages 1-4 is the priors', and no finding."""
        return bool((self.rows["indicator"] != "u5mr").any())

    @property
    def row_positions(self) -> np.ndarray:
        return (self.rows["year"].to_numpy() // 1 - self.years[0] // 1).astype(int)

    @property
    def observed_positions(self) -> np.ndarray:
        return np.unique(self.row_positions)


@dataclass(frozen=True)
class SexDesign:
    """One area for a country run, with `fixed` hyperparameters; or many for a global run."""

    areas: Sequence[SexArea]
    fixed: Values | None = None

    @cached_property
    def rows(self) -> pd.DataFrame:
        """All observations, those under five last, with the number of their state from 1."""
        first = splines.ranges([len(area.observed_positions) for area in self.areas])[0]
        rows = pd.concat(
            area.rows.assign(
                state=start + np.searchsorted(area.observed_positions, area.row_positions)
            )
            for area, start in zip(self.areas, first, strict=True)
        )
        return rows.sort_values("indicator", key=lambda age: age == "u5mr", kind="stable")

    @cached_property
    def probabilities(self) -> np.ndarray:
        """1q0 and 4q1 in each state."""
        return np.vstack([area.probabilities[area.observed_positions] for area in self.areas])

    @cached_property
    def bases(self) -> list[LevelBasis]:
        if self.fixed:
            return fitted_bases(self.fixed)
        observed = self.probabilities[self.rows["state"].to_numpy() - 1]
        return [LevelBasis.for_probabilities(column) for column in observed.T]

    @cached_property
    def hyperparameters(self) -> Labels:
        nodes: dict[str, Sequence[str] | None] = {"level_sd": AGES[:2]}
        nodes |= dict.fromkeys(("smoothing_sd", "autocorrelation", "innovation_sd"))
        if (self.rows["indicator"] == "u5mr").any():
            nodes["degrees_of_freedom"] = None
        if groups := sorted(set(self.rows["error_group"]) - {""}):
            nodes["nonsampling_sd"] = groups
        return nodes

    def problem(self, model: ModelFile, chains: int, seed: int) -> Problem:
        data = self._data(model)
        name = "" if self.fixed is None else self.areas[0].area
        inits = chain_starts(
            lambda rng: self._starts(data, model, rng), data, chains, seed, "sex", name
        )
        monitors = (
            ["area_level", "fluctuation"] if self.fixed else ["coefficient", *self.hyperparameters]
        )
        native = None if self.fixed else Native(SexChain)
        return Problem(model, data, inits, monitors, {"log_observed": places(self.rows)}, native)

    def inside_limits(self, nodes: Nodes) -> np.ndarray:
        """The limits of the uniform priors on W's level and slope, for each draw."""
        inside = np.ones(nodes["coefficient"].shape[:2], dtype=bool)
        for part in np.split(nodes["coefficient"], [self.bases[0].size], axis=-1):
            line = part @ splines.level_and_slope_weights(part.shape[-1]).T
            inside &= ((LINE_LIMITS[:, 0] < line) & (line < LINE_LIMITS[:, 1])).all(axis=-1)
        return inside

    def _data(self, model: ModelFile) -> dict[str, Any]:
        rows, states = self.rows, len(self.probabilities)
        counts = [len(area.observed_positions) for area in self.areas]
        groups = self.hyperparameters.get("nonsampling_sd") or []
        data = splines.layout(
            [b.matrix(q) for b, q in zip(self.bases, self.probabilities.T, strict=True)], 2
        )
        data["first_basis"] = data["first_basis"].reshape(2, states).T
        data["basis"] = data["basis"].reshape(2, states, 4).swapaxes(0, 1)
        data["first_state"], data["last_state"] = splines.ranges(counts)
        data |= {
            "n_areas": len(self.areas),
            "area": np.repeat(np.arange(len(counts)) + 1, counts),
            "gap": np.concatenate([np.diff(a.observed_positions, prepend=0) for a in self.areas]),
            "level_prior_scale": np.array(_LEVEL_PRIOR_SCALES),
            "n_observations": len(rows),
            "end_of_normal": int((rows["indicator"] != "u5mr").sum()),
            "state": rows["state"].to_numpy(),
            "log_observed": rows["log_observed"].to_numpy(),
            "sampling_variance": rows["sampling_variance"].to_numpy(),
            "error_group": numbered(rows["error_group"], groups),
            "n_error_groups": len(groups),
        }
        if model.form == "blocked":
            data["penalty"] = np.zeros((states, 2))
            data["end_of_weights"] = data["n_observations" if self.fixed else "end_of_normal"]
            data["smoothing_penalty"] = np.zeros(data["last_difference"][-1])
            data["share"], data["offset"] = self._linear_terms()
        else:
            data |= splines.published_terms([basis.size for basis in self.bases])
            data |= {"probability": self.probabilities, "age": numbered(rows["indicator"], AGES)}
        return data | (self._country_data(self.fixed, model) if self.fixed else {})

    def _linear_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Each observed log ratio as offset + share . (log S1, log S4)."""
        q1, q4 = self.probabilities[self.rows["state"].to_numpy() - 1].T
        centre, step = _TYPICAL_LOG_RATIOS, 0.05

        def under_five(shift: np.ndarray) -> np.ndarray:
            return log_under_five_ratio(q1, q4, *(centre + shift))

        share = np.column_stack(
            [(under_five(s) - under_five(-s)) / (2 * step) for s in step * np.eye(2)]
        )
        offset = under_five(np.zeros(2)) - share @ centre
        for position, age in enumerate(AGES[:2]):
            is_age = (self.rows["indicator"] == age).to_numpy()
            share[is_age], offset[is_age] = np.eye(2)[position], 0
        return share, offset

    def _country_data(self, fixed: Values, model: ModelFile) -> dict[str, Any]:
        given: dict[str, Any] = as_data(fixed, self.hyperparameters)
        precision = given.pop("level_sd") ** -2
        coefficients = np.array(fixed["coefficient"])
        if model.form == "blocked":
            given["log_unscaled_sd"] = np.log(given.pop("innovation_sd"))
            scales = {"log_level_scale": np.zeros(2), "log_fluctuation_scale": 0}
            return given | scales | {"unscaled_precision": precision, "coefficient": coefficients}
        parts = np.split(coefficients, [self.bases[0].size])
        level, slope = np.array([splines.level_and_slope_weights(len(p)) @ p for p in parts]).T
        second = np.concatenate([np.diff(part, 2) for part in parts])
        return given | {
            "level_precision": precision,
            "level": level,
            "slope": slope,
            "second_difference": second,
        }

    def _starts(
        self, data: dict[str, Any], model: ModelFile, rng: np.random.Generator
    ) -> dict[str, Any]:
        levels = rng.normal(0, 0.03, (data["n_areas"], 2))
        states = rng.normal(0, 0.01, self.probabilities.shape)
        precision, innovation_sd = rng.uniform(0.02, 0.05, 2) ** -2, rng.uniform(0.005, 0.02, 1)
        mean_ratios = _TYPICAL_LOG_RATIOS + rng.normal(0, 0.01, 2)
        inits = {
            "autocorrelation": rng.uniform(0.8, 0.97, 1),
            "smoothing_sd": rng.uniform(0.005, 0.03, 1),
            "degrees_of_freedom": rng.uniform(15, 50, 1),
            "nonsampling_sd": rng.uniform(0.01, 0.06, data["n_error_groups"]),
        }
        if model.form == "published":
            inits |= {"level": mean_ratios, "area_level": levels, "fluctuation": states}
            return inits | {"level_precision": precision, "innovation_sd": innovation_sd}
        # Rough starts, so that an sd that is updated before the block does not collapse.
        coefficients = np.repeat(mean_ratios, [basis.size for basis in self.bases])
        inits |= {
            "coefficient": rng.normal(coefficients, 0.005),
            "unscaled_level": levels,
            "unscaled": states,
        }
        return inits | {"unscaled_precision": precision, "log_unscaled_sd": np.log(innovation_sd)}
