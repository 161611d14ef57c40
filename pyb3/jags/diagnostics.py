"""Convergence diagnostics of Vehtari et al. (2021), on arrays of chain by draw by anything."""

import numpy as np


def _per_cell(statistic: str, draws: np.ndarray, **options: object) -> np.ndarray:
    """The statistic for each cell that varies, and NaN for constant or undefined cells."""
    from arviz_stats.base import array_stats

    flat = np.asarray(draws, dtype=float).reshape(*draws.shape[:2], -1)
    values = np.full(flat.shape[2], np.nan)
    varies = np.isfinite(flat).all(axis=(0, 1)) & (flat != flat[:1, :1]).any(axis=(0, 1))
    if varies.any() and flat.shape[1] >= 4:
        with np.errstate(divide="ignore", invalid="ignore"):
            values[varies] = getattr(array_stats, statistic)(
                flat[:, :, varies], chain_axis=0, draw_axis=1, **options
            )
    return values.reshape(draws.shape[2:])


def rhat(draws: np.ndarray) -> np.ndarray:
    """Rank-normalised split R-hat. A single chain is judged by its two halves."""
    if len(draws) == 1:
        half = draws.shape[1] // 2
        draws = draws[0, : 2 * half].reshape(2, half, *draws.shape[2:])
    return _per_cell("rhat", draws, method="rank")


def bulk_ess(draws: np.ndarray) -> np.ndarray:
    return _per_cell("ess", draws, method="bulk")
