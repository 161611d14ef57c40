"""From the original's spline basis and nodes to ours. Its arrays have an axis of countries."""

from collections.abc import Mapping, Sequence

import numpy as np

from pyb3.fitting.splines import SplineBasis, centred_index, difference_inverse

_LATEST_START, _EARLIER_STARTS = 1986, {"RUS": 1971}


def first_year(area: str, first_date: float) -> float:
    """The first mid-year of a country's basis and estimates: the one before its first date's."""
    return float(np.floor(min(_EARLIER_STARTS.get(area, _LATEST_START), first_date))) - 0.5


def basis_of(area: str, dates: np.ndarray) -> SplineBasis:
    """`dates` are those of all the country's observations, bounds too."""
    return SplineBasis.for_years(first_year(area, float(np.min(dates))), float(np.max(dates)))


def line_matrix(size: int) -> np.ndarray:
    """G, which gives the coefficients' straight line from b."""
    return np.column_stack([np.ones(size), centred_index(size)])


def coefficients(b: np.ndarray, u: np.ndarray, size: int) -> np.ndarray:
    """G b + D'(DD')^-1 u, from one country's b.cm and u.cq along the last axis.

    `size` is q.c + 2: the basis's size, less what a constant period merges.
    """
    return b @ line_matrix(size).T + u[..., : size - 2] @ difference_inverse(size, 2).T


def country_nodes(
    nodes: Mapping[str, np.ndarray], country: int, size: int, series: Sequence[int] = ()
) -> dict[str, np.ndarray]:
    """One country's `coefficient` and `log_smoothing_sd`, and the biases of these `series`.

    `nodes` are whole arrays after the axes of chain and draw. `country` and `series` count from 0.
    `under_five.projection.project` makes curves of the result.
    """
    b, u = nodes["b.cm"][:, :, country], nodes["u.cq"][:, :, country]
    log_sd = nodes["a.c"][:, :, country] if "a.c" in nodes else nodes["a"]
    found = {
        "coefficient": coefficients(b, u, size),
        "log_smoothing_sd": log_sd.reshape(*b.shape[:2], 1),
    }
    if len(series):
        biases = nodes["beta.csr"][:, :, country][:, :, list(series)]
        found |= {"series_level_bias": biases[..., 0], "series_slope_bias": biases[..., 1]}
    return found
