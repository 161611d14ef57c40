"""The Poisson likelihood of few deaths, as the normal observations that the model files take.

The log of a small count is biased, its error is not known from the count itself, and a 0 has no
log. Around a smooth curve with mu expected deaths, the likelihood of d deaths is to second order
that of an observation log(curve) + (d - mu) / mu with variance 1 / mu: Laplace's approximation.
"""

import numpy as np
import pandas as pd

from pyb3.fitting.splines import SplineBasis, differences, level_and_slope_weights

ENOUGH_DEATHS = 100  # for an error of 10%, UN IGME's limit for a single year
_SMOOTHING_SD, _SLOPE_SD = 0.05, 0.2  # typical, from knot to knot
_LARGEST_STEP = 200  # keeps exp() finite where next to no deaths are expected


def expected_deaths(years: np.ndarray, values: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """By a penalised Poisson fit to one series.

    B3's prior on the level is worth one more death, which also gives a series of zeros a curve.
    """
    deaths = values * exposure / 1000
    if deaths.min() >= 2 * ENOUGH_DEATHS:
        return deaths
    basis = SplineBasis.for_years(years.min(), years.max())
    matrix, second = basis.matrix(years), differences(basis.size, 2) / _SMOOTHING_SD
    slope = level_and_slope_weights(basis.size)[1] / _SLOPE_SD
    penalty = second.T @ second + np.outer(slope, slope)
    deaths = deaths + exposure / exposure.sum()
    curve = np.full(basis.size, np.log(deaths.sum() / exposure.sum()))
    for _ in range(100):
        expected = exposure * np.exp(matrix @ curve)
        pull = matrix.T @ (deaths - expected) - penalty @ curve
        step = np.linalg.solve((matrix.T * expected) @ matrix + penalty, pull)
        if np.abs(step).max() < 1e-8:
            break
        curve += step / max(1, np.abs(step).max())
    return expected


def with_count_likelihood(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows with few expected deaths take the `value` and `sampling_variance` of that likelihood."""
    if "expected_deaths" not in rows:
        return rows
    expected = rows["expected_deaths"].where(rows["expected_deaths"] < ENOUGH_DEATHS)
    curve = 1000 * expected / rows["exposure"]
    step = (rows["value"] / curve - 1).clip(upper=_LARGEST_STEP)
    return rows.assign(
        value=(curve * np.exp(step)).fillna(rows["value"]),
        sampling_variance=(1 / expected).fillna(rows["sampling_variance"]),
    )
