"""How an area departs from a pattern over time: partly for good, and partly in a slow drift."""

import numpy as np

_YEARS_TO_DRIFT = 15
_LASTING_SHARE = 0.75  # of the variance


def departure_covariance(
    first: np.ndarray, second: np.ndarray, sd: float, lasting_sd: float | None = None
) -> np.ndarray:
    """Between two sets of dates: a constant, and a drift with Matern's covariance of order 3/2.

    `sd` is that of both together, unless `lasting_sd` gives the constant one of its own.
    """
    apart = np.sqrt(3) * np.abs(first[:, None] - second) / _YEARS_TO_DRIFT
    lasting = _LASTING_SHARE * sd**2 if lasting_sd is None else lasting_sd**2
    return lasting + (1 - _LASTING_SHARE) * sd**2 * (1 + apart) * np.exp(-apart)
