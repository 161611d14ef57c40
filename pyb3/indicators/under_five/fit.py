"""The global run and the country run of B3."""

from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from pyb3.config import Sampling
from pyb3.fitting.original.model_file import OriginalModel
from pyb3.fitting.problem import ModelFile, Native, Nodes, Problem, chain_starts, shipped_model
from pyb3.fitting.sampling import AreaFit, UnevenWeightsError, sample_area
from pyb3.fitting.splines import KNOT_SPACING, level_and_slope_weights
from pyb3.indicators.under_five.area import AreaDesign
from pyb3.indicators.under_five.design import SLOPE_LIMITS, Design
from pyb3.indicators.under_five.native import B3Chain
from pyb3.indicators.under_five.original.problem import original_problem, own_nodes
from pyb3.indicators.under_five.projection import held_constant, project
from pyb3.indicators.under_five.starts import starting_values
from pyb3.seeds import generator

HIGHEST_RATE = 999.0
SERIES_BIASES = ("series_level_bias", "series_slope_bias")


def b3_problem(design: Design, model: ModelFile, chains: int, seed: int) -> Problem:
    if isinstance(model, OriginalModel):
        published = b3_problem(design, shipped_model("b3", "published"), chains, seed)
        return original_problem(design, model, published)
    data = design.data(model.form)
    starts = partial(starting_values, design, data, model.form)
    inits = chain_starts(starts, data, chains, seed, *design.name)
    native = None
    if design.fixed is None and design.is_without_incomplete_data:
        within = np.array([not is_outside_prior(design, area) for area in design.areas])
        native = Native(B3Chain, {"level_limits": design.level_limits, "is_within_prior": within})
    return Problem(model, data, inits, monitors(design), design.places(), native)


def is_outside_prior(design: Design, area: AreaDesign) -> bool:
    """Whether the area's data call for a level or a slope that the paper's priors rule out."""
    level, slope = level_and_slope_weights(area.size) @ area.rough_curve
    (low, high), (steepest_fall, steepest_rise) = design.level_limits, SLOPE_LIMITS
    return not (low < level < high and steepest_fall < slope / KNOT_SPACING < steepest_rise)


def monitors(design: Design) -> list[str]:
    if design.fixed is None:
        return ["coefficient", *design.hyperparameters]
    return ["coefficient", "log_smoothing_sd", *(SERIES_BIASES if len(design.series) else ())]


@dataclass(frozen=True)
class CountryRun:
    """Everything that determines one area's fit."""

    design: Design
    constant_from: float | None
    model: ModelFile
    years: np.ndarray
    pooling_weight: float
    sampling: Sampling
    seed: int

    watched: ClassVar[str] = "rate"

    def fit(self) -> AreaFit:
        run = self._with_smoothing_settled()
        weigh = run._weights if self.model.form == "blocked" else None
        try:
            return sample_area(run._problem(), self.sampling, run._read, (self.watched,), weigh)
        except UnevenWeightsError:
            if self.model.edited:
                raise
            return replace(run, model=shipped_model(self.model.name, "published")).fit()

    def rough_curves(self) -> Nodes:
        nodes = {"coefficient": self._rough_coefficients(), "log_smoothing_sd": np.array([-10.0])}
        nodes |= dict.fromkeys(SERIES_BIASES, np.zeros(len(self.design.series)))
        shape = (self.sampling.chains, self.sampling.draws, 1)
        return self._curves({name: np.tile(values, shape) for name, values in nodes.items()})

    def _rough_coefficients(self) -> np.ndarray:
        return self.design.areas[0].rough_curve

    def _problem(self) -> Problem:
        return b3_problem(self.design, self.model, self.sampling.chains, self.seed)

    def _read(self, nodes: Nodes) -> Nodes:
        is_original = isinstance(self.model, OriginalModel)
        return self._curves(own_nodes(self.design, nodes) if is_original else nodes)

    def _weights(self, nodes: Nodes) -> np.ndarray:
        return self.design.prior_weights(nodes)

    def spline(self, nodes: Nodes, years: np.ndarray, weight: float) -> np.ndarray:
        """Draws of the spline at any years, projected with this pooling weight."""
        (area,), fixed = self.design.areas, self.design.fixed or {}
        return project(
            nodes["coefficient"] @ area.merging.T,
            np.exp(nodes["log_smoothing_sd"][..., 0]),
            area.basis,
            years,
            weight=weight,
            pooling_mean=fixed["pooling_mean"],
            pooling_sd=fixed["pooling_sd"],
            rng=generator(self.seed, self.design.indicator, area.area, "projection"),
        )

    def _curves(self, nodes: Nodes) -> Nodes:
        log_rates = self.spline(nodes, self.years, self.pooling_weight)
        if self.constant_from is not None:
            log_rates = held_constant(log_rates, self.years, self.constant_from)
        # The floor keeps a far extrapolation from underflowing to a rate of 0.
        return nodes | {"rate": np.exp(np.clip(log_rates, -10, np.log(HIGHEST_RATE)))}

    def _with_smoothing_settled(self) -> "CountryRun":
        """Changing the smoothing of a period holds sigma_c at its median without the change."""
        (area,) = self.design.areas
        if self.design.smoothing_sd is not None or (area.variance_scale == 1).all():
            return self
        plain = replace(area, variance_scale=np.ones_like(area.variance_scale))
        model = self.model
        if isinstance(model, OriginalModel) and "a0" in model.names:  # it cannot estimate sigma_c
            model = shipped_model(model.name, "blocked")
        fit = replace(self, design=replace(self.design, areas=[plain]), model=model).fit()
        median = float(np.exp(np.median(fit.curves["log_smoothing_sd"])))
        return replace(self, design=replace(self.design, smoothing_sd=median))
