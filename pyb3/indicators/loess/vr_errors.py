"""Errors in vital registration: independent, or AR(1) (Text S1, sections 1.2 and 1.3)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

FEWEST_VR_POINTS = 10


@dataclass(frozen=True)
class VRErrors:
    """The stationary standard deviation of log errors, and rho, which is 0 if independent."""

    sd: float
    correlation: float

    def sample(self, dates: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
        """Log errors by draw and date."""
        errors = self.sd * rng.standard_normal((len(dates), count))
        order = np.argsort(dates, kind="stable")
        carried = self.correlation ** _steps(dates[order])
        for earlier, later, share in zip(order[:-1], order[1:], carried, strict=True):
            errors[later] = share * errors[earlier] + np.sqrt(1 - share**2) * errors[later]
        return errors.T


def fit_vr_errors(series: Sequence[tuple[np.ndarray, np.ndarray]]) -> VRErrors:
    """From one or more areas' sorted dates and log errors, by maximum likelihood.

    Errors are independent unless the stationary variance of the AR(1) exceeds their variance.
    """
    independent = float(np.mean(np.concatenate([errors for _, errors in series]) ** 2))
    if independent == 0:
        return VRErrors(0.0, 0.0)
    autoregressive = fit_autoregression(series)
    is_wider = autoregressive.sd**2 > independent
    return autoregressive if is_wider else VRErrors(np.sqrt(independent), 0.0)


def fit_autoregression(series: Sequence[tuple[np.ndarray, np.ndarray]]) -> VRErrors:
    from scipy.optimize import minimize_scalar

    first = np.array([errors[0] for _, errors in series])
    earlier = np.concatenate([errors[:-1] for _, errors in series])
    later = np.concatenate([errors[1:] for _, errors in series])
    steps = np.concatenate([_steps(dates) for dates, _ in series])
    count = len(first) + len(later)

    def variance(correlation: float) -> float:
        carried = correlation**steps
        return (first @ first + ((later - carried * earlier) ** 2 / (1 - carried**2)).sum()) / count

    def deviance(correlation: float) -> float:
        return count * np.log(variance(correlation)) + np.log1p(-(correlation ** (2 * steps))).sum()

    # Gaps of even length give the likelihood a peak on each side of 0.
    sides = [minimize_scalar(deviance, bounds=side) for side in [(0, 0.999), (-0.999, 0)]]
    best = float(min(sides, key=lambda side: round(side.fun, 6)).x) if len(later) else 0.0
    return VRErrors(float(np.sqrt(variance(best))), best)


def _steps(dates: np.ndarray) -> np.ndarray:
    """Whole years between dates, at least 1, since a negative rho has no fractional power."""
    return np.maximum(np.rint(np.diff(dates)), 1).astype(int)
