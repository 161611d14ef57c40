"""B3 on the logit of IMR / U5MR. Its rows carry `under_five`, the estimated U5MR at their dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.special import expit, logit

from pyb3.models import splines
from pyb3.models.b3.area import AreaDesign
from pyb3.models.b3.design import Design
from pyb3.models.b3.fit import CountryRun, monitors
from pyb3.models.b3.starts import data_model_starts
from pyb3.models.problem import ModelFile, Nodes, Problem, chain_starts
from pyb3.models.sampling import AreaFit, sample_area

_TYPICAL_SHARE = 0.8
_LOGISTIC_VARIANCE = np.pi**2 / 3


def infant_problem(design: Design, model: ModelFile, chains: int, seed: int) -> Problem:
    data = design.data("published") | {
        "log_under_five": np.log(design.rows["under_five"].to_numpy())
    }
    centres, rotations = zip(*(_approximate_posterior(area) for area in design.areas), strict=True)
    lines = [splines.level_and_slope_weights(area.size) for area in design.areas]
    if model.form == "blocked":
        data["level_weight"], data["slope_weight"] = np.hstack(lines)
        data |= {
            "centre": np.concatenate(centres),
            "rotation": splines.stacked_rows(list(rotations)),
        }
        data |= dict.fromkeys(("level_penalty", "slope_penalty"), np.zeros(len(lines)))
        data["penalty"] = np.zeros(data["last_difference"][-1])

    def starts(rng: np.random.Generator) -> dict[str, Any]:
        components = [rng.normal(size=len(centre)) for centre in centres]
        inits = data_model_starts(design, data, False, rng)
        if model.form == "blocked":
            return inits | {"component": np.concatenate(components)}
        curves = [c + r @ z for c, r, z in zip(centres, rotations, components, strict=True)]
        level, slope = np.array([line @ curve for line, curve in zip(lines, curves, strict=True)]).T
        inits["second_difference"] = np.concatenate([np.diff(curve, 2) for curve in curves])
        return inits | {"level_share": np.clip(expit(level), 0.02, 0.999), "slope": slope}

    inits = chain_starts(starts, data, chains, seed, *design.name)
    return Problem(model, data, inits, monitors(design), design.places())


def _approximate_posterior(area: AreaDesign) -> tuple[np.ndarray, np.ndarray]:
    """The mode by Gauss-Newton, and axes along which the posterior is close to independent.

    The axes diagonalise both the data's precision and the penalty, so they serve at any smoothing.
    """
    basis = area.matrix(area.rows["year"].to_numpy())
    observed = np.log(area.rows["value"] / area.rows["under_five"]).to_numpy()
    level = splines.level_and_slope_weights(area.size)[0]
    prior = area.rough_penalty + np.outer(level, level) / _LOGISTIC_VARIANCE
    mode = np.full(area.size, logit(_TYPICAL_SHARE))
    for _ in range(50):
        share = expit(basis @ mode)
        gradient = basis * (1 - share)[:, None]
        weighted = gradient.T * area.rough_precision
        precision = weighted @ gradient + prior
        step = np.linalg.solve(precision, weighted @ (observed - np.log(share)) - prior @ mode)
        mode += step / max(2, np.abs(step).max())
    second = splines.differences(area.size, 2)
    return mode, eigh(second.T @ second, precision)[1]


@dataclass(frozen=True)
class InfantRun(CountryRun):
    def fit(self) -> AreaFit:
        problem = infant_problem(self.design, self.model, self.sampling.chains, self.seed)
        return sample_area(problem, self.sampling, self._curves, ("logit_share",), _level_inside)

    def _curves(self, nodes: Nodes) -> Nodes:
        return nodes | {"logit_share": self.spline(nodes, self.years, self.pooling_weight)}


def _level_inside(nodes: Nodes) -> np.ndarray:
    coefficients = nodes["coefficient"]
    return coefficients @ splines.level_and_slope_weights(coefficients.shape[-1])[0] > logit(0.01)
