"""The infant ratio's global run, for the native sampler: B3's, on the tangent of infant.jags."""

import numpy as np
from scipy.special import log_expit, logit

from pyb3.fitting.native.chain import beyond
from pyb3.indicators.under_five.native import B3Chain

LOWEST_SHARE = 0.01
_SLOPE_PRIOR_VARIANCE = 10


class InfantChain(B3Chain):
    anchor_variance = 30.0

    def _curve_rows(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        data = self.data
        response = data["log_observed"] - data["log_under_five"] - data["tangent_intercept"]
        return data["basis"] * data["tangent_slope"][:, None], response, data["level_penalty"]

    def _line_prior(self, level: np.ndarray, slope: np.ndarray) -> np.ndarray:
        """expit(lambda_0) is uniform, and lambda_1 normal."""
        of_level = log_expit(level) + log_expit(-level) + beyond(level, logit(LOWEST_SHARE), np.inf)
        return of_level - slope**2 / (2 * _SLOPE_PRIOR_VARIANCE)
