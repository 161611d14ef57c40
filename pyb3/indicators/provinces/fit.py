"""The joint fit of a nation's provinces: each one's rate over the nation's."""

from dataclasses import dataclass

import numpy as np

from pyb3.config import Sampling
from pyb3.fitting.problem import ModelFile, Nodes
from pyb3.fitting.sampling import AreaFit, sample_area
from pyb3.indicators.provinces.design import ProvincialDesign
from pyb3.seeds import generator

_FADING_YEARS = 10
_WATCHED_EVERY = 5  # years


@dataclass(frozen=True)
class ProvincialRun:
    """Everything that determines the fit. `shares` of births are by province and year."""

    design: ProvincialDesign
    years: np.ndarray
    shares: np.ndarray
    model: ModelFile
    sampling: Sampling
    seed: int

    def fit(self) -> AreaFit:
        problem = self.design.problem(self.model, self.sampling.chains, self.seed)
        return sample_area(problem, self.sampling, self._curves, ("watched",))

    def rough_curves(self) -> Nodes:
        return {"ratio": np.ones((self.sampling.chains, self.sampling.draws, *self.shares.shape))}

    def _curves(self, nodes: Nodes) -> Nodes:
        """`ratio` is chain by draw by province by year, and its mean over births is 1."""
        ratio = np.exp(self._departures(nodes))
        ratio /= (ratio * self.shares).sum(axis=2, keepdims=True)
        return {"ratio": ratio, "watched": ratio[..., ::-_WATCHED_EVERY]}

    def _departures(self, nodes: Nodes) -> np.ndarray:
        """Outside the data a province's slope fades, and a new one from the prior takes over."""
        design, level = self.design, nodes["province_level"]

        def drawn(node: str, *purpose: object) -> np.ndarray:
            rng = generator(self.seed, design.indicator, "provinces", *map(str, purpose))
            return (nodes[node] * rng.normal(size=level.shape))[..., None]

        inside = self.years.clip(*design.span)
        beyond = self.years - inside
        kept = np.sign(beyond) * _FADING_YEARS * -np.expm1(-np.abs(beyond) / _FADING_YEARS)
        line = level[..., None] + nodes["province_slope"][..., None] * (
            inside + kept - np.mean(design.span)
        )
        for side, later in (("before", beyond < 0), ("after", beyond > 0)):
            line += drawn("slope_sd", side) * (beyond - kept) * later
        basis, before, after = design.basis.reaching(self.years[0], self.years[-1])
        coefficients = [
            *(drawn("fluctuation_sd", k) for k in range(-before, 0)),
            nodes["fluctuation"],
            *(drawn("fluctuation_sd", k) for k in range(after)),
        ]
        return line + np.concatenate(coefficients, axis=-1) @ basis.matrix(self.years).T
