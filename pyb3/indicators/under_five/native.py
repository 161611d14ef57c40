"""The global run of b3_published.jags, for the native sampler. It takes the data of b3.jags."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from pyb3.fitting.native.chain import Chain, beyond
from pyb3.fitting.native.effects import Effects, Normal, combination, rows_from
from pyb3.fitting.native.moves import Errors, Smoothing
from pyb3.fitting.splines import KNOT_SPACING
from pyb3.indicators.under_five.design import SLOPE_LIMITS

_SMOOTHING = Smoothing("log_smoothing_sd", -8, 7, mean_prior=(-3, 10), largest_spread=5)
_SLOPE_MEAN_PRIOR_SD, _LARGEST_BIAS_SD = 0.02, 5
# Where a quadratic departs least from its line, as shares of a curve's length.
_ANCHOR_PLACES = np.array([0.21, 0.79])


class B3Chain(Chain):
    """The effects are the spline coefficients, and each series' deviations from its type's means.

    The prior of a curve's level and slope is not normal. So two weak observations of each curve,
    its anchors, stand in for it, and each move of the curves is accepted by `_excess`.
    """

    anchor_variance = 8.0

    def __init__(self, data: Mapping[str, Any], state: Mapping[str, Any]) -> None:
        super().__init__(data, state)
        first, count = data["first_coefficient"] - 1, data["end_of_surveys"]
        sizes = data["last_coefficient"] - first
        self.first, self.area = first, np.repeat(np.arange(len(sizes)), sizes)
        self.differences, self.type = sizes - 2, data["series_type"] - 1
        self.anchored = (first[:, None] + np.round(_ANCHOR_PLACES * (sizes[:, None] - 1))).astype(
            int
        )
        basis, observed, anchors = self._curve_rows()
        self.anchors = anchors[:, None]
        self.response = np.concatenate([observed, np.repeat(anchors, 2)])
        self.errors = Errors(
            data["sampling_variance"],
            data["error_group"],
            data["end_of_normal"],
            largest_sd=0.5,
            degrees_of_freedom=(2, 30),
        )

        # The rows are the observations, then the anchors.
        width = len(self.area)
        self.of_curves = sparse.vstack(
            [
                rows_from(data["first_basis"] - 1, basis, width),
                rows_from(self.anchored.ravel(), np.ones(1), width),
            ],
            format="csr",
        )
        self.repeated = np.arange(data["end_of_registration"], data["end_of_repeated"])
        series, recall = data["series"][self.repeated] - 1, data["recall"][self.repeated]
        lines = rows_from(2 * series, np.column_stack([recall * 0 + 1, recall]), 2 * len(self.type))
        into_rows = rows_from(self.repeated, np.ones(1), len(self.response)).T
        self.of_series = sparse.csr_array(into_rows @ lines)
        self.of_means = np.zeros((len(self.response), data["n_types"] + data["n_repeated_types"]))
        surveys = np.arange(data["end_of_registration"], count)
        self.of_means[surveys, data["source_type"][surveys] - 1] = 1
        self.of_means[self.repeated, data["n_types"] + self.type[series]] = recall
        self.columns = np.column_stack([self.of_means, self.response])

        starts = np.flatnonzero(self.area[:-2] == self.area[2:])
        penalty = rows_from(starts, np.array([1, -2, 1]), width)
        deviations = sparse.eye_array(2 * len(self.type))
        area_of_series = np.zeros(len(self.type), dtype=int)
        area_of_series[series] = data["area"][self.repeated] - 1
        self.curves = Effects(self.of_curves, penalty, self.area)
        self.series = Effects(lines, deviations, np.repeat(self.type, 2)) if len(series) else None
        self.both = Effects(
            sparse.hstack([self.of_curves, self.of_series]),
            sparse.block_diag([penalty, deviations]),
            np.concatenate([self.area, np.repeat(area_of_series, 2)]),
        )

        self.errors.start(self)
        by_type = np.ones(data["n_repeated_types"])
        self.start(
            smoothing_mean=[-3.0],
            smoothing_spread=[1.0],
            level_bias_mean=data["level_prior_mean"],
            slope_bias_mean=0 * by_type,
            level_bias_sd=0.1 * by_type,
            slope_bias_sd=np.exp(self.nodes.get("log_unscaled_slope_sd", -5 * by_type)),
            deviation=np.zeros(2 * len(self.type)),
        )

    def _curve_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The four splines at each observation, its response, and each area's anchors' value."""
        return self.data["basis"], self.data["log_observed"], self.data["level_anchor"]

    def _line_prior(self, level: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """exp(lambda_0) and lambda_1 are uniform."""
        limits = beyond(level, *self.data["level_limits"]) + beyond(
            slope / KNOT_SPACING, *SLOPE_LIMITS
        )
        return level + limits

    def _excess(self, coefficient: np.ndarray) -> np.ndarray:
        """For each area, the log of the paper's prior over that of the anchors."""
        level, slope = (
            np.add.reduceat(self.data[weights] * coefficient, self.first)
            for weights in ("level_weight", "slope_weight")
        )
        gaps = coefficient[self.anchored] - self.anchors
        excess = self._line_prior(level, slope) + (gaps**2).sum(axis=1) / (2 * self.anchor_variance)
        return excess * self.data.get("is_within_prior", 1)

    def sweep(self) -> None:
        nodes, precision = self.nodes, self._precision()
        self._draw_everything_linear(precision)
        without_means = self.response - self.of_means @ self._means()
        self._update_smoothing(precision, without_means - self.of_series @ nodes["deviation"])
        without_curves = without_means - self.of_curves @ nodes["coefficient"]
        for _ in range(2):  # these mix the slowest, and cost the least
            self._update_bias_sds(self._precision()[self.repeated], without_curves[self.repeated])
            residuals = without_curves - self.of_series @ nodes["deviation"]
            self.errors.update(self, residuals[: -self.anchored.size])

    def _precision(self) -> np.ndarray:
        of_anchors = np.full(self.anchored.size, 1 / self.anchor_variance)
        return np.concatenate([self.errors.precision(self), of_anchors])

    def _means(self) -> np.ndarray:
        return np.concatenate([self.nodes["level_bias_mean"], self.nodes["slope_bias_mean"]])

    def _penalty_precision(self, log_smoothing_sd: np.ndarray) -> np.ndarray:
        return np.repeat(np.exp(-2 * log_smoothing_sd), self.differences)

    def _deviation_precision(self, level_sd: np.ndarray, slope_sd: np.ndarray) -> np.ndarray:
        return (np.column_stack([level_sd, slope_sd]) ** -2)[self.type].ravel()

    def _draw_everything_linear(self, precision: np.ndarray) -> None:
        """The mean biases with all areas integrated out, then each area's curve and series."""
        data, nodes, width = self.data, self.nodes, len(self.area)
        prior = np.concatenate(
            [
                self._penalty_precision(nodes["log_smoothing_sd"]),
                self._deviation_precision(nodes["level_bias_sd"], nodes["slope_bias_sd"]),
            ]
        )
        columns, means = self.columns, self._means()
        if self.sweeps % 2:  # the means cost the most, and mix well enough in every other sweep
            columns, means = columns @ combination(means), means[:0]
        posterior = self.both.given(precision, columns).under(prior)
        effects = np.concatenate([nodes["coefficient"], nodes["deviation"]])
        scores = posterior.scores(effects, combination(means))

        def excess(scores: np.ndarray, means: np.ndarray) -> np.ndarray:
            return self._excess(posterior.at(scores, combination(means))[:width])

        if means.size:
            slopes = np.ones(data["n_repeated_types"])
            weights = np.append(data["level_prior_sd"], _SLOPE_MEAN_PRIOR_SD * slopes) ** -2
            centres = np.append(data["level_prior_mean"], 0 * slopes)
            left = posterior.remaining()
            shared = Normal(left[:-1, :-1] + np.diag(weights), left[:-1, -1] + weights * centres)
            means = shared.at(
                self.refresh(
                    "means", shared.scores(means), lambda z: excess(scores, shared.at(z)).sum()
                )
            )
            nodes["level_bias_mean"], nodes["slope_bias_mean"] = np.split(means, [data["n_types"]])
        scores = self.refresh("areas", scores, lambda z: excess(z, means), self.both.group)
        effects = posterior.at(scores, combination(means))
        nodes["coefficient"], nodes["deviation"] = np.split(effects, [width])

    def _update_smoothing(self, precision: np.ndarray, response: np.ndarray) -> None:
        """A curve keeps its scores, so it moves with its sigma_c as if integrated out."""
        nodes, observed = self.nodes, self.curves.given(precision, response)
        start = nodes["log_smoothing_sd"]
        before = observed.under(self._penalty_precision(start))
        scores = before.scores(nodes["coefficient"])

        def log_evidence(log_sd: np.ndarray) -> np.ndarray:
            is_same = log_sd is start
            posterior = before if is_same else observed.under(self._penalty_precision(log_sd))
            constant = -self.differences * log_sd
            return posterior.log_evidence() + constant + self._excess(posterior.at(scores))

        _SMOOTHING.update(self, log_evidence)
        after = observed.under(self._penalty_precision(nodes["log_smoothing_sd"]))
        nodes["coefficient"] = after.at(scores)

    def _update_bias_sds(self, precision: np.ndarray, residuals: np.ndarray) -> None:
        """With the series' deviations integrated out, which frees a small sd."""
        if self.series is None:
            return
        nodes, observed = self.nodes, self.series.given(precision, residuals)
        counts, limits = np.bincount(self.type), (0, _LARGEST_BIAS_SD)

        def log_evidence(level_sd: np.ndarray, slope_sd: np.ndarray) -> np.ndarray:
            posterior = observed.under(self._deviation_precision(level_sd, slope_sd))
            return posterior.log_evidence() - counts * np.log(level_sd * slope_sd)

        known = self.walk(
            "level_bias_sd", lambda sd: log_evidence(sd, nodes["slope_bias_sd"]), limits
        )
        self.walk(
            "slope_bias_sd",
            lambda sd: log_evidence(nodes["level_bias_sd"], sd),
            limits,
            known=known,
        )
        prior = self._deviation_precision(nodes["level_bias_sd"], nodes["slope_bias_sd"])
        nodes["deviation"] = observed.under(prior).draw(self.rng)
