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


def rhat_and_bulk_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`rhat` and `bulk_ess` of two or more chains, for all cells at once.

    ArviZ ranks one cell at a time, three times over, which costs more than a country's sampling.
    """
    length = draws.shape[1] // 2
    cells = draws.reshape(*draws.shape[:2], math.prod(draws.shape[2:]))
    found = np.full((2, cells.shape[2]), np.nan)
    varies = np.isfinite(cells).all(axis=(0, 1)) & (cells != cells[:1, :1]).any(axis=(0, 1))
    if varies.any() and length >= 2:
        halves = np.concatenate([cells[:, :length], cells[:, -length:]])[..., varies]
        rows = np.ascontiguousarray(halves.reshape(-1, halves.shape[2]).T)
        bulk, tails = (
            _normal_scores(values).reshape(len(rows), -1, length)
            for values in (rows, np.abs(rows - np.median(rows, axis=1, keepdims=True)))
        )
        found[0, varies] = np.fmax(_split_rhat(bulk), _split_rhat(tails))
        found[1, varies] = _ess_of_halves(bulk)
    return found[0].reshape(draws.shape[2:]), found[1].reshape(draws.shape[2:])


def _normal_scores(rows: np.ndarray) -> np.ndarray:
    """Of the ranks within each row. Equal values share their mean rank."""
    from scipy.special import ndtri

    count, order = rows.shape[1], np.argsort(rows, axis=1)
    steps = np.diff(np.take_along_axis(rows, order, axis=1), axis=1) != 0
    places, twice_the_rank = np.arange(1, count), np.zeros(rows.shape, dtype=int)
    twice_the_rank[:, 1:] += np.maximum.accumulate(steps * places, axis=1)
    twice_the_rank[:, -2::-1] -= np.maximum.accumulate(steps[:, ::-1] * places, axis=1)
    by_rank = ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    scores = np.empty(rows.shape)
    np.put_along_axis(scores, order, by_rank[twice_the_rank + count - 1], axis=1)
    return scores


def _split_rhat(halves: np.ndarray) -> np.ndarray:
    length, within = halves.shape[-1], halves.var(axis=-1, ddof=1).mean(axis=-1)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt((length - 1) / length + halves.mean(axis=-1).var(axis=-1, ddof=1) / within)


def mean_ess(draws: np.ndarray) -> np.ndarray:
    """The effective size for a mean: split chains, and Geyer's initial monotone sequence.

    All cells go through one Fourier transform, since a comparison asks for this of thousands.
    """
    length = draws.shape[1] // 2
    if length < 2:
        return np.full(draws.shape[2:], np.nan)
    halves = np.concatenate([draws[:, :length], draws[:, -length:]]).astype(float)
    halves = np.ascontiguousarray(np.moveaxis(halves, (0, 1), (-2, -1)))
    return np.where((draws != draws[:1, :1]).any(axis=(0, 1)), _ess_of_halves(halves), np.nan)


def _ess_of_halves(halves: np.ndarray) -> np.ndarray:
    from scipy import fft

    length = halves.shape[-1]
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
    return total / np.maximum(time, 1 / np.log10(total))
