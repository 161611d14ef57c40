"""Convergence diagnostics of Vehtari et al. (2021), on arrays of chain by draw by anything."""

import math

import numpy as np


def _per_cell(statistic: str, draws: np.ndarray, **options: object) -> np.ndarray:
    """The statistic for each cell that varies, and NaN for constant or undefined cells."""
    from arviz_stats.base import array_stats

    flat = np.asarray(draws, dtype=float).reshape(*draws.shape[:2], math.prod(draws.shape[2:]))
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


def mean_ess(draws: np.ndarray) -> np.ndarray:
    """The effective size for a mean: split chains, and Geyer's initial monotone sequence.

    All cells go through one Fourier transform, since a comparison asks for this of thousands.
    """
    from scipy import fft

    length = draws.shape[1] // 2
    if length < 2:
        return np.full(draws.shape[2:], np.nan)
    halves = np.concatenate([draws[:, :length], draws[:, -length:]]).astype(float)
    halves = np.ascontiguousarray(np.moveaxis(halves, (0, 1), (-2, -1)))
    means = halves.mean(axis=-1, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    power = (np.abs(fft.rfft(halves - means, padded)) ** 2).mean(axis=-2)
    autocovariance = fft.irfft(power, padded)[..., :length] / length
    within = autocovariance[..., :1] * length / (length - 1)
    variance = autocovariance[..., :1] + means.var(axis=-2, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = 1 - (within - autocovariance) / variance
    correlation[..., 0] = 1
    pairs = correlation[..., : length - 1 : 2] + correlation[..., 1:length:2]
    time = 2 * np.minimum.accumulate(pairs, axis=-1).clip(0).sum(axis=-1) - 1
    total = halves.shape[-2] * length
    varies = (draws != draws[:1, :1]).any(axis=(0, 1))
    return np.where(varies, total / np.maximum(time, 1 / np.log10(total)), np.nan)
