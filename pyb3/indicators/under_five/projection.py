"""From fitted spline coefficients to curves, projected by logarithmic pooling (section 3.3)."""

from collections.abc import Iterable

import numpy as np

from pyb3.fitting.innovations import with_innovations
from pyb3.fitting.splines import SplineBasis


def pooling_distribution(coefficients: Iterable[np.ndarray]) -> dict[str, float]:
    """G and sqrt(V): the median and spread of all areas' posterior median first differences.

    Each array is chain by draw by coefficient. As in UN IGME's code, the last difference counts.
    """
    changes = np.concatenate([np.median(np.diff(area), axis=(0, 1)) for area in coefficients])
    return {
        "pooling_mean": float(f"{np.median(changes):.6g}"),
        "pooling_sd": float(f"{changes.std(ddof=1):.6g}"),
    }


def project(
    coefficients: np.ndarray,
    smoothing_sd: np.ndarray,
    basis: SplineBasis,
    years: np.ndarray,
    *,
    weight: float,
    pooling_mean: float,
    pooling_sd: float,
    rng: np.random.Generator,
) -> np.ndarray:
    """The spline at `years`, for coefficients along the last axis.

    The last fitted coefficient rests on 1.25 years of data, so it is drawn again with the later
    ones: gamma_k ~ N(W G + (1 - W) gamma_{k-1}, Theta_k), Theta_k = W V + (1 - W) Theta_{k-1},
    starting from Theta = sigma_c^2. Years before the basis mirror this, with -G for G.
    """
    extended, before, after = basis.reaching(float(np.min(years)), float(np.max(years)))
    # Each coefficient's expected value, and what it gains from a unit of each random step.
    columns = list(np.moveaxis(coefficients[..., :-1], -1, 0))
    units = iter(np.eye(after + 1 + before))
    gains = [np.zeros(after + 1 + before)] * len(columns)
    sds, scores = [], []
    # Spawning leaves `rng` as it is, so the early years do not depend on the end year.
    sides = (after + 1, pooling_mean, rng), (before, -pooling_mean, rng.spawn(1)[0])
    for steps, change, stream in sides:
        variance = np.broadcast_to(smoothing_sd**2, np.shape(columns[0]))
        for _ in range(steps):
            variance = weight * pooling_sd**2 + (1 - weight) * variance
            sds.append(np.sqrt(variance))
            scores.append(stream.standard_normal(variance.shape))
            columns.append(
                columns[-1] + weight * change + (1 - weight) * (columns[-1] - columns[-2])
            )
            gains.append(gains[-1] + next(units) + (1 - weight) * (gains[-1] - gains[-2]))
        columns.reverse()
        gains.reverse()
    matrix = extended.matrix(years)
    means = np.stack(columns, axis=-1) @ matrix.T
    return with_innovations(means, matrix @ gains, np.stack(sds, -1), np.stack(scores, -1))


def held_constant(log_rates: np.ndarray, years: np.ndarray, start: float) -> np.ndarray:
    """Draws whose median stays at its level in the year `start`, and whose spread still grows."""
    medians = np.median(log_rates, axis=(0, 1))
    later = years >= np.floor(start)
    return log_rates + np.where(later, medians[later.argmax()] - medians, 0)
