"""Local lines through log U5MR: which points each year sees, and the numpy engine."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

_ROUNDING = 1e-5  # R's allowance when it counts the points in a span
_WELL_INSIDE = 0.999  # of the bandwidth: further out, a weight is mostly rounding error
_LEAST_SPREAD = 1e-3  # years
_WIDEST_SPAN = 2.0


@dataclass(frozen=True)
class Design:
    """All of a fit but the observed values.

    `spans` has one span for each of `years`. The observations marked `trend_only` share a level
    of their own, so they inform the slope alone.
    """

    dates: np.ndarray
    trend_only: np.ndarray
    years: np.ndarray
    spans: np.ndarray


# An engine fits each row of log values, and returns a row of estimates at `Design.years` for each.
Engine: TypeAlias = Callable[[Design, np.ndarray], np.ndarray]


def python_engine(design: Design, values: np.ndarray) -> np.ndarray:
    """The estimates are linear in the values, so any number of fits is one matrix product."""
    weights = (1 - _scaled_distances(design.dates, design.years, design.spans) ** 3) ** 3
    level_weights, centred = _centred(design.dates, design.trend_only, weights)
    slope_weights = weights * centred / (weights * centred**2).sum(axis=1, keepdims=True)
    origin = design.dates.mean()
    ahead = design.years - origin - level_weights @ (design.dates - origin)
    return values @ (level_weights + ahead[:, None] * slope_weights).T


def design_for(dates: np.ndarray, trend_only: np.ndarray, years: np.ndarray, span: float) -> Design:
    """The design with this span, widened in any year where it holds too little to fix a line."""
    spans = np.full(len(years), float(span))
    for wider in [*(np.arange(2, len(dates) + 1) / len(dates)), _WIDEST_SPAN]:
        if wider > span:
            inside = _scaled_distances(dates, years, spans) < _WELL_INSIDE
            short = ~fixes_a_line(dates, trend_only, inside)
            if not short.any():
                break
            spans[short] = wider
    return Design(dates, trend_only, years, spans)


def fixes_a_line(dates: np.ndarray, trend_only: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """For each row of `inside`, whether the points that it marks give a level and a slope."""

    def spread(marked: np.ndarray) -> np.ndarray:
        last = np.where(marked, dates, -np.inf).max(axis=1)
        return last - np.where(marked, dates, np.inf).min(axis=1)

    levels, trends = spread(inside & ~trend_only), spread(inside & trend_only)
    return (levels >= 0) & (np.maximum(levels, trends) > _LEAST_SPREAD)


def _scaled_distances(dates: np.ndarray, years: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Distance over bandwidth, at most 1, by year and observation. Frozen after the last date."""
    distances = np.abs(dates - np.minimum(years, dates.max())[:, None])
    kept = np.clip(np.floor(np.minimum(spans, 1) * len(dates) + _ROUNDING), 1, None).astype(int)
    furthest = np.sort(distances, axis=1)[np.arange(len(years)), kept - 1]
    bandwidths = (furthest * np.sqrt(np.maximum(spans, 1)))[:, None]
    inside = distances < bandwidths
    return np.divide(distances, bandwidths, out=np.ones_like(distances), where=inside)


def _centred(
    dates: np.ndarray, trend_only: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The weights of the level, and each date less the weighted mean date of its group."""
    dates = dates - dates.mean()
    shares = []
    for group in (~trend_only, trend_only):
        total = (weights * group).sum(axis=1, keepdims=True)
        shares.append(weights * group / np.where(total > 0, total, 1))
    own, other = (share @ dates for share in shares)
    return shares[0], dates - np.where(trend_only, other[:, None], own[:, None])
