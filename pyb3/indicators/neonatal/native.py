"""The global run of neonatal_published.jags, for the native sampler, on neonatal.jags's data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from pyb3.fitting.native.chain import Chain
from pyb3.fitting.native.effects import Effects, Normal, Posterior, combination, rows_from
from pyb3.fitting.native.moves import Errors, Smoothing

_SMOOTHING = Smoothing("log_step_variance", -30, 16, mean_prior=(0, 100), largest_spread=40)
_PRIOR_VARIANCE, _LARGEST_SD, _HIGHEST_CUT_POINT = 100, 40, 500
_STILL = -16  # a log variance of steps below which no data could tell a curve from a constant


class NeonatalChain(Chain):
    """The effects are the running sums of each area's coefficients.

    The prior of the level, which is the mean of all coefficients, then touches the last sum alone.
    """

    def __init__(self, data: Mapping[str, Any], state: Mapping[str, Any]) -> None:
        super().__init__(data, state)
        last = data["last_coefficient"] - 1
        sizes = last + 2 - data["first_coefficient"]
        area, width = np.repeat(np.arange(len(sizes)), sizes), sizes.sum()
        self.steps, self.smoothing_group = sizes - 1, data["smoothing_group"].astype(int) - 1
        has_next = area[:-1] == area[1:]
        self.to_coefficients = sparse.csr_array(
            sparse.diags_array([np.ones(width), -1.0 * has_next], offsets=[0, -1])
        )
        self.basis = rows_from(data["first_basis"] - 1, data["basis"], width)
        steps = rows_from(np.flatnonzero(has_next), np.array([-1, 1]), width)
        levels = rows_from(last, 1 / sizes[:, None], width)
        self.sums = Effects(
            self.basis @ self.to_coefficients,
            sparse.vstack([steps @ self.to_coefficients, levels]),
            area,
        )
        self.errors = Errors(
            data["sampling_variance"], data["error_group"], data["n_observations"], _LARGEST_SD
        )
        self.errors.start(self)
        self.start(
            smoothing_mean=[-4.0],
            smoothing_spread=[1.0],
            log_step_variance=np.full(data["n_smoothing_groups"], -4.0),
            level_sd=[0.2],
            cut_point=[30.0],
        )

    def sweep(self) -> None:
        nodes, precision = self.nodes, self.errors.precision(self)
        line = np.append(nodes["intercept"], nodes["slope"])
        observed = self.sums.given(precision, self._columns(nodes["cut_point"]) @ combination(line))

        def log_evidence(log_variance: np.ndarray, level_sd: np.ndarray) -> np.ndarray:
            by_area = np.maximum(log_variance, _STILL)[self.smoothing_group]
            posterior = observed.under(self._prior_precision(log_variance, level_sd))
            return posterior.log_evidence() - self.steps * by_area / 2 - np.log(level_sd)

        _SMOOTHING.update(
            self,
            lambda values: np.bincount(
                self.smoothing_group, log_evidence(values, nodes["level_sd"])
            ),
        )
        self.walk(
            "level_sd",
            lambda sd: log_evidence(nodes["log_step_variance"], sd).sum(),
            (0, _LARGEST_SD),
            scales=("log",),
        )
        prior = self._prior_precision(nodes["log_step_variance"], nodes["level_sd"])
        self.errors.update(self, self._draw_curves(observed.under(prior), precision))

    def _columns(self, cut_point: np.ndarray) -> np.ndarray:
        """The regressors of log f(U), and the response."""
        above = np.maximum(0, self.data["log_under_five"] - np.log(cut_point))
        return np.column_stack([np.ones(len(above)), above, self.data["log_observed"]])

    def _prior_precision(self, log_variance: np.ndarray, level_sd: np.ndarray) -> np.ndarray:
        of_steps = np.exp(-np.maximum(log_variance, _STILL))[self.smoothing_group]
        return np.append(np.repeat(of_steps, self.steps), np.full(len(self.steps), level_sd**-2))

    def _draw_curves(self, factored: Posterior, precision: np.ndarray) -> np.ndarray:
        """The cut point with the linear terms integrated out, then they. Returns the residuals."""

        def at(cut_point: np.ndarray) -> tuple[Posterior, Normal]:
            posterior = factored.with_columns(precision, self._columns(cut_point))
            left = posterior.remaining()
            return posterior, Normal(left[:-1, :-1] + np.eye(2) / _PRIOR_VARIANCE, left[:-1, -1])

        nodes = self.nodes
        self.walk("cut_point", lambda cut: at(cut)[1].log_evidence(), (0, _HIGHEST_CUT_POINT))
        posterior, shared = at(nodes["cut_point"])
        line = shared.at(self.rng.standard_normal(2))
        nodes["intercept"], nodes["slope"] = np.split(line, 2)
        nodes["coefficient"] = self.to_coefficients @ posterior.draw(self.rng, combination(line))
        return posterior.observed.columns @ combination(line) - self.basis @ nodes["coefficient"]
