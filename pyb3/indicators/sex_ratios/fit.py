"""The country run of the sex-ratio model, ratios for areas without data, and excess mortality."""

from dataclasses import dataclass

import numpy as np

from pyb3.config import Sampling
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.problem import ModelFile, Nodes
from pyb3.fitting.sampling import AreaFit, sample_area
from pyb3.indicators.sex_ratios.design import SexArea, SexDesign
from pyb3.indicators.sex_ratios.expected import HIGHEST_AREA_LEVEL, expected_log_ratio
from pyb3.inputs.observations.sexes import MALE_SHARE_OF_BIRTHS
from pyb3.seeds import generator


@dataclass(frozen=True)
class SexRun:
    design: SexDesign
    model: ModelFile
    sampling: Sampling
    seed: int

    def fit(self) -> AreaFit:
        problem = self.design.problem(self.model, self.sampling.chains, self.seed)
        return sample_area(problem, self.sampling, self._curves, ("imr", "4q1"), _levels_inside)

    def rough_curves(self) -> Nodes:
        (area,), fixed = self.design.areas, self.design.fixed or {}
        return ratios_without_data(area, fixed, self.sampling, self.seed)

    def _curves(self, nodes: Nodes) -> Nodes:
        (area,), fixed = self.design.areas, self.design.fixed or {}
        shape = nodes["area_level"].shape[:2]
        rng = generator(self.seed, "sex", area.area, "other years")
        paths = _fluctuations(fixed, shape, len(area.years), rng)
        # Move free paths onto the sampled years, which draws the others given those.
        seen = area.observed_positions
        correlation = fixed["autocorrelation"] ** np.abs(seen[:, None] - np.arange(len(area.years)))
        sampled = nodes["fluctuation"].reshape(*shape, -1, 2).swapaxes(-1, -2)
        paths += (sampled - paths[..., seen]) @ np.linalg.solve(correlation[:, seen], correlation)
        return _ratios(area, fixed, nodes["area_level"].reshape(*shape, 2, 1) + paths)


def _levels_inside(nodes: Nodes) -> np.ndarray:
    levels = nodes["area_level"]
    return (levels.reshape(*levels.shape[:2], -1) < HIGHEST_AREA_LEVEL).all(axis=-1)


def ratios_without_data(area: SexArea, fixed: Values, sampling: Sampling, seed: int) -> Nodes:
    rng = generator(seed, "sex", area.area, "no data")
    shape = (sampling.chains, sampling.draws)
    scale = np.array([[fixed["level_sd"][age]] for age in ("imr", "4q1")])
    levels = np.full((*shape, 2, 1), np.inf)
    while (outside := levels >= HIGHEST_AREA_LEVEL).any():
        levels[outside] = (scale * rng.standard_t(3, levels.shape))[outside]
    return _ratios(area, fixed, levels + _fluctuations(fixed, shape, len(area.years), rng))


def _fluctuations(
    fixed: Values, shape: tuple[int, ...], years: int, rng: np.random.Generator
) -> np.ndarray:
    """Stationary AR(1) paths: chain by draw by age by year."""
    rho = fixed["autocorrelation"]
    paths = rng.normal(0, fixed["innovation_sd"], (years, *shape, 2))
    paths[0] /= np.sqrt(1 - rho**2)
    for year in range(1, years):
        paths[year] += rho * paths[year - 1]
    return np.moveaxis(paths, 0, -1)


def _ratios(area: SexArea, fixed: Values, log_multipliers: np.ndarray) -> Nodes:
    return {
        name: np.exp(
            expected_log_ratio(fixed, age, area.probabilities[:, age]) + log_multipliers[:, :, age]
        )
        for age, name in enumerate(("imr", "4q1"))
    }


def expected_female(male: np.ndarray, fixed: Values, age: int) -> np.ndarray:
    """The female probability q for which male / q is the ratio expected at their joint level."""
    grid = np.geomspace(1e-4, 0.99, 400)
    female = grid / 1.15
    for _ in range(20):  # W changes slowly with the level, so this settles quickly
        both = MALE_SHARE_OF_BIRTHS * grid + (1 - MALE_SHARE_OF_BIRTHS) * female
        female = grid / np.exp(expected_log_ratio(fixed, age, both))
    return male * np.interp(male, grid, female / grid)
