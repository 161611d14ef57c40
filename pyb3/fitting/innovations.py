"""The random steps of a projection, added so that they leave no noise in its median and bounds."""

import numpy as np
from scipy.special import ndtr, ndtri

from pyb3.draws import QUANTILES, quantiles

_SHARES = np.array(list(QUANTILES.values()))[:, None]
_NORMAL_DENSITIES = np.exp(-(ndtri(_SHARES) ** 2) / 2) / np.sqrt(2 * np.pi)
_FEWEST_DRAWS = 100


def with_innovations(
    means: np.ndarray, loadings: np.ndarray, sds: np.ndarray, scores: np.ndarray
) -> np.ndarray:
    """Curves (chain by draw by year) plus normal steps (chain by draw by step).

    `loadings` is year by step. Given a draw of the posterior, each year's value is normal, so the
    quantiles of all draws together can be worked out without the steps' random `scores`. Each
    year's draws are moved onto those quantiles, by about their Monte Carlo error.
    """
    curves = means + (sds * scores) @ loadings.T
    projected = np.abs(loadings).max(axis=1, initial=0) > 1e-9
    if projected.any() and curves[..., 0].size >= _FEWEST_DRAWS:
        spreads = np.sqrt(sds**2 @ loadings[projected].T ** 2)
        arrays = curves[..., projected], means[..., projected], spreads
        steadied = _steadied(*(array.reshape(1, -1, projected.sum()) for array in arrays))
        curves[..., projected] = steadied.reshape(spreads.shape)
    return curves


def _steadied(draws: np.ndarray, means: np.ndarray, spreads: np.ndarray) -> np.ndarray:
    median, lower, upper = found = quantiles(draws)
    below, above = np.maximum(median - lower, 1e-12), np.maximum(upper - median, 1e-12)
    # Newton's method on the mixture's distribution, with the density of a like normal.
    density = _NORMAL_DENSITIES / np.array([(below + above) / 2, below, above]) * ndtri(0.95)
    exact, spreads = found, np.maximum(spreads, 1e-12)
    for _ in range(2):
        shares = ndtr((exact[:, None, None] - means) / spreads).mean(axis=(1, 2))
        exact = exact - (shares - _SHARES) / density
    of_median, of_lower, of_upper = exact - found
    return (
        draws
        + of_median
        + (of_lower - of_median) * np.clip((median - draws) / below, 0, 1)
        + (of_upper - of_median) * np.clip((draws - median) / above, 0, 1)
    )
