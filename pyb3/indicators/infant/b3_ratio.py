"""B3 on the logit of IMR / U5MR. Its rows carry `under_five`, the estimated U5MR at their dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, logit

from pyb3.fitting import splines
from pyb3.fitting.original.model_file import OriginalModel
from pyb3.fitting.problem import ModelFile, Native, Nodes, Problem, chain_starts, shipped_model
from pyb3.indicators.infant.native import LOWEST_SHARE, InfantChain
from pyb3.indicators.under_five.area import NO_MINIMUM_COMPLETENESS, AreaDesign
from pyb3.indicators.under_five.design import Design
from pyb3.indicators.under_five.fit import CountryRun, monitors
from pyb3.indicators.under_five.original.problem import original_problem
from pyb3.indicators.under_five.starts import bound_starts, data_model_starts, spline_at_rows
from pyb3.inputs.observations.flags import COMPLETENESS, misses_deaths

_TYPICAL_SHARE = 0.8
_LOGISTIC_VARIANCE = np.pi**2 / 3
_MISSED_DEATHS_SD = 2  # so that rows which miss deaths hardly move the rough fit


def infant_problem(design: Design, model: ModelFile, chains: int, seed: int) -> Problem:
    if isinstance(model, OriginalModel):
        published = infant_problem(design, shipped_model("infant", "published"), chains, seed)
        return original_problem(design, model, published)
    data = design.data(model.form) | {
        "log_under_five": np.log(design.rows["under_five"].to_numpy())
    }
    modes = [_rough_mode(area) for area in design.areas]
    lines = [splines.level_and_slope_weights(area.size) for area in design.areas]
    is_blocked = model.form == "blocked"
    if is_blocked:
        rough = spline_at_rows(data, modes)
        data["tangent_slope"] = expit(-rough)
        data["tangent_intercept"] = np.log(expit(rough)) - expit(-rough) * rough
        data |= dict.fromkeys(("level_penalty", "slope_penalty"), np.zeros(len(modes)))

    def starts(rng: np.random.Generator) -> dict[str, Any]:
        curves = [mode + rng.normal(0, 0.1) + rng.normal(0, 0.01, len(mode)) for mode in modes]
        inits = data_model_starts(design, data, is_blocked, rng)
        if is_blocked:
            return inits | {"coefficient": np.concatenate(curves)}
        level, slope = np.array([line @ curve for line, curve in zip(lines, curves, strict=True)]).T
        inits["second_difference"] = np.concatenate([np.diff(curve, 2) for curve in curves])
        share = np.clip(expit(level), 0.02, 0.999)
        if "is_inside" in data:
            moved = [own + shift for own, shift in zip(curves, logit(share) - level, strict=True)]
            log_rates = data["log_under_five"] + log_expit(spline_at_rows(data, moved))
            inits["lower_bound"] = bound_starts(design, log_rates, inits["completeness"])
        return inits | {"level_share": share, "slope": slope}

    inits = chain_starts(starts, data, chains, seed, *design.name)
    weights = ["log_weight"] if is_blocked and design.fixed else []
    is_native = design.fixed is None and design.is_without_incomplete_data
    native = Native(InfantChain) if is_native else None
    return Problem(model, data, inits, monitors(design) + weights, design.places(), native)


def _rough_mode(area: AreaDesign) -> np.ndarray:
    """The coefficients by penalised Gauss-Newton, at a typical smoothing."""
    basis = area.matrix(area.rows["year"].to_numpy())
    observed = np.log(area.rows["value"] / area.rows["under_five"]).to_numpy()
    level = splines.level_and_slope_weights(area.size)[0]
    prior = area.rough_penalty + np.outer(level, level) / _LOGISTIC_VARIANCE
    # Bounds on both sides count as their middle. Other rows that miss deaths show no level.
    least, most = np.log(area.rows[list(COMPLETENESS)].to_numpy(float)).T
    is_held = (least > np.log(NO_MINIMUM_COMPLETENESS)) & ~area.rows["has_bias"].to_numpy()
    observed = observed - is_held * (least + most) / 2
    is_low = misses_deaths(area.rows).to_numpy()
    spread = np.where(is_held, (most - least) ** 2 / 12, _MISSED_DEATHS_SD**2)
    precision = np.where(is_low, 1 / (1 / area.rough_precision + spread), area.rough_precision)
    mode = np.full(area.size, logit(_TYPICAL_SHARE))
    for _ in range(50):
        share = expit(basis @ mode)
        gradient = basis * (1 - share)[:, None]
        weighted = gradient.T * precision
        pull = weighted @ (observed - np.log(share)) - prior @ mode
        step = np.linalg.solve(weighted @ gradient + prior, pull)
        mode += step / max(2, np.abs(step).max())
    return mode


@dataclass(frozen=True)
class InfantRun(CountryRun):
    watched = "logit_share"

    def _rough_coefficients(self) -> np.ndarray:
        return _rough_mode(self.design.areas[0])

    def _problem(self) -> Problem:
        return infant_problem(self.design, self.model, self.sampling.chains, self.seed)

    def _weights(self, nodes: Nodes) -> np.ndarray:
        coefficients, log_weights = nodes["coefficient"], nodes["log_weight"][..., 0]
        level = coefficients @ splines.level_and_slope_weights(coefficients.shape[-1])[0]
        return np.exp(log_weights - log_weights.max()) * (level > logit(LOWEST_SHARE))

    def _curves(self, nodes: Nodes) -> Nodes:
        return nodes | {"logit_share": self.spline(nodes, self.years, self.pooling_weight)}
