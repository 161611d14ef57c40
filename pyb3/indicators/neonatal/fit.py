"""The country run of the neonatal model, and curves for areas without data."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pyb3.config import Sampling
from pyb3.fitting.hyperparameters import Values
from pyb3.fitting.innovations import with_innovations
from pyb3.fitting.problem import ModelFile, Nodes
from pyb3.fitting.sampling import AreaFit, sample_area
from pyb3.fitting.splines import SplineBasis
from pyb3.indicators.neonatal.design import NeonatalArea, NeonatalDesign, expected_log_ratio
from pyb3.seeds import generator

# Keeps a far draw apart from 0 and from U5MR in single precision.
_SHARE_LIMITS = (1e-4, 0.995)


@dataclass(frozen=True)
class NeonatalRun:
    design: NeonatalDesign
    model: ModelFile
    sampling: Sampling
    seed: int

    def fit(self) -> AreaFit:
        problem = self.design.problem(self.model, self.sampling.chains, self.seed)
        return sample_area(problem, self.sampling, self._curves, ("share",))

    def rough_curves(self) -> Nodes:
        (area,), fixed = self.design.areas, self.design.fixed or {}
        return {"share": share_without_data(area, fixed, self.sampling, self.seed)}

    def _curves(self, nodes: Nodes) -> Nodes:
        (area,) = self.design.areas
        step_sd = np.exp(nodes["log_step_variance"] / 2)
        rng = generator(self.seed, "nmr", area.area, "projection")
        multiplier = _walked_on(nodes["coefficient"], step_sd, area.basis, area.years, rng)
        return {
            "share": _share(area, multiplier, self.design.fixed or {}),
            "level": nodes["coefficient"].mean(axis=-1, keepdims=True),
        }


def share_without_data(
    area: NeonatalArea, fixed: Values, sampling: Sampling, seed: int
) -> np.ndarray:
    """NMR / U5MR from the prior: a level, and a random walk with the global smoothing."""
    rng = generator(seed, "nmr", area.area, "no data")
    shape = (sampling.chains, sampling.draws)
    name = "log_step_variance" if "log_step_variance" in fixed else "smoothing_mean"
    step_sd = np.exp(fixed[name] / 2)
    basis = SplineBasis.for_years(area.years[0], area.years[-1])
    walk = np.cumsum(rng.normal(0, step_sd, (*shape, basis.size)), axis=-1)
    level = rng.normal(0, fixed["level_sd"], (*shape, 1))
    coefficients = level + walk - walk.mean(axis=-1, keepdims=True)
    return _share(area, coefficients @ basis.matrix(area.years).T, fixed).astype(np.float32)


def _share(area: NeonatalArea, log_multiplier: np.ndarray, fixed: Values) -> np.ndarray:
    return np.clip(
        expit(expected_log_ratio(area.under_five, fixed) + log_multiplier), *_SHARE_LIMITS
    )


def _walked_on(
    coefficients: np.ndarray,
    step_sd: np.ndarray,
    basis: SplineBasis,
    years: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """The spline at `years`, with the random walk continued at both ends (appendix A.4)."""
    extended, before, after = basis.reaching(years[0], years[-1])
    matrix = extended.matrix(years)
    means = np.pad(coefficients, ((0, 0), (0, 0), (before, after)), "edge") @ matrix.T
    # A step moves every coefficient from its own to that end.
    earlier = matrix[:, :before].cumsum(axis=1)[:, ::-1]
    later = matrix[:, ::-1][:, :after].cumsum(axis=1)[:, ::-1]
    scores = np.moveaxis(rng.normal(size=(before + after, *coefficients.shape[:2])), 0, -1)
    sds = np.broadcast_to(step_sd, scores.shape)
    return with_innovations(means, np.hstack([earlier, later]), sds, scores)
